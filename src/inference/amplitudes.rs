//! The noise amplitudes given everything else: very nearly a Gaussian about a least-squares fit.
//!
//! An amplitude must follow its knot to a part in a thousand, so in θ the posterior is a thin,
//! curved sheet. Measured from the fit, in units of its errors, it is close to a unit ball.

use super::anchor::Anchor;
use super::likelihood::Likelihood;
use super::normal_equations::{NormalEquations, accumulate};
use crate::simd::{LANES, Simd, blocks, load};

pub struct AmplitudeFit {
    /// Once factorised, they give each amplitude's distribution given those before it:
    /// a_i ~ N(source_i − variance_i Σ_{k<i} matrix_ik a_k, variance_i).
    equations: NormalEquations,
    variances: Vec<f64>,
    /// Half the width of each amplitude's prior.
    range: f64,
    /// The centre of each amplitude's prior.
    centres: Vec<f64>,
}

impl AmplitudeFit {
    pub fn new(anchor: Anchor, likelihood: &Likelihood) -> Self {
        let (zeros, range) =
            (vec![0.0; likelihood.hypothesis.amplitudes.len()], likelihood.hypothesis.curves[0].curve.model.ln_range);
        Self { equations: NormalEquations::new(anchor, likelihood), variances: zeros.clone(), range, centres: zeros }
    }

    /// The centres of the amplitudes' priors, for the knots of the last fit.
    pub fn centres(&self) -> &[f64] {
        &self.centres
    }

    /// Fits the amplitudes for the knots and the backgrounds that `likelihood` holds.
    #[inline(always)]
    pub fn fit<S: Simd>(&mut self, simd: S, likelihood: &Likelihood) {
        let first = likelihood.hypothesis.amplitudes.start;
        for (placed, sampled) in likelihood.hypothesis.curves.iter().zip(&likelihood.curves) {
            let own = placed.amplitudes.start - first..placed.amplitudes.end - first;
            placed.curve.amplitude_centres(simd, sampled.knots.positions(), &mut self.centres[own]);
        }
        self.equations.assemble(simd, likelihood);
        self.factorise(simd);
    }

    /// Eliminates from the last amplitude to the first.
    #[inline(always)]
    fn factorise<S: Simd>(&mut self, simd: S) {
        // Where the data say little the prior decides. A Gaussian of its variance stands in for it.
        let (prior_precision, stride) = (3.0 / (self.range * self.range), self.equations.stride);
        let NormalEquations { matrix, source, .. } = &mut self.equations;
        for i in (0..self.centres.len()).rev() {
            let (above, row) = matrix[..(i + 1) * stride].split_at_mut(i * stride);
            let variance = (row[i].max(0.0) + prior_precision).recip();
            let mean = (source[i] + prior_precision * self.centres[i]) * variance;
            for (k, other) in above.chunks_exact_mut(stride).enumerate().rev() {
                for (group, entries) in blocks(row)[..=k / LANES].iter().enumerate() {
                    accumulate(&mut other[group * LANES..], load(simd, entries) * (-row[k] * variance));
                }
                source[k] -= row[k] * mean;
            }
            (source[i], self.variances[i]) = (mean, variance);
        }
    }

    /// The mean and width of amplitude `i` given the `earlier` ones.
    #[inline(always)]
    fn conditional(&self, i: usize, earlier: &[f64]) -> (f64, f64) {
        let (row, variance) = (&self.equations.matrix[i * self.equations.stride..], self.variances[i]);
        let mean =
            self.equations.source[i] - variance * row.iter().zip(earlier).map(|(entry, a)| entry * a).sum::<f64>();
        let offset = mean - self.centres[i];
        let clearance = self.range - offset.abs();
        if clearance > 0.0 && clearance * clearance > 64.0 * variance {
            return (mean, variance.sqrt());
        }
        // Near or beyond an edge of the prior, take the peak and the curvature of the Gaussian
        // times the distance to that edge. Far beyond, these are the moments of the cut-off tail.
        let root = (clearance * clearance + 4.0 * variance).sqrt();
        let gap = if clearance > 0.0 { 0.5 * (root + clearance) } else { 2.0 * variance / (root - clearance) };
        let gap = gap.min(self.range);
        (self.centres[i] + (self.range - gap).copysign(offset), gap * (variance / (variance + gap * gap)).sqrt())
    }

    /// Writes the amplitudes whose standardised residuals are `z`, and returns ln |∂a/∂z|. That is
    /// −∞ if one lies outside its prior.
    #[inline(always)]
    pub fn amplitudes(&self, z: &[f64], amplitudes: &mut [f64]) -> f64 {
        let (mut jacobian, mut ln_jacobian) = (1.0, 0.0);
        for i in 0..self.centres.len() {
            let (mean, width) = self.conditional(i, &amplitudes[..i]);
            amplitudes[i] = mean + width * z[i];
            let inside = (amplitudes[i] - self.centres[i]).abs() <= self.range;
            if !inside {
                return f64::NEG_INFINITY;
            }
            jacobian *= width;
            if jacobian < 1e-150 {
                (ln_jacobian, jacobian) = (ln_jacobian + jacobian.ln(), 1.0);
            }
        }
        ln_jacobian + jacobian.ln()
    }

    /// The inverse of [`Self::amplitudes`].
    pub fn standardise(&self, amplitudes: &[f64], z: &mut [f64]) {
        for i in 0..self.centres.len() {
            let (mean, width) = self.conditional(i, &amplitudes[..i]);
            z[i] = (amplitudes[i] - mean) / width;
        }
    }
}
