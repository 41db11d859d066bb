//! The noise amplitudes given everything else: very nearly a Gaussian about a least-squares fit.
//!
//! An amplitude must follow its knot to a part in a thousand, so in θ the posterior is a thin,
//! curved sheet. Measured from the fit, in units of its errors, it is close to a unit ball.

use super::conditional::Conditional;
use super::hypothesis::{MAIN, SECOND};
use super::likelihood::Likelihood;
use super::normal_equations::{NormalEquations, accumulate, rows};
use super::quadratic::Quadratic;
use super::refit::{Bounds, Refit};
use crate::numerics::simd::{Aligned, LANES, Simd, blocks, blocks_mut, load};
use crate::numerics::spline::USUAL_INTERVALS;

/// The amplitudes of the paper's spline. The loops over so many are unrolled.
const USUAL: usize = USUAL_INTERVALS + 1;

pub struct AmplitudeFit {
    model: Quadratic,
    /// Where that model will not do.
    refit: Option<Refit>,
    /// Once factorised, they give each amplitude's distribution given those before it:
    /// a_i ~ N(source_i − variance_i Σ_{k<i} matrix_ik a_k, temperature × variance_i).
    equations: NormalEquations,
    variances: Vec<f64>,
    /// The same where an edge of the prior holds an amplitude, as the earlier ones must reckon with.
    held_variances: Vec<f64>,
    /// Half the width of each amplitude's prior.
    range: f64,
    /// The centre of each amplitude's prior.
    centres: Vec<f64>,
    /// The amplitudes that are settled so far. Like all arrays here, in the order of the rows.
    settled: Vec<f64>,
    /// What the exact second curve adds to the gradient in each bin, and to the source.
    gradient: Aligned,
    correction: Vec<f64>,
    /// The fit is to the likelihood to the power of one over this.
    pub temperature: f64,
}

impl AmplitudeFit {
    pub fn new(model: Quadratic, refit: Option<Refit>, likelihood: &Likelihood) -> Self {
        let zeros = vec![0.0; likelihood.hypothesis.amplitudes.len()];
        let range = likelihood.hypothesis.ln_range;
        let equations = NormalEquations::new(likelihood);
        let correction = vec![0.0; equations.stride];
        Self {
            gradient: model.parabolas.gradient[MAIN].clone(),
            model,
            refit,
            equations,
            variances: zeros.clone(),
            held_variances: zeros.clone(),
            range,
            centres: zeros.clone(),
            settled: zeros,
            correction,
            temperature: 1.0,
        }
    }

    /// Fits the amplitudes for the knots and the backgrounds that `likelihood` holds.
    #[inline(always)]
    pub fn fit<S: Simd>(&mut self, simd: S, likelihood: &mut Likelihood) {
        for (placed, sampled) in likelihood.hypothesis.curves.iter().zip(&likelihood.curves) {
            let own = rows(&likelihood.hypothesis, placed);
            placed.curve.amplitude_centres(simd, sampled.knots.positions(), &mut self.centres[own]);
        }
        if let Some(omega) = likelihood.omega() {
            self.model.expand(simd, omega);
        }
        self.equations.set_knots(simd, likelihood);
        self.equations.sum(simd, likelihood, &self.model.parabolas);
        let bounds = Bounds { centres: &self.centres, precision: self.prior_precision() };
        if let Some(refit) = &mut self.refit {
            simd.vectorize(
                #[inline(always)]
                || refit.improve(simd, &mut self.equations, likelihood, &bounds),
            );
        }
        if self.centres.len() == USUAL && self.equations.stride == LANES {
            self.factorise(simd, USUAL, LANES);
        } else {
            self.factorise(simd, self.centres.len(), self.equations.stride);
        }
    }

    /// Where the data say little the prior decides. A Gaussian of its variance stands in for it.
    fn prior_precision(&self) -> f64 {
        3.0 * self.temperature / (self.range * self.range)
    }

    /// Eliminates from the last amplitude to the first.
    ///
    /// One that presses on an edge with the slope λ has an exponential distribution, 1/λ wide and as far inside. To the
    /// earlier ones it counts as held there by a Gaussian of that width, whose centre lies at 2/λ from the edge.
    #[inline(always)]
    fn factorise<S: Simd>(&mut self, simd: S, count: usize, stride: usize) {
        let prior_precision = self.prior_precision();
        let matrix = &mut self.equations.matrix[..count * stride];
        let source = &mut self.equations.source[..count];
        let variances = &mut self.variances[..count];
        for (i, centre) in self.centres[..count].iter().enumerate().rev() {
            let (above, row) = matrix[..(i + 1) * stride].split_at_mut(i * stride);
            let precision = row[i].max(0.0) + prior_precision;
            let own_source = source[i] + prior_precision * centre;
            let mut variance = precision.recip();
            let mut mean = own_source * variance;
            source[i] = mean;
            variances[i] = variance;
            if let Some(refit) = &self.refit {
                let slope = refit.pressure(i, self.range);
                let hold = slope * slope / self.temperature;
                variance = (precision + hold).recip();
                mean = (own_source + hold * (centre + self.range.copysign(slope)) - 2.0 * slope) * variance;
            }
            self.held_variances[i] = variance;
            for k in (0..i).rev() {
                let factor = -row[k] * variance;
                for (sums, entries) in blocks_mut(&mut above[k * stride..]).iter_mut().zip(&blocks(row)[..=k / LANES]) {
                    accumulate(sums, load(simd, entries) * factor);
                }
                source[k] -= row[k] * mean;
            }
        }
    }

    /// The fit of amplitude `i` given the earlier ones.
    #[inline(always)]
    fn conditional(&self, i: usize) -> Conditional {
        let earlier = &self.settled[..i];
        let row = &self.equations.matrix[i * self.equations.stride..];
        let variance = self.variances[i];
        let mean =
            self.equations.source[i] - variance * row.iter().zip(earlier).map(|(entry, a)| entry * a).sum::<f64>();
        Conditional { mean, width: (variance * self.temperature).sqrt(), centre: self.centres[i], range: self.range }
    }

    /// Moves the fit of the main curve to suit the exact second one, which `likelihood` holds.
    ///
    /// Where the data measure only the sum of the two, the posterior is a thin ridge that is
    /// straight in the spectra, and so bent in their logarithms.
    #[inline(always)]
    fn follow_second<S: Simd>(&mut self, simd: S, likelihood: &Likelihood) {
        let ln_second = &likelihood.curves[SECOND].ln_psd;
        match &self.refit {
            Some(refit) => refit.gradient_from_curvature(simd, ln_second, &mut self.gradient),
            None => self.model.gradient_from_curvature(simd, ln_second, &mut self.gradient),
        }
        self.equations.correction(simd, likelihood, &self.gradient, &mut self.correction);
        let own = rows(&likelihood.hypothesis, &likelihood.hypothesis.curves[MAIN]);
        for i in own.clone().rev() {
            let row = &self.equations.matrix[i * self.equations.stride..];
            self.equations.source[i] += self.correction[i] * self.variances[i];
            let shift = self.correction[i] * self.held_variances[i];
            (own.start..i).for_each(|k| self.correction[k] -= row[k] * shift);
        }
    }

    /// Settles each amplitude in turn, in `theta` and in `likelihood`. `choose` gets its index in θ,
    /// and its fit, and gives it with its derivative by its coordinate. Returns the log of the Jacobian, or −∞ as soon
    /// as one lies outside its prior.
    #[inline(always)]
    pub fn settle<S: Simd>(
        &mut self,
        simd: S,
        likelihood: &mut Likelihood,
        theta: &mut [f64],
        mut choose: impl FnMut(usize, Conditional) -> (f64, f64),
    ) -> f64 {
        let mut jacobian = 1.0;
        let mut ln_jacobian = 0.0;
        for m in (0..likelihood.curves.len()).rev() {
            let placed = &likelihood.hypothesis.curves[m];
            for (i, index) in rows(&likelihood.hypothesis, placed).zip(placed.amplitudes.clone()) {
                let slope;
                (theta[index], slope) = choose(index, self.conditional(i));
                self.settled[i] = theta[index];
                let inside = (theta[index] - self.centres[i]).abs() <= self.range;
                if !inside {
                    return f64::NEG_INFINITY;
                }
                jacobian *= slope;
                if jacobian < 1e-150 {
                    ln_jacobian += jacobian.ln();
                    jacobian = 1.0;
                }
            }
            likelihood.set_noise(simd, m, theta);
            if m == SECOND {
                self.follow_second(simd, likelihood);
            }
        }
        ln_jacobian + jacobian.ln()
    }
}
