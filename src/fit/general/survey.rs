//! A survey of each part's prior for modes that the sampler's own draws would miss.
//!
//! A narrow peak may fill a ten-thousandth of the prior and hold nearly all the evidence. For a given
//! shape the [`Profile`] is a parabola in the amplitude, so thousands of shapes are cheap to try.

use nalgebra::{DMatrix, DVector};

use super::likelihood::Likelihood;
use super::profile::Profile;
use crate::fit::nodes;
use crate::fit::sky::Sky;
use crate::model::{Frequencies, Hypothesis, PlacedPart, uniform};
use crate::numerics::random::{self, Stream};
use crate::numerics::simd::{Level, dispatch};
use crate::sampler::Gaussian;

/// Shapes are drawn from the prior: this many for each bin and each free parameter. The data can
/// show no feature narrower than a bin.
const SHAPES_PER_BIN: usize = 8;
const MOST_SHAPES: usize = 65_536;
/// The amplitude's probit takes this many even steps to each side, up to this far.
const AMPLITUDE_STEPS: i32 = 60;
const AMPLITUDE_REACH: f64 = 4.5;
/// The best shapes are climbed from, unless they lie within this squared distance of a known mode,
/// in its standard deviations. A top that lies within the second is that mode.
const NEAR: [f64; 2] = [9.0, 2.0];
const MOST_CLIMBS: usize = 24;
/// The hops of a free form: so many times the square of its inner nodes.
const HOPS: usize = 12;
/// No more modes than this are kept, and none with less than this log share of the largest one's mass.
const MOST_MODES: usize = 6;
const LEAST_SHARE: f64 = -7.0;
/// Laplace's covariance times this errs on the wide side.
pub const WIDENING: f64 = 2.0;

struct Mode {
    probits: DVector<f64>,
    precision: DMatrix<f64>,
    height: f64,
    ln_mass: f64,
}

impl Mode {
    fn squared_distance(&self, probits: &DVector<f64>) -> f64 {
        let offset = probits - &self.probits;
        offset.dot(&(&self.precision * &offset))
    }
}

/// The modes in φ that the shapes of the elusive parts lead to, the largest first. `profile` was made at the probits `current`.
pub fn modes(
    profile: &Profile,
    likelihood: &mut Likelihood,
    frequencies: &Frequencies,
    current: &DVector<f64>,
    stream: &mut Stream,
) -> Vec<Gaussian> {
    let mut modes: Vec<Mode> = Vec::new();
    let hypothesis = likelihood.hypothesis.clone();
    for part in hypothesis.elusive_parts(frequencies) {
        let starts = best_shapes(profile, &hypothesis, part, frequencies, current, stream);
        climb_from(starts, profile, likelihood, &mut modes);
    }
    // Random shapes never hit the thin modes of a loud free form. But those differ by one node from another mode.
    for _ in 0..hypothesis.nodes.iter().map(|nodes| HOPS * nodes.places.len().pow(2)).sum() {
        let highest = modes.iter().max_by(|a, b| a.height.total_cmp(&b.height));
        let mut start = highest.map_or(current, |mode| &mode.probits).clone();
        nodes::hop(&hypothesis, start.as_mut_slice(), stream);
        climb_from(vec![start], profile, likelihood, &mut modes);
    }
    modes.sort_by(|a, b| b.ln_mass.total_cmp(&a.ln_mass));
    let least = modes.first().map_or(0.0, |largest| largest.ln_mass + LEAST_SHARE);
    let gaussian = |mode: Mode| Some(Gaussian::new(mode.probits, mode.precision.cholesky()?.inverse() * WIDENING));
    modes.into_iter().filter(|mode| mode.ln_mass > least).filter_map(gaussian).take(MOST_MODES).collect()
}

/// Adds to `modes` the new ones that lie above the first few `starts`.
fn climb_from(starts: Vec<DVector<f64>>, profile: &Profile, likelihood: &mut Likelihood, modes: &mut Vec<Mode>) {
    let mut climbs = 0;
    for start in starts {
        if climbs == MOST_CLIMBS {
            break;
        }
        if modes.iter().any(|mode| mode.squared_distance(&start) < NEAR[0]) {
            continue;
        }
        climbs += 1;
        let (height, probits) = profile.climb_sky(likelihood, start);
        let precision = profile.derivatives(likelihood, &probits).1;
        let mode = Mode { height, ln_mass: height - 0.5 * precision.determinant().ln(), probits, precision };
        let is_known =
            |other: &Mode| other.squared_distance(&mode.probits).max(mode.squared_distance(&other.probits)) < NEAR[1];
        if mode.ln_mass.is_finite() && !modes.iter().any(is_known) {
            modes.push(mode);
        }
    }
}

/// φ for many shapes of `part`, each at its best amplitude, the highest first. The other parts stay as they are.
fn best_shapes(
    profile: &Profile,
    hypothesis: &Hypothesis,
    part: &PlacedPart,
    frequencies: &Frequencies,
    current: &DVector<f64>,
    stream: &mut Stream,
) -> Vec<DVector<f64>> {
    let bins = frequencies.ln_hertz().len();
    let mut sky = Sky::of_parts(std::slice::from_ref(part), hypothesis, frequencies.clone());
    let mut omega = |probits: &DVector<f64>| {
        let theta = hypothesis.at_probits(probits.as_slice());
        dispatch!(Level::new(), simd => sky.set(simd, &theta));
        sky.stacked()
    };
    let parabola = profile.in_amplitude(&-omega(current));

    // Each probit of the amplitude, with that amplitude over the one at probit 0.
    let amplitudes_of = |place: usize| {
        let value =
            |probit: f64| hypothesis.free[place].parameter.scale.restore(uniform(probit, hypothesis.ranges[place]));
        let steps = (-AMPLITUDE_STEPS..=AMPLITUDE_STEPS).map(f64::from);
        let probits = steps.map(|step| AMPLITUDE_REACH * step / f64::from(AMPLITUDE_STEPS));
        probits.map(|probit| [probit, value(probit) / value(0.0)]).collect()
    };
    let amplitude = part.free_amplitude();
    let amplitudes: Vec<[f64; 2]> = amplitude.map_or(vec![[0.0, 1.0]], amplitudes_of);

    let shape = part.free_shape();
    let trial = |_| {
        let mut probits = current.clone();
        amplitude.iter().for_each(|&place| probits[place] = 0.0);
        shape.iter().for_each(|&place| probits[place] = random::normal(stream));
        let [a, b] = parabola(&omega(&probits));
        let height = |[probit, factor]: [f64; 2]| factor * (a - 0.5 * b * factor) - 0.5 * probit * probit;
        let best = amplitudes.iter().copied().max_by(|&p, &q| height(p).total_cmp(&height(q))).unwrap_or_default();
        let height = height(best) - 0.5 * probits.norm_squared();
        amplitude.iter().for_each(|&place| probits[place] = best[0]);
        (height, probits)
    };
    let mut trials: Vec<_> = (0..(SHAPES_PER_BIN * bins * shape.len()).clamp(1, MOST_SHAPES)).map(trial).collect();
    trials.retain(|trial| trial.0.is_finite());
    trials.sort_by(|a, b| b.0.total_cmp(&a.0));
    trials.into_iter().map(|trial| trial.1).collect()
}
