//! A normalised mixture of Student-t distributions, with one component in each vector lane.
//!
//! A point may have more coordinates than the mixture. Those are [latent](super::Target): they are
//! drawn from the standard normal distribution, and left out of every density.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use rand_distr::ChiSquared;
use serde::{Deserialize, Serialize};

use crate::random::{self, Stream};
use crate::simd::{self, LANES, Level, Simd, SimdBase, SimdFloat, dispatch, f64x8, load};

/// One value per component.
pub type PerComponent = [f64; LANES];

/// The degrees of freedom of every component. With Gaussian tails, a walker that strays a little
/// beyond the fit gains so much weight that it stays for thousands of steps.
const TAILS: f64 = 24.0;

/// The mean and covariance of a component.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Gaussian {
    pub mean: DVector<f64>,
    /// The lower Cholesky factor of the covariance.
    pub factor: DMatrix<f64>,
}

impl Gaussian {
    /// Widens a singular covariance just enough to factorise it.
    pub fn new(mean: DVector<f64>, covariance: DMatrix<f64>) -> Self {
        let floor = covariance.diagonal().map(|variance| variance.abs().max(1e-30));
        let widened = |power| (&covariance + DMatrix::from_diagonal(&(&floor * 10f64.powi(power)))).cholesky();
        let factor = match (-12..=2).find_map(widened) {
            Some(cholesky) => cholesky.unpack(),
            None => DMatrix::identity(mean.len(), mean.len()),
        };
        Self { mean, factor }
    }

    pub fn independent(centre: &[f64], width: &[f64]) -> Self {
        let factor = DMatrix::from_diagonal(&DVector::from_column_slice(width));
        Self { mean: DVector::from_column_slice(centre), factor }
    }

    /// A Crank-Nicolson step, which leaves this Gaussian invariant when it is widened by `scale`.
    /// `size` 1 forgets `from`.
    #[inline(always)]
    fn step(&self, from: &[f64], size: f64, scale: f64, stream: &mut Stream, to: &mut [f64]) {
        let memory = (1.0 - size * size).sqrt();
        for ((to, from), mean) in to.iter_mut().zip(from).zip(self.mean.as_slice()) {
            *to = mean + memory * (from - mean);
        }
        for column in self.factor.as_slice().chunks_exact(to.len()) {
            let kick = size * scale * random::normal(stream);
            for (to, entry) in to.iter_mut().zip(column) {
                *to += kick * entry;
            }
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Mixture {
    dimension: usize,
    components: Vec<(f64, Gaussian)>,
    weights: PerComponent,
    /// ln(weight / normalisation).
    heights: PerComponent,
    /// The rows of each inverse factor, packed, each followed by that row times the mean.
    whitening: Vec<PerComponent>,
    /// χ² with the degrees of freedom of a component's scale, before and after seeing a point.
    scales: [ChiSquared<f64>; 2],
    #[serde(skip, default = "Level::new")]
    level: Level,
}

/// Where a point lies in a mixture.
pub struct Membership {
    pub ln_density: f64,
    shares: PerComponent,
    /// Squared Mahalanobis distances.
    squares: PerComponent,
}

impl Mixture {
    /// From at most [`LANES`] weighted components.
    pub fn new(mut components: Vec<(f64, Gaussian)>) -> Self {
        let d = components[0].1.mean.len();
        let total: f64 = components.iter().map(|component| component.0).sum();
        let mut weights = [0.0; LANES];
        let mut heights = [f64::NEG_INFINITY; LANES];
        let mut whitening = vec![[0.0; LANES]; d * (d + 3) / 2];
        let freedom = [TAILS, TAILS + d as f64];
        let ln_peak =
            libm::lgamma(0.5 * freedom[1]) - libm::lgamma(0.5 * TAILS) - 0.5 * d as f64 * (PI * (TAILS - 2.0)).ln();
        for (lane, (weight, Gaussian { mean, factor })) in components.iter_mut().enumerate() {
            *weight /= total;
            weights[lane] = *weight;
            heights[lane] = weight.ln() + ln_peak - factor.diagonal().map(f64::ln).sum();
            let mut inverse = DMatrix::identity(d, d);
            factor.solve_lower_triangular_unchecked_mut(&mut inverse);
            let offsets = &inverse * &*mean;
            let row = |i| (0..=i).map(move |j| (i, j)).map(|at| inverse[at]).chain([offsets[i]]);
            for (slot, value) in whitening.iter_mut().zip((0..d).flat_map(row)) {
                slot[lane] = value;
            }
        }
        let scales = freedom.map(|k| ChiSquared::new(k).expect("positive degrees of freedom"));
        Self { dimension: d, components, weights, heights, whitening, scales, level: Level::new() }
    }

    pub fn components(&self) -> &[(f64, Gaussian)] {
        &self.components
    }

    /// The typical standard deviation of each coordinate within a component.
    pub fn widths(&self) -> Vec<f64> {
        let width =
            |i: usize| self.components.iter().map(|(weight, gaussian)| weight * gaussian.factor.row(i).norm()).sum();
        (0..self.dimension).map(width).collect()
    }

    pub fn ln_density(&self, x: &[f64]) -> f64 {
        self.membership(x).ln_density
    }

    pub fn membership(&self, x: &[f64]) -> Membership {
        dispatch!(self.level, simd => {
            let (largest, terms, squares) = self.terms(simd, x);
            let sum = terms.reduce_sum();
            Membership { ln_density: largest + sum.ln(), shares: (terms / sum).to_array(), squares: squares.to_array() }
        })
    }

    /// The components at `x`: the log of the largest density, each density relative to that, and
    /// the squared distances.
    #[inline(always)]
    pub fn terms<S: Simd>(&self, simd: S, x: &[f64]) -> (f64, f64x8<S>, f64x8<S>) {
        let x = &x[..self.dimension];
        let mut squares = f64x8::splat(simd, 0.0);
        let mut rows = self.whitening.as_slice();
        for i in 0..x.len() {
            let (row, rest) = rows.split_at(i + 2);
            let mut white = -load(simd, &row[i + 1]);
            for (entry, &x) in row.iter().zip(&x[..=i]) {
                white = load(simd, entry).mul_add(x, white);
            }
            squares = white.mul_add(white, squares);
            rows = rest;
        }
        let decay = simd::ln(squares.mul_add(1.0 / (TAILS - 2.0), 1.0));
        let ln_terms = decay.mul_add(-0.5 * (TAILS + x.len() as f64), load(simd, &self.heights));
        let largest = ln_terms.reduce_max();
        (largest, simd::exp((ln_terms - largest).max(-100.0)), squares)
    }

    /// Writes an independent draw: that of a Gaussian with a random scale.
    pub fn draw(&self, stream: &mut Stream, x: &mut [f64]) {
        let gaussian = &self.components[self.pick(&self.weights, stream)].1;
        let scale = ((TAILS - 2.0) / stream.sample(self.scales[0])).sqrt();
        let (x, latent) = x.split_at_mut(self.dimension);
        dispatch!(self.level, _simd => gaussian.step(gaussian.mean.as_slice(), 1.0, scale, stream, x));
        latent.fill_with(|| random::normal(stream));
    }

    /// A step of `size` between 0 and 1 that is reversible with respect to the mixture. It draws
    /// the component and the scale that `from` might have come from, and moves within them.
    pub fn crank_nicolson(&self, from: &[f64], place: &Membership, size: f64, stream: &mut Stream, to: &mut [f64]) {
        let lane = self.pick(&place.shares, stream);
        let scale = ((TAILS - 2.0 + place.squares[lane]) / stream.sample(self.scales[1])).sqrt();
        let (to, latent) = to.split_at_mut(self.dimension);
        dispatch!(self.level, _simd => self.components[lane].1.step(from, size, scale, stream, to));
        let memory = (1.0 - size * size).sqrt();
        for (to, from) in latent.iter_mut().zip(&from[self.dimension..]) {
            *to = memory * from + size * random::normal(stream);
        }
    }

    fn pick(&self, shares: &PerComponent, stream: &mut Stream) -> usize {
        let mut rest = random::uniform(stream);
        let passed = shares.iter().filter(|&&share| {
            rest -= share;
            rest > 0.0
        });
        passed.count().min(self.components.len() - 1)
    }
}
