//! The noise amplitudes given everything else: very nearly a Gaussian about a least-squares fit.
//!
//! An amplitude must follow its knot to a part in a thousand, so in θ the posterior is a thin,
//! curved sheet. Measured from the fit, in units of its errors, it is close to a unit ball.

use super::anchor::Anchor;
use super::likelihood::Likelihood;
use crate::simd::{self, LANES, Simd, SimdBase, SimdFloat, blocks, blocks_mut, load};

pub struct AmplitudeFit {
    anchor: Anchor,
    count: usize,
    /// Half the width of each amplitude's prior.
    range: f64,
    /// The centre of each amplitude's prior.
    centres: Vec<f64>,
    /// For each amplitude, its curve and its cardinal function in each bin.
    bases: Vec<(usize, Vec<f64>)>,
    /// The precision matrix by rows. Factorised as U D Uᵀ, it holds Uᵀ below the diagonal and D on it.
    matrix: Vec<f64>,
    /// The right-hand side of the normal equations, then D⁻¹U⁻¹ times it.
    source: Vec<f64>,
    unit: Vec<f64>,
    weighted: Vec<f64>,
}

impl AmplitudeFit {
    pub fn new(anchor: Anchor, likelihood: &Likelihood) -> Self {
        let (hypothesis, length) = (&likelihood.hypothesis, likelihood.omega.len());
        let count = hypothesis.amplitudes.len();
        let curves = hypothesis.curves.iter().enumerate();
        Self {
            anchor,
            count,
            range: hypothesis.curves[0].curve.model.ln_range,
            centres: vec![0.0; count],
            bases: curves
                .flat_map(|(m, placed)| vec![(m, vec![1.0; length + LANES]); placed.amplitudes.len()])
                .collect(),
            matrix: vec![0.0; count * count],
            source: vec![0.0; count],
            unit: vec![0.0; count],
            weighted: vec![0.0; length],
        }
    }

    /// The centres of the amplitudes' priors, for the knots of the last fit.
    pub fn centres(&self) -> &[f64] {
        &self.centres
    }

    /// Fits the amplitudes for the shape of θ, which `likelihood` must hold already.
    #[inline(always)]
    pub fn fit<S: Simd>(&mut self, simd: S, likelihood: &mut Likelihood, theta: &[f64]) {
        let first = likelihood.hypothesis.amplitudes.start;
        for (placed, sampled) in likelihood.hypothesis.curves.iter().zip(&mut likelihood.curves) {
            let own = placed.amplitudes.start - first..placed.amplitudes.end - first;
            placed.curve.amplitude_centres(&theta[placed.knots.clone()], &mut self.centres[own.clone()]);
            for i in own.clone().filter(|_| placed.curve.knots > 0) {
                self.unit[i] = 1.0;
                sampled.spline(simd, &self.unit[own.clone()], &mut self.bases[i].1);
                self.unit[i] = 0.0;
            }
        }
        self.normal_equations(simd, &likelihood.omega);
        self.factorise();
    }

    #[inline(always)]
    fn normal_equations<S: Simd>(&mut self, simd: S, omega: &[f64]) {
        // Where the data say little the prior decides. A Gaussian of its variance stands in for it.
        let prior_precision = 3.0 / (self.range * self.range);
        for (i, (m, basis)) in self.bases.iter().enumerate() {
            if i == 0 || self.bases[i - 1].0 != *m {
                let terms = blocks(&self.anchor.pull[*m])
                    .iter()
                    .zip(blocks(&self.anchor.coupling[*m]))
                    .zip(blocks(omega).iter().zip(blocks(&self.anchor.ceiling)));
                for (out, ((pull, coupling), (omega, ceiling))) in blocks_mut(&mut self.weighted).iter_mut().zip(terms)
                {
                    *out = (-load(simd, coupling))
                        .mul_add(load(simd, omega).min(load(simd, ceiling)), load(simd, pull))
                        .to_array();
                }
            }
            self.source[i] = simd::dot(simd, &self.weighted, basis) + prior_precision * self.centres[i];
        }
        for (i, (m, basis)) in self.bases.iter().enumerate() {
            for (k, (n, other)) in self.bases[..=i].iter().enumerate() {
                if k == 0 || self.bases[k - 1].0 != *n {
                    let terms = blocks(&self.anchor.weight[m + n]).iter().zip(blocks(basis));
                    for (out, (weight, basis)) in blocks_mut(&mut self.weighted).iter_mut().zip(terms) {
                        *out = (load(simd, weight) * load(simd, basis)).to_array();
                    }
                }
                self.matrix[i * self.count + k] = simd::dot(simd, &self.weighted, other);
            }
            self.matrix[i * self.count + i] += prior_precision;
        }
    }

    /// Eliminates from the last amplitude to the first, which leaves each one's distribution given
    /// those before it: a_i ~ N(source_i − Σ_{k<i} matrix_ik a_k, 1 / matrix_ii).
    #[inline(always)]
    fn factorise(&mut self) {
        let (n, floor) = (self.count, 1.0 / (self.range * self.range));
        for i in (0..n).rev() {
            let (above, row) = self.matrix.split_at_mut(i * n);
            row[i] = row[i].max(floor);
            let inverse = row[i].recip();
            for k in (0..i).rev() {
                let factor = row[k] * inverse;
                for (entry, pivot_row) in above[k * n..=k * n + k].iter_mut().zip(&*row) {
                    *entry -= factor * pivot_row;
                }
                self.source[k] -= factor * self.source[i];
                row[k] = factor;
            }
            self.source[i] *= inverse;
        }
    }

    /// The mean and width of amplitude `i` given the `earlier` ones.
    #[inline(always)]
    fn conditional(&self, i: usize, earlier: &[f64]) -> (f64, f64) {
        let row = &self.matrix[i * self.count..=i * self.count + i];
        let mean = self.source[i] - row.iter().zip(earlier).map(|(slope, a)| slope * a).sum::<f64>();
        let (offset, variance) = (mean - self.centres[i], row[i].recip());
        let clearance = self.range - offset.abs();
        if clearance > 0.0 && clearance * clearance > 64.0 * variance {
            return (mean, variance.sqrt());
        }
        // Near or beyond an edge of the prior, take the peak and the curvature of the Gaussian
        // times the distance to that edge. Far beyond, these are the moments of the cut-off tail.
        let root = (clearance * clearance + 4.0 * variance).sqrt();
        let gap = if clearance > 0.0 { 0.5 * (root + clearance) } else { 2.0 * variance / (root - clearance) };
        let gap = gap.min(self.range);
        (self.centres[i] + (self.range - gap).copysign(offset), (row[i] + 1.0 / (gap * gap)).sqrt().recip())
    }

    /// Writes the amplitudes whose standardised residuals are `z`, and returns ln |∂a/∂z|. That is
    /// −∞ if one lies outside its prior.
    #[inline(always)]
    pub fn amplitudes(&self, z: &[f64], amplitudes: &mut [f64]) -> f64 {
        let (mut jacobian, mut ln_jacobian) = (1.0, 0.0);
        for i in 0..self.count {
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
        for i in 0..self.count {
            let (mean, width) = self.conditional(i, &amplitudes[..i]);
            z[i] = (amplitudes[i] - mean) / width;
        }
    }
}
