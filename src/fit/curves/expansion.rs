//! A rough best fit with fixed knots, and the derivatives of the likelihood there.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector, Matrix3, Vector3};

use super::fixed_knots::{FixedKnots, KNOTS};
use super::hypothesis::CurveHypothesis;
use super::likelihood::Likelihood;
use super::segmented::Segmented;
use crate::data::Spectra;
use crate::detector::Covariance;
use crate::fit::general::{Hints, Peak};
use crate::fit::goodness::{Fit, poor_fit};
use crate::fit::plain::{self, whiten};
use crate::model::noise::Curves;
use crate::model::{Hypothesis, NoiseModel};
use crate::numerics::random::{self, Stream};

/// The likelihood about the rough fit.
pub struct Expansion {
    pub bins: Vec<BinExpansion>,
    /// Whether the rough fit misses some bin by far, or fits poorly and either leaves the amplitudes' prior or has free
    /// backgrounds. The knots then have many sharp modes, and no one quadratic model serves them all.
    pub is_rugged: bool,
    pub hints: Hints,
    /// The general code's, where that was sought.
    pub peak: Option<Peak>,
}

pub fn expand(hypothesis: &Hypothesis, curves: &Curves, data: &Spectra, stream: &mut Stream) -> Expansion {
    let mut fit = RoughFit::new(hypothesis, curves.with_knots(KNOTS), data);
    let (best, peak) = fit.best(!hypothesis.elusive_parts(&data.frequencies()).is_empty(), stream);
    let hints = match &peak {
        Some(peak) => Hints::around(peak, &fit.general(), data),
        None => fit.hint(&best),
    };
    let bins = fit.expand(&best);
    let is_far: Vec<bool> = bins.iter().map(|bin| curves.knots() > 0 && bin.is_far_from_data()).collect();
    if is_far.contains(&true) {
        return Expansion { bins: fit.expand_near_data(&best, bins, &is_far), is_rugged: true, hints, peak };
    }
    let is_poor = fit.ln_posterior(&best) + 0.5 * best.norm_squared() < poor_fit(data);
    let is_pressed = fit.noise.is_pressed(&best.as_slice()[hypothesis.free.len()..]);
    let is_rugged = is_poor && curves.knots() > 0 && (is_pressed || !hypothesis.free.is_empty());
    Expansion { bins, is_rugged, hints, peak }
}

/// How well the backgrounds of `hypothesis` and `curves` fit with evenly spaced knots, in a few
/// milliseconds. As many free knots fit at least as well.
pub fn fit_with_even_knots(hypothesis: &Hypothesis, curves: Curves, data: &Spectra, stream: &mut Stream) -> Fit {
    let mut fit = RoughFit::new(hypothesis, curves, data);
    let (best, _) = fit.best(false, stream);
    Fit::of(fit.hypothesis(), data, &fit.theta(&best), fit.variables() as f64)
}

/// A bin that lies this many errors from the rough fit does not do so by chance.
const SIGNIFICANT: f64 = 4.0;
/// So many steps take such a bin to its data. None has a factor so small that it would be lost in rounding.
const STEPS_TO_DATA: usize = 10;
const LEAST_STEP: f64 = 1e-6;

/// The place of the backgrounds among the spectra of a bin, after the noise curves.
pub const BACKGROUNDS: usize = 2;

/// The spectra of one bin, and the derivatives of ln L by their logarithms.
pub struct BinExpansion {
    pub spectra: Vector3<f64>,
    pub score: Vector3<f64>,
    pub fisher: Matrix3<f64>,
    /// The score is the difference of two positive terms. This is the one that does not hold the data.
    expected: Vector3<f64>,
}

impl BinExpansion {
    /// Whether the data lie so far off that a line in the logarithm of a spectrum would miss them by half of their error.
    fn is_far_from_data(&self) -> bool {
        let step = self.step();
        (0..=BACKGROUNDS).any(|m| {
            let error = self.fisher[(m, m)].sqrt() / self.expected[m];
            error > 0.0 && step[m].ln().abs() > error.sqrt().max(SIGNIFICANT * error)
        })
    }

    /// The factors on its spectra of one step toward its data. Unlike Newton's, it keeps them positive from any distance.
    fn step(&self) -> Vector3<f64> {
        let factor = |score: f64, expected: f64| if expected > 0.0 { 1.0 + score / expected } else { 1.0 };
        self.score.zip_map(&self.expected, factor).map(|factor| factor.max(LEAST_STEP))
    }
}

/// The hypothesis with its knots fixed. Its variables are the probits of the backgrounds'
/// parameters, then those of the [`FixedKnots`], and then the errors of a map.
struct RoughFit<'a> {
    data: &'a Spectra,
    likelihood: Likelihood,
    noise: FixedKnots,
    /// For each curve, the derivative of ln S in each bin by each variable.
    bases: Vec<DMatrix<f64>>,
}

impl<'a> RoughFit<'a> {
    fn new(like: &Hypothesis, curves: Curves, data: &'a Spectra) -> Self {
        let hypothesis = CurveHypothesis::new(&like.with_noise(Arc::new(curves.clone())), &curves);
        let likelihood = Likelihood::new(hypothesis, data);
        let mut fit = Self { data, likelihood, noise: FixedKnots::new(curves), bases: Vec::new() };

        let count = fit.variables();
        let noise = |v: &DVector<f64>| fit.hypothesis().noise_spectra(&fit.theta(v), data.bins()).psd;
        let nominal = noise(&DVector::zeros(count));
        let moved: Vec<_> = (0..count).map(|i| noise(&DVector::from_fn(count, |k, _| f64::from(k == i)))).collect();
        let basis = |m: usize| DMatrix::from_fn(data.bins(), count, |j, i| (moved[i][m][j] / nominal[m][j]).ln());
        fit.bases = (0..nominal.len()).map(basis).collect();
        fit
    }

    fn hypothesis(&self) -> &Hypothesis {
        &self.likelihood.hypothesis.general
    }

    /// The same in the form that the general code takes.
    fn general(&self) -> Hypothesis {
        self.hypothesis().with_noise(Arc::new(self.noise.clone()))
    }

    /// The backgrounds at the `best` variables, with the noise integrated out.
    fn hint(&mut self, best: &DVector<f64>) -> Hints {
        let sky = self.hypothesis().free.len();
        let covariance = (sky > 0).then(|| self.derivatives(best).1.try_inverse()).flatten();
        let precision = covariance.and_then(|covariance| covariance.view((0, 0), (sky, sky)).try_inverse());
        Hints::at(best.rows(0, sky).into(), precision.unwrap_or_else(|| DMatrix::identity(sky, sky)))
    }

    fn variables(&self) -> usize {
        self.hypothesis().free.len() + self.noise.dimension() + self.hypothesis().map_errors().len()
    }

    fn theta(&self, variables: &DVector<f64>) -> Vec<f64> {
        let (probits, rest) = variables.as_slice().split_at(self.hypothesis().free.len());
        let (amplitudes, errors) = rest.split_at(self.noise.dimension());
        let sky = self.hypothesis().at_probits(probits).into_iter();
        sky.chain(self.noise.of_curves(amplitudes)).chain(errors.iter().copied()).collect()
    }

    fn ln_posterior(&mut self, variables: &DVector<f64>) -> f64 {
        self.likelihood.evaluate(&self.theta(variables)) - 0.5 * variables.norm_squared()
    }

    /// The variables that fit best. The general code's peak comes with them if a `survey` of the parts
    /// is wanted, or if there are segments or maps, which only that code can climb.
    fn best(&mut self, survey: bool, stream: &mut Stream) -> (DVector<f64>, Option<Peak>) {
        let is_segmented = Segmented::is_needed(self.hypothesis(), self.data);
        let peak = (survey || is_segmented).then(|| Peak::find(&self.general(), self.data, stream));
        let best = match &peak {
            Some(peak) if is_segmented => {
                DVector::from_iterator(self.variables(), peak.probits.iter().chain(&peak.quadratic.z).copied())
            }
            _ => self.search(peak.as_ref().map(|peak| &peak.probits), stream),
        };
        (best, peak)
    }

    /// Climbs from the backgrounds that look best, over the nominal noise and over the fitted one, and from a known `mode`.
    fn search(&mut self, mode: Option<&DVector<f64>>, stream: &mut Stream) -> DVector<f64> {
        let count = self.variables();
        let sky = self.hypothesis().free.len();
        let nominal = DVector::zeros(count);
        let mut best = self.climb(nominal.clone());
        for noise in if sky > 0 { vec![nominal, best.1.clone()] } else { Vec::new() } {
            let candidate = |_| {
                let variables = DVector::from_fn(count, |i, _| if i < sky { random::normal(stream) } else { noise[i] });
                (self.ln_posterior(&variables), variables)
            };
            let start = (0..64 * sky).map(candidate).max_by(|a, b| a.0.total_cmp(&b.0));
            if let Some(top) = start.map(|start| self.climb(start.1)).filter(|top| top.0 > best.0) {
                best = top;
            }
        }
        let at_mode = mode.map(|mode| self.climb(mode.clone().resize_vertically(count, 0.0)));
        at_mode.filter(|top| top.0 > best.0).unwrap_or(best).1
    }

    /// Fisher scoring, with a backtracking line search.
    fn climb(&mut self, mut variables: DVector<f64>) -> (f64, DVector<f64>) {
        let mut height = self.ln_posterior(&variables);
        for _ in 0..40 {
            let (score, fisher) = self.derivatives(&variables);
            let Some(step) = fisher.cholesky().map(|factor| factor.solve(&score)) else { break };
            let longest = (1.0 / step.amax()).min(1.0);
            let trials = (0..12).map(|halvings| &variables + &step * (longest * 0.5f64.powi(halvings)));
            let Some(higher) = trials.map(|v| (self.ln_posterior(&v), v)).find(|trial| trial.0 > height) else { break };
            let gain = higher.0 - height;
            (height, variables) = higher;
            if gain < 0.3 {
                break;
            }
        }
        (height, variables)
    }

    /// The gradient of the log posterior, and its Fisher information.
    fn derivatives(&mut self, variables: &DVector<f64>) -> (DVector<f64>, DMatrix<f64>) {
        let count = variables.len();
        let bins = self.data.bins();
        let local = self.expand(variables);
        let mut sky = DMatrix::zeros(bins, count);
        for i in 0..self.hypothesis().free.len() {
            let mut moved = variables.clone();
            moved[i] += 1e-5;
            for (j, omega) in self.omega(&moved).into_iter().enumerate() {
                sky[(j, i)] = (omega / local[j].spectra[BACKGROUNDS] - 1.0) / 1e-5;
            }
        }
        let jacobians: Vec<_> = self.bases.iter().enumerate().chain([(BACKGROUNDS, &sky)]).collect();
        let mut fisher = DMatrix::identity(count, count);
        let mut score = -variables;
        for &(m, first) in &jacobians {
            score += first.tr_mul(&DVector::from_fn(bins, |j, _| local[j].score[m]));
            let weighted = DMatrix::from_fn(bins, count, |j, i| {
                jacobians.iter().map(|&(n, second)| local[j].fisher[(m, n)] * second[(j, i)]).sum()
            });
            fisher += first.transpose() * weighted;
        }
        (score, fisher)
    }

    /// Ω of all backgrounds in each bin, kept above zero so that it has a logarithm.
    fn omega(&mut self, variables: &DVector<f64>) -> Vec<f64> {
        self.ln_posterior(variables);
        (0..self.data.bins()).map(|j| self.likelihood.omega().map_or(0.0, |omega| omega[j]).max(1e-100)).collect()
    }

    /// Moves those `bins` that lie far from the rough fit to their own best fits. Free knots can follow such a bin, and
    /// a quadratic model holds only near the data that it is to fit.
    fn expand_near_data(
        &mut self,
        variables: &DVector<f64>,
        mut bins: Vec<BinExpansion>,
        is_far: &[bool],
    ) -> Vec<BinExpansion> {
        let mut factors = vec![Vector3::repeat(1.0); bins.len()];
        for _ in 0..STEPS_TO_DATA {
            for j in (0..bins.len()).filter(|&j| is_far[j]) {
                factors[j].component_mul_assign(&bins[j].step());
            }
            bins = self.expand_with(variables, &factors);
        }
        bins
    }

    fn expand(&mut self, variables: &DVector<f64>) -> Vec<BinExpansion> {
        self.expand_with(variables, &vec![Vector3::repeat(1.0); self.data.bins()])
    }

    /// With these `factors` on the spectra of each bin.
    fn expand_with(&mut self, variables: &DVector<f64>, factors: &[Vector3<f64>]) -> Vec<BinExpansion> {
        let omega = self.omega(variables);
        let hypothesis = &self.likelihood.hypothesis;
        let data = self.data;
        let theta = self.theta(variables);
        let noise = hypothesis.general.noise_spectra(&theta, data.bins()).psd;
        let start = |j: usize| {
            let spectrum =
                |m: usize, _| if m == BACKGROUNDS { omega[j] } else { noise.get(m).map_or(1.0, |psd| psd[j]) };
            BinExpansion {
                spectra: Vector3::from_fn(spectrum).component_mul(&factors[j]),
                score: Vector3::zeros(),
                fisher: Matrix3::zeros(),
                expected: Vector3::zeros(),
            }
        };
        let mut bins: Vec<_> = (0..data.bins()).map(start).collect();
        for (cell, sky) in data.cells.iter().zip(plain::of_backgrounds(&hypothesis.general, data, &theta)) {
            let bin = &mut bins[cell.bin];
            let mut terms = [Covariance::zeros(); 3];
            terms[BACKGROUNDS] = sky.scale(factors[cell.bin][BACKGROUNDS]);
            for (m, placed) in hypothesis.curves.iter().enumerate() {
                terms[m] = cell.transfer[placed.curve.component].scale(bin.spectra[m]);
            }
            let [first, second, sky, observed] =
                whiten([terms[0], terms[1], terms[BACKGROUNDS], cell.periodogram], &terms.iter().sum());
            let terms = [first, second, sky];
            let nu = cell.degrees_of_freedom;
            bin.score += Vector3::from_fn(|m, _| nu * (terms[m].dotc(&observed) - terms[m].trace()).re);
            bin.fisher += Matrix3::from_fn(|m, n| nu * terms[m].dotc(&terms[n]).re);
            bin.expected += Vector3::from_fn(|m, _| nu * terms[m].trace().re);
        }
        bins
    }
}
