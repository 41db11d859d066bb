//! The peak of the posterior by Fisher scoring, and Laplace's approximation there.
//!
//! The variables are the probits φ of the backgrounds' parameters, and the noise's z. All are standard
//! normal a priori. A background trades against the noise along a valley that is straight in Ω and so
//! bent in φ. Each step therefore maximises the [`Quadratic`] over z in closed form, and then over φ.

use nalgebra::{DMatrix, DVector};

use super::likelihood::Likelihood;
use super::profile::{MOST_STEPS, Profile, SMALL_GAIN};
use super::quadratic::{Quadratic, barrier, with_prior};
use super::survey;
use crate::data::Spectra;
use crate::fit::place::Place;
use crate::model::Hypothesis;
use crate::model::noise::Block;
use crate::numerics::random::{self, Stream};

/// At the end, the barrier has this weight in all, shared among the bins that are nearest to the cut.
/// Against a steep slope the peak then lies √2 of its own widths inside the prior.
const BARRIER: f64 = 2.0;
/// Draws from the prior for each parameter of the backgrounds, from the best of which they climb.
const FIRST_DRAWS: usize = 128;
/// How often a survey may lead to a higher peak, from which to survey again.
const MOST_SURVEYS: usize = 4;
/// Searches from random places, for each feature that can move beside a first.
const SEARCHES_PER_FEATURE: usize = 4;
/// A fit has lost if it would stay this far below its opponent even with twice the gain that it promises.
const HOPELESS: f64 = 10.0;

/// A parameter of the noise that lies this many standard deviations out in its prior is strained.
const STRAINED: f64 = 4.0;
/// The share of the data's weight under which strained noise slides to another peak, if there is one.
const LOOSENED: f64 = 0.25;

pub struct Peak {
    pub probits: DVector<f64>,
    /// About the peak.
    pub quadratic: Quadratic,
    /// Laplace's ln Z, if the prior has no cut.
    pub ln_z: f64,
    /// The precision of φ, with z integrated out.
    pub sky_precision: DMatrix<f64>,
    /// What its ln Z might still gain, if the climb ended early against an opponent.
    pub unclimbed: f64,
    /// More than the ln Z of any narrower prior: the height of the peak, with no Occam factor.
    pub ceiling: f64,
}

impl Peak {
    /// With nothing known of where it lies.
    pub fn find(hypothesis: &Hypothesis, data: &Spectra, stream: &mut Stream) -> Self {
        Self::find_from(&[Place::default()], hypothesis, data, stream, None)
    }

    /// The highest that is reached from one of `places`. Against an `opponent`, a climb ends once ln Z is sure to
    /// stay below that.
    ///
    /// A survey moves one part at a time, so it cannot undo that one feature has settled where another belongs. Where
    /// several can move and no place says where they are, the search is repeated from random places.
    pub fn find_from(
        places: &[Place],
        hypothesis: &Hypothesis,
        data: &Spectra,
        stream: &mut Stream,
        opponent: Option<f64>,
    ) -> Self {
        let frequencies = data.frequencies();
        let is_blind = hypothesis.parts.len() > 1 && places.iter().all(|place| place.backgrounds.is_empty());
        let features =
            hypothesis.parts.iter().filter(|part| is_blind && part.may_have_moving_feature(&frequencies)).count();
        let first = Self::search(places, hypothesis, data, stream, opponent);
        let again = |_| {
            let place = Place::of_backgrounds(hypothesis, &hypothesis.draw_backgrounds(stream));
            Self::search(&[place], hypothesis, data, stream, opponent)
        };
        (0..SEARCHES_PER_FEATURE * features.saturating_sub(1)).map(again).fold(first, Self::higher)
    }

    /// Of two that are within 1 of each other, the first. One whose climb failed, and gave NaN, is the lower.
    fn higher(self, other: Self) -> Self {
        if self.ln_z.is_nan() || other.ln_z + other.unclimbed > self.ln_z + self.unclimbed + 1.0 { other } else { self }
    }

    /// Climbs from each of `places`, and surveys the parts around the highest top.
    fn search(
        places: &[Place],
        hypothesis: &Hypothesis,
        data: &Spectra,
        stream: &mut Stream,
        opponent: Option<f64>,
    ) -> Self {
        let sky = hypothesis.free.len();
        let draws: Vec<_> =
            (0..FIRST_DRAWS * sky).map(|_| DVector::from_fn(sky, |_, _| random::normal(stream))).collect();
        let likelihood = &mut Likelihood::new(hypothesis, data);
        let count = hypothesis.dimension() - sky;
        let start_at = |place: &Place| {
            let is_usable = place.noise.len() == count && {
                likelihood.set_noise(&place.noise);
                likelihood.noise.is_in_prior()
            };
            let z = if is_usable { DVector::from_column_slice(&place.noise) } else { DVector::zeros(count) };
            [place.probits(hypothesis), z]
        };
        let mut starts: Vec<_> = places.iter().map(start_at).collect();
        starts.dedup();
        let peaks = starts.into_iter().map(|start| Self::climb(likelihood, data, start, &draws, opponent));
        let mut peak = peaks.reduce(Self::higher).expect("there is a place to start");
        let frequencies = data.frequencies();
        for _ in 0..if hypothesis.elusive_parts(&frequencies).is_empty() { 0 } else { MOST_SURVEYS } {
            let modes =
                survey::modes(&Profile::new(peak.quadratic.clone()), likelihood, &frequencies, &peak.probits, stream);
            // Around another peak the quadratic model is another, and may show what this one does not.
            let best: Vec<_> = modes.iter().take(1).map(|mode| mode.mean.clone()).collect();
            let other = Self::climb(likelihood, data, peak.place(), &best, opponent);
            if other.ln_z.is_nan() || other.ln_z + other.unclimbed < peak.ln_z + peak.unclimbed + 1.0 {
                break;
            }
            peak = other;
        }
        peak
    }

    /// To mimic a loud signal, the noise can strain its prior or leave some bins unfitted. Each way is a peak, and a climb
    /// from the nominal noise may end on the lower. Data of less weight lead to the second.
    pub fn or_less_strained(self, likelihood: &mut Likelihood, data: &Spectra) -> Self {
        if self.quadratic.z.iter().all(|z| z.abs() < STRAINED) {
            return self;
        }
        let mut light = data.clone();
        light.cells.iter_mut().for_each(|cell| cell.degrees_of_freedom *= LOOSENED);
        let loose = Self::climb(&mut Likelihood::new(&likelihood.hypothesis, &light), &light, self.place(), &[], None);
        let other = Self::climb(likelihood, data, loose.place(), &[], None);
        if other.ln_z > self.ln_z + 1.0 { other } else { self }
    }

    /// φ and z.
    fn place(&self) -> [DVector<f64>; 2] {
        [self.probits.clone(), self.quadratic.z.clone()]
    }

    /// From φ and z. Each step also tries the backgrounds of `draws`.
    pub fn climb(
        likelihood: &mut Likelihood,
        data: &Spectra,
        [mut probits, mut z]: [DVector<f64>; 2],
        mut draws: &[DVector<f64>],
        opponent: Option<f64>,
    ) -> Self {
        let mut gain = f64::NAN;
        let mut steps = 0;
        loop {
            let unbarred = ln_posterior(likelihood, &probits, &z, 0.0);
            let ln_likelihood = unbarred + 0.5 * (probits.norm_squared() + z.norm_squared());
            // As in any interior-point method: a barrier that is weak beside the pull of the data
            // lets the climb run into the cut, and creep along it.
            let last_weight = BARRIER / bins_at_the_cut(likelihood.noise.margins());
            let barrier_weight = last_weight.max(0.1 * gain / data.bins() as f64);
            let profile = Profile::new(Quadratic::new(likelihood, data, &z, barrier_weight));
            let target = profile.best_sky(likelihood, &probits, draws);
            let promise = profile.height(likelihood, &target) + 0.5 * probits.norm_squared();
            let sky_precision = profile.derivatives(likelihood, &probits).1;
            let ln_z = unbarred - 0.5 * (profile.ln_determinant + sky_precision.determinant().ln());

            let is_level = gain < SMALL_GAIN || promise < SMALL_GAIN;
            // Where the model lies far above the data, ln L is much lower than the parabola knows, and may gain that too.
            let beyond_parabola = (-ln_likelihood - 0.5 * profile.quadratic.chi2).max(0.0);
            let may_gain = 2.0 * promise + beyond_parabola + HOPELESS;
            let ceiling = unbarred + may_gain;
            let has_lost = opponent.is_some_and(|level| ln_z + may_gain < level);
            steps += 1;
            if (is_level && barrier_weight == last_weight) || has_lost || steps == MOST_STEPS || promise.is_nan() {
                tracing::trace!(steps, promise, ln_z, parameters = z.len(), "peak");
                let unclimbed = if has_lost { may_gain - HOPELESS } else { 0.0 };
                let quadratic = profile.quadratic;
                return Self { probits, quadratic, ln_z, sky_precision, unclimbed, ceiling };
            }

            let height = ln_posterior(likelihood, &probits, &z, barrier_weight);
            let share;
            (gain, share) = search_line(&profile, likelihood, [&probits, &target], barrier_weight, height);
            if gain > 0.0 {
                [probits, z] = profile.along(likelihood, [&probits, &target], share);
            }
            // A far draw has promised much and given nothing. There may still be a way up nearby.
            if gain < SMALL_GAIN && promise > HOPELESS && !draws.is_empty() {
                draws = &[];
                gain = f64::NAN;
            }
        }
    }

    /// The parameters θ of `hypothesis`.
    pub fn theta(&self, hypothesis: &Hypothesis) -> Vec<f64> {
        [&hypothesis.at_probits(self.probits.as_slice()), self.quadratic.z.as_slice()].concat()
    }

    /// By how much `ln_z` is too high where the data press a parameter of the noise against the end of a uniform prior.
    ///
    /// If ln L depends on a probit z through Φ(z), its curvature has the term (∂ ln L/∂z) Φ″/Φ′ = −z ∂ ln L/∂z, which Fisher's
    /// matrix leaves out. At the peak that slope balances the prior's, so it is z, and the precision is higher by z².
    pub fn ln_squeeze(&self, blocks: &[Block]) -> f64 {
        let is_probit = blocks.iter().flat_map(|block| std::iter::repeat_n(block.is_probit, block.count()));
        // The errors of a map come after the noise's own parameters.
        let is_probit = is_probit.chain(std::iter::repeat(false));
        let terms: Vec<f64> = is_probit.zip(&self.quadratic.z).map(|(is, z)| if is { z * z } else { 0.0 }).collect();
        if terms.iter().all(|&term| term == 0.0) {
            return 0.0;
        }
        let precision = with_prior(&self.quadratic.fisher);
        let squeezed = &precision + DMatrix::from_diagonal(&DVector::from_vec(terms));
        let ln_determinant =
            |matrix: DMatrix<f64>| matrix.cholesky().map_or(f64::NAN, |factor| factor.ln_determinant());
        0.5 * (ln_determinant(squeezed) - ln_determinant(precision))
    }

    /// How many parameters the data set, and not the prior: each counts by the share of its prior
    /// variance that they remove.
    pub fn measured_parameters(&self) -> f64 {
        let measured = |precision: DMatrix<f64>| {
            precision.nrows() as f64 - precision.cholesky().map_or(0.0, |factor| factor.inverse().trace())
        };
        measured(with_prior(&self.quadratic.fisher)) + measured(self.sky_precision.clone())
    }
}

/// How many bins have about the least margin.
fn bins_at_the_cut(margins: &[f64]) -> f64 {
    let least = margins.iter().copied().fold(1.0, f64::min);
    margins.iter().map(|margin| (least / margin).powi(2)).sum::<f64>().max(1.0)
}

/// Up to a constant. It leaves `likelihood` at this point.
fn ln_posterior(likelihood: &mut Likelihood, probits: &DVector<f64>, z: &DVector<f64>, barrier_weight: f64) -> f64 {
    likelihood.set_sky(probits.as_slice());
    likelihood.set_noise(z.as_slice());
    if !likelihood.noise.is_in_prior() {
        return f64::NEG_INFINITY;
    }
    let barriers: f64 = likelihood.noise.margins().iter().map(|&margin| barrier(margin)[0]).sum();
    likelihood.value() + barrier_weight * barriers - 0.5 * (probits.norm_squared() + z.norm_squared())
}

/// The best gain over `height` on the way between two backgrounds, and the share of the way at which it lies.
fn search_line(
    profile: &Profile,
    likelihood: &mut Likelihood,
    ends: [&DVector<f64>; 2],
    barrier_weight: f64,
    height: f64,
) -> (f64, f64) {
    let mut best = (0.0, 0.0);
    for share in (0..60).map(|shortenings| 0.7f64.powi(shortenings)) {
        let [probits, z] = profile.along(likelihood, ends, share);
        let gain = ln_posterior(likelihood, &probits, &z, barrier_weight) - height;
        if gain > best.0 {
            best = (gain, share);
        } else if best.0 > 0.0 {
            break;
        }
    }
    best
}
