//! The exact best fit of the amplitudes for given knots and backgrounds, inside their prior.
//!
//! The [quadratic model](super::quadratic) is drawn once, near the data. That serves while a curve can follow them. If
//! none can, or the noise lies decades from nominal, its fit may be off by tens of errors, and the search then ranks the
//! modes wrongly. Newton's method on the likelihood itself mends that, at several times the cost of a call.

use super::hypothesis::{MAIN, SECOND};
use super::kernel::{Kernel, Parabolas};
use super::likelihood::Likelihood;
use super::normal_equations::{NormalEquations, rows};
use crate::data::Spectra;
use crate::numerics::bounded::BoundedQuadratic;
use crate::numerics::simd::{self, Aligned, Simd, SimdBase, blocks, blocks_mut, load};

/// The steps end once the next promises less in ln L than 1 plus this share of the misfit, or after so many tries.
const SHARE_OF_MISFIT: f64 = 1e-4;
const MOST_TRIES: usize = 12;
/// A step that loses height is tried again at this share of its length.
const SHORTER: f64 = 0.25;

/// The prior of the amplitudes, in the order of the rows.
pub struct Bounds<'a> {
    pub centres: &'a [f64],
    /// Of the Gaussian that stands in for it where the data say little.
    pub precision: f64,
}

pub struct Refit {
    /// Of the data's mean over the segments.
    kernel: Kernel,
    parabolas: Parabolas,
    /// In the offsets of the amplitudes from the centres of their priors.
    quadratic: BoundedQuadratic,
    /// The best offsets so far, and those that are tried next.
    best: Vec<f64>,
    trial: Vec<f64>,
    /// The second curve where the parabolas were drawn.
    ln_second: Aligned,
    theta: Vec<f64>,
}

impl Refit {
    /// For a hypothesis whose skies are isotropic.
    pub fn new(likelihood: &Likelihood, data: &Spectra) -> Self {
        let hypothesis = &likelihood.hypothesis;
        let count = hypothesis.amplitudes.len();
        Self {
            kernel: Likelihood::polynomial_kernel(hypothesis, &likelihood.curves, &data.averaged()),
            parabolas: Parabolas::zeros(hypothesis.curves.len(), data.bins()),
            quadratic: BoundedQuadratic::new(count, hypothesis.ln_range),
            best: vec![0.0; count],
            trial: vec![0.0; count],
            ln_second: Aligned::zeros(data.bins()),
            theta: vec![0.0; hypothesis.amplitudes.end],
        }
    }

    /// Starts from the fit of `equations`, and leaves them drawn about the best fit.
    #[inline(always)]
    pub fn improve<S: Simd>(
        &mut self,
        simd: S,
        equations: &mut NormalEquations,
        likelihood: &mut Likelihood,
        bounds: &Bounds,
    ) {
        self.take(equations, bounds);
        self.quadratic.guess();
        if self.quadratic.x.iter().any(|offset| offset.abs() >= likelihood.hypothesis.ln_range) {
            self.quadratic.maximise();
        }
        self.trial.copy_from_slice(&self.quadratic.x);
        let mut highest = f64::NEG_INFINITY;
        for _ in 0..MOST_TRIES {
            let height = self.expand_at_trial(simd, likelihood, bounds);
            if height > highest {
                highest = height;
                self.best.copy_from_slice(&self.trial);
                equations.sum(simd, likelihood, &self.parabolas);
                self.take(equations, bounds);
                self.quadratic.maximise();
                if self.quadratic.gain(&self.best) < 1.0 + SHARE_OF_MISFIT * height.abs() {
                    return;
                }
                self.trial.copy_from_slice(&self.quadratic.x);
            } else if highest.is_finite() {
                self.trial
                    .iter_mut()
                    .zip(&self.best)
                    .for_each(|(trial, best)| *trial = best + SHORTER * (*trial - best));
            } else {
                return;
            }
        }
    }

    /// The slope of ln L with which amplitude `i` of the fit presses on its prior, if it lies at an edge.
    pub fn pressure(&self, i: usize, range: f64) -> f64 {
        if self.quadratic.x[i].abs() < range { 0.0 } else { self.quadratic.slope(i, &self.quadratic.x) }
    }

    /// As [`Quadratic::gradient_from_curvature`](super::quadratic::Quadratic::gradient_from_curvature).
    #[inline(always)]
    pub fn gradient_from_curvature<S: Simd>(&self, simd: S, ln_second: &[f64], gradient: &mut [f64]) {
        for (i, gradient) in blocks_mut(gradient).iter_mut().enumerate() {
            let ln_ratio =
                (load(simd, &blocks(ln_second)[i]) - load(simd, &blocks(&self.ln_second)[i])).clamp(-5.0, 3.0);
            let coupling = load(simd, &blocks(&self.parabolas.weight[1])[i]);
            *gradient = (coupling * (ln_ratio + 1.0 - simd::exp(ln_ratio))).to_array();
        }
    }

    /// Sets the quadratic to the sum of `equations` and the prior's stand-in.
    fn take(&mut self, equations: &NormalEquations, bounds: &Bounds) {
        let count = bounds.centres.len();
        for i in 0..count {
            let row = &mut self.quadratic.matrix[i * count..][..count];
            for (k, entry) in row.iter_mut().enumerate() {
                *entry = equations.matrix[i.max(k) * equations.stride + i.min(k)];
            }
            self.quadratic.source[i] =
                equations.source[i] - row.iter().zip(bounds.centres).map(|(entry, centre)| entry * centre).sum::<f64>();
            row[i] += bounds.precision;
        }
    }

    /// Draws the parabolas there, and returns the log of the likelihood times the prior's stand-in.
    #[inline(always)]
    fn expand_at_trial<S: Simd>(&mut self, simd: S, likelihood: &mut Likelihood, bounds: &Bounds) -> f64 {
        for m in 0..likelihood.curves.len() {
            let placed = &likelihood.hypothesis.curves[m];
            for (i, index) in rows(&likelihood.hypothesis, placed).zip(placed.amplitudes.clone()) {
                self.theta[index] = bounds.centres[i] + self.trial[i];
            }
            likelihood.set_noise(simd, m, &self.theta);
        }
        let second = likelihood.curves.get(SECOND).map(|curve| [&*curve.ln_psd, &*curve.ln_nominal]);
        if let Some([ln_second, _]) = second {
            self.ln_second.copy_from_slice(ln_second);
        }
        let omega = likelihood.omega().map(|omega| &**omega);
        let ln_likelihood =
            self.kernel.expand(simd, &likelihood.curves[MAIN].ln_psd, second, omega, &mut self.parabolas);
        ln_likelihood - 0.5 * bounds.precision * self.trial.iter().map(|offset| offset * offset).sum::<f64>()
    }
}
