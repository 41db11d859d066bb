//! The peak of the posterior by Fisher scoring, and Laplace's approximation there.
//!
//! The variables are the probits φ of the backgrounds' parameters, and the noise's z. All are standard
//! normal a priori. A background trades against the noise along a valley that is straight in Ω and so
//! bent in φ. Each step therefore maximises the [`Quadratic`] over z in closed form, and then over φ.

use nalgebra::{DMatrix, DVector};

use super::likelihood::Likelihood;
use super::quadratic::{Quadratic, barrier};
use crate::data::Spectra;
use crate::model::{Hypothesis, uniform};
use crate::random::{self, Stream};

const MOST_STEPS: usize = 100;
/// A climb ends when a step promises or gains less than this in the log posterior.
const SMALL_GAIN: f64 = 0.02;
/// At the end, the barrier has this weight in all, shared among the bins that are nearest to the cut.
/// Against a steep slope the peak then lies √2 of its own widths inside the prior.
const BARRIER: f64 = 2.0;
/// Draws from the prior for each parameter of the backgrounds, from the best of which they climb.
const SCAN_DRAWS: usize = 128;
/// The step in φ of the numerical derivatives of Ω.
const STEP: f64 = 1e-5;
/// A fit has lost if it would stay this far below its opponent even with twice the gain that it promises.
const HOPELESS: f64 = 10.0;

pub struct Peak {
    pub probits: DVector<f64>,
    /// About the peak.
    pub quadratic: Quadratic,
    /// Laplace's ln Z, if the prior has no cut.
    pub ln_z: f64,
    /// The precision of φ, with z integrated out.
    pub sky_precision: DMatrix<f64>,
    /// More than the ln Z of any narrower prior: the height of the peak, with no Occam factor.
    pub ceiling: f64,
}

impl Peak {
    /// From the nominal noise. Against an `opponent`, the climb ends once ln Z is sure to stay below that.
    pub fn find(hypothesis: &Hypothesis, data: &Spectra, stream: &mut Stream, opponent: Option<f64>) -> Self {
        let sky = hypothesis.sky.len();
        let scan: Vec<_> =
            (0..SCAN_DRAWS * sky).map(|_| DVector::from_fn(sky, |_, _| random::normal(stream))).collect();
        let start = [DVector::zeros(sky), DVector::zeros(hypothesis.noise.dimension())];
        Self::climb(&mut Likelihood::new(hypothesis, data), data, start, &scan, opponent)
    }

    /// From φ and z. Each step also tries the backgrounds of `scan`.
    pub fn climb(
        likelihood: &mut Likelihood,
        data: &Spectra,
        [mut probits, mut z]: [DVector<f64>; 2],
        scan: &[DVector<f64>],
        opponent: Option<f64>,
    ) -> Self {
        let mut gain = f64::NAN;
        let mut steps = 0;
        loop {
            let unbarred = ln_posterior(likelihood, &probits, &z, 0.0);
            // As in any interior-point method: a barrier that is weak beside the pull of the data
            // lets the climb run into the cut, and creep along it.
            let last_weight = BARRIER / bins_at_the_cut(likelihood.noise.margins());
            let barrier_weight = last_weight.max(0.1 * gain / data.bins.len() as f64);
            let profile = Profile::new(Quadratic::new(likelihood, data, &z, barrier_weight));
            let target = profile.best_sky(likelihood, &probits, scan);
            let promise = profile.height(likelihood, &target) + 0.5 * probits.norm_squared();
            let sky_precision = profile.derivatives(likelihood, &probits).1;
            let ln_z = unbarred - 0.5 * (profile.ln_determinant + sky_precision.determinant().ln());

            let is_level = gain < SMALL_GAIN || promise < SMALL_GAIN;
            let may_gain = 2.0 * promise + HOPELESS;
            let ceiling = unbarred + may_gain;
            let has_lost = opponent.is_some_and(|level| ln_z + may_gain < level);
            steps += 1;
            if (is_level && barrier_weight == last_weight) || has_lost || steps == MOST_STEPS || promise.is_nan() {
                tracing::trace!(steps, promise, ln_z, parameters = z.len(), "peak");
                return Self { probits, quadratic: profile.quadratic, ln_z, sky_precision, ceiling };
            }

            let height = ln_posterior(likelihood, &probits, &z, barrier_weight);
            let share;
            (gain, share) = profile.search_line(likelihood, [&probits, &target], barrier_weight, height);
            if gain > 0.0 {
                [probits, z] = profile.along(likelihood, [&probits, &target], share);
            }
        }
    }

    /// The parameters θ of `hypothesis`.
    pub fn theta(&self, hypothesis: &Hypothesis) -> Vec<f64> {
        let sky = self.probits.iter().zip(&hypothesis.sky).map(|(&probit, &range)| uniform(probit, range));
        sky.chain(self.quadratic.z.iter().copied()).collect()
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

fn with_prior(fisher: &DMatrix<f64>) -> DMatrix<f64> {
    fisher + DMatrix::identity(fisher.nrows(), fisher.ncols())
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

/// The quadratic model with the prior, maximised over z. With I + F = L Lᵀ, the best z for a
/// background is z₀ + L⁻ᵀ u, where u = L⁻¹ (g − z₀ − B Δ), and it gains ½ |u|².
struct Profile {
    quadratic: Quadratic,
    factor: DMatrix<f64>,
    ln_determinant: f64,
    /// L⁻¹ (g − z₀) and L⁻¹ B.
    gradient: DVector<f64>,
    coupling: DMatrix<f64>,
}

impl Profile {
    fn new(quadratic: Quadratic) -> Self {
        let has_sky = quadratic.coupling.iter().any(|&entry| entry != 0.0);
        let count = quadratic.z.len();
        let cholesky = with_prior(&quadratic.fisher).cholesky();
        let factor = cholesky.map_or_else(|| DMatrix::repeat(count, count, f64::NAN), |cholesky| cholesky.unpack());
        Self {
            gradient: factor.solve_lower_triangular_unchecked(&(&quadratic.gradient - &quadratic.z)),
            coupling: if has_sky {
                factor.solve_lower_triangular_unchecked(&quadratic.coupling)
            } else {
                quadratic.coupling.clone()
            },
            ln_determinant: 2.0 * factor.diagonal().map(f64::ln).sum(),
            factor,
            quadratic,
        }
    }

    /// Δ for the backgrounds at `probits`.
    fn excess(&self, likelihood: &mut Likelihood, probits: &DVector<f64>) -> DVector<f64> {
        let omega = &self.quadratic.omega;
        DVector::from_column_slice(&likelihood.set_sky(probits.as_slice())[..omega.len()]) - omega
    }

    /// What the best z gains at `probits`, plus their log prior.
    fn height(&self, likelihood: &mut Likelihood, probits: &DVector<f64>) -> f64 {
        let Quadratic { omega_gradient, omega_fisher, .. } = &self.quadratic;
        let excess = self.excess(likelihood, probits);
        let direct = excess.dot(&(omega_gradient - 0.5 * omega_fisher.component_mul(&excess)));
        direct + 0.5 * ((&self.gradient - &self.coupling * excess).norm_squared() - probits.norm_squared())
    }

    /// The gradient of the height, and its Gauss-Newton precision.
    fn derivatives(&self, likelihood: &mut Likelihood, probits: &DVector<f64>) -> (DVector<f64>, DMatrix<f64>) {
        let Quadratic { omega_gradient, omega_fisher, .. } = &self.quadratic;
        let excess = self.excess(likelihood, probits);
        let mut jacobian = DMatrix::zeros(excess.len(), probits.len());
        for i in 0..probits.len() {
            let mut moved = probits.clone();
            moved[i] += STEP;
            jacobian.set_column(i, &((self.excess(likelihood, &moved) - &excess) / STEP));
        }
        let absorbed = &self.coupling * &jacobian;
        let weighted = DMatrix::from_fn(excess.len(), probits.len(), |j, i| omega_fisher[j] * jacobian[(j, i)]);
        let gradient = jacobian.tr_mul(&(omega_gradient - omega_fisher.component_mul(&excess)))
            - absorbed.tr_mul(&(&self.gradient - &self.coupling * excess))
            - probits;
        (gradient, with_prior(&(jacobian.tr_mul(&weighted) - absorbed.tr_mul(&absorbed))))
    }

    /// The higher of the peaks above `current` and above the best of `scan`.
    fn best_sky(&self, likelihood: &mut Likelihood, current: &DVector<f64>, scan: &[DVector<f64>]) -> DVector<f64> {
        let highest = |a: &(f64, DVector<f64>), b: &(f64, DVector<f64>)| a.0.total_cmp(&b.0);
        let scanned = scan.iter().map(|probits| (self.height(likelihood, probits), probits.clone())).max_by(highest);
        let near = self.climb_sky(likelihood, current.clone());
        let far = scanned.map(|(_, probits)| self.climb_sky(likelihood, probits));
        far.filter(|far| far.0 > near.0 + SMALL_GAIN).unwrap_or(near).1
    }

    fn climb_sky(&self, likelihood: &mut Likelihood, mut probits: DVector<f64>) -> (f64, DVector<f64>) {
        let mut height = self.height(likelihood, &probits);
        for _ in 0..if probits.is_empty() { 0 } else { MOST_STEPS } {
            let (gradient, precision) = self.derivatives(likelihood, &probits);
            let Some(step) = precision.cholesky().map(|factor| factor.solve(&gradient)) else { break };
            let longest = step.amax().recip().min(1.0);
            let trials = (0..12).map(|halvings| &probits + &step * (longest * 0.5f64.powi(halvings)));
            let mut trials = trials.map(|trial| (self.height(likelihood, &trial), trial));
            let Some((higher, trial)) = trials.find(|trial| trial.0 > height) else { break };
            let gain = higher - height;
            height = higher;
            probits = trial;
            if gain < 0.1 * SMALL_GAIN {
                break;
            }
        }
        (height, probits)
    }

    /// φ and z at this `share` of the way between two backgrounds. The noise follows the valley.
    fn along(&self, likelihood: &mut Likelihood, [from, to]: [&DVector<f64>; 2], share: f64) -> [DVector<f64>; 2] {
        let probits = from + (to - from) * share;
        let u = &self.gradient * share - &self.coupling * self.excess(likelihood, &probits);
        [probits, &self.quadratic.z + self.factor.tr_solve_lower_triangular_unchecked(&u)]
    }

    /// The best gain over `height` on that way, and the share at which it lies.
    fn search_line(
        &self,
        likelihood: &mut Likelihood,
        ends: [&DVector<f64>; 2],
        barrier_weight: f64,
        height: f64,
    ) -> (f64, f64) {
        let mut best = (0.0, 0.0);
        for share in (0..60).map(|shortenings| 0.7f64.powi(shortenings)) {
            let [probits, z] = self.along(likelihood, ends, share);
            let gain = ln_posterior(likelihood, &probits, &z, barrier_weight) - height;
            if gain > best.0 {
                best = (gain, share);
            } else if best.0 > 0.0 {
                break;
            }
        }
        best
    }
}
