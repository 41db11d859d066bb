//! A hypothesis with any noise model as a target for the sampler.
//!
//! The prior and the likelihood are exact. Only the coordinates come from the [quadratic
//! model](super::quadratic): along each eigenvector of F, with the eigenvalue λ, the noise is
//!
//! ```text
//! ζ = β (c − b·Δ) / (1 + βλ) + y / √(1 + βλ),
//! ```
//!
//! where c and b are the components of g + F z₀ and of B. That is its best fit for the background
//! at hand, plus y times its error, so y is very nearly standard normal at every temperature.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};

use super::likelihood::Likelihood;
use super::peak::Peak;
use super::quadratic::Quadratic;
use super::scan::WIDENING;
use crate::data::Spectra;
use crate::model::{Hypothesis, uniform};
use crate::random::{self, Stream};
use crate::sampler::{Density, Gaussian, Guess, Target};
use crate::simd::{Aligned, Matrix};

/// Of up to this many y the sampler learns the posterior. More than that are latent.
const MOST_LEARNT: usize = 8;

/// A model that fits has a ln Z of about −5 for each bin. Below this it is far off.
const FAR_OFF: f64 = -100.0;

/// A point x holds the probits φ of the backgrounds' parameters, and then y.
pub struct GeneralPosterior {
    likelihood: Likelihood,
    peak: Peak,
    /// The coordinates that are not latent.
    dimension: usize,
    /// λ, the largest first, with c and b.
    eigenvalues: Vec<f64>,
    sources: DVector<f64>,
    coupling: Matrix,
    /// From ζ to z.
    eigenvectors: Matrix,
    /// Beyond this Δ the background outshines the data, and the noise has nothing left to give up.
    ceiling: Vec<f64>,
    ln_normalisation: f64,
    beta: f64,
    /// 1 / √(1 + βλ), and the sum of their logarithms.
    widths: Vec<f64>,
    ln_jacobian: f64,
    // Scratch space.
    excess: Vec<f64>,
    zeta: Aligned,
    z: Aligned,
}

impl GeneralPosterior {
    pub fn new(hypothesis: &Hypothesis, data: &Spectra, stream: &mut Stream) -> Self {
        let peak = Peak::find(hypothesis, data, stream, None);
        let Quadratic { z, gradient, fisher, coupling, omega_fisher, .. } = &peak.quadratic;
        let count = z.len();
        // An iteration on NaN would never end. Any basis serves for the sampler to report it.
        let eigen = fisher.map(|entry| if entry.is_finite() { entry } else { 0.0 }).symmetric_eigen();
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        let basis = eigen.eigenvectors.select_columns(&order);

        let sky = hypothesis.sky.len();
        let dimension = if count <= MOST_LEARNT { sky + count } else { sky.max(1) };
        let ceiling = data.bins.iter().zip(omega_fisher).map(|(bin, w)| (3.0 * bin.degrees_of_freedom / w).sqrt());
        let mut posterior = Self {
            likelihood: Likelihood::new(hypothesis, data),
            dimension,
            eigenvalues: order.iter().map(|&i| eigen.eigenvalues[i].max(0.0)).collect(),
            sources: basis.tr_mul(&(gradient + fisher * z)),
            coupling: Matrix::from(&(basis.transpose() * coupling)),
            eigenvectors: Matrix::from(&basis),
            ceiling: ceiling.collect(),
            ln_normalisation: -0.5 * dimension as f64 * TAU.ln() - hypothesis.noise.prior_share().ln(),
            beta: f64::NAN,
            widths: vec![1.0; count],
            ln_jacobian: 0.0,
            excess: vec![0.0; data.bins.len()],
            zeta: Aligned::zeros(count),
            z: Aligned::zeros(count),
            peak,
        };
        posterior.use_coordinates(1.0);
        posterior
    }

    /// The parameters θ at the sampler's point `x`.
    pub fn theta(&mut self, x: &[f64]) -> Vec<f64> {
        self.place(x);
        let sky = x.iter().zip(&self.likelihood.hypothesis.sky).map(|(&probit, &range)| uniform(probit, range));
        sky.chain(self.z[..self.widths.len()].iter().copied()).collect()
    }

    /// The best θ and the parameters that the data measure there: at the peak that the coordinates are
    /// built on, or at a higher one if the sampler's point `x` leads to it.
    pub fn best_near(&mut self, x: &[f64], data: &Spectra) -> (Vec<f64>, f64) {
        self.place(x);
        let start = [&x[..self.peak.probits.len()], &self.z[..self.widths.len()]].map(DVector::from_column_slice);
        let other = Peak::climb(&mut self.likelihood, data, start, &[], None);
        let best = if other.ln_z > self.peak.ln_z { &other } else { &self.peak };
        (best.theta(&self.likelihood.hypothesis), best.measured_parameters())
    }

    /// Sets the backgrounds from `x`, and ζ to its best fit for them.
    fn centre(&mut self, x: &[f64]) {
        if self.likelihood.hypothesis.backgrounds.is_empty() {
            self.zeta.fill(0.0);
        } else {
            let omega = self.likelihood.set_sky(x);
            let expanded_at = self.peak.quadratic.omega.as_slice();
            for (j, excess) in self.excess.iter_mut().enumerate() {
                *excess = (omega[j] - expanded_at[j]).min(self.ceiling[j]);
            }
            self.coupling.apply(&self.excess, &mut self.zeta);
        }
        for ((zeta, source), width) in self.zeta.iter_mut().zip(self.sources.as_slice()).zip(&self.widths) {
            *zeta = self.beta * width * width * (source - *zeta);
        }
    }

    /// Sets the backgrounds, ζ and z from `x`, and returns the log prior density there, but for its cut.
    fn place(&mut self, x: &[f64]) -> f64 {
        let (probits, y) = x.split_at(self.peak.probits.len());
        self.centre(x);
        self.zeta.iter_mut().zip(y).zip(&self.widths).for_each(|((zeta, y), width)| *zeta += y * width);
        self.eigenvectors.apply(&self.zeta, &mut self.z);
        let squares = |values: &[f64]| values.iter().map(|value| value * value).sum::<f64>();
        let exponent = squares(probits) + squares(&self.zeta[..y.len()]) - squares(&x[self.dimension..]);
        self.ln_normalisation + self.ln_jacobian - 0.5 * exponent
    }

    /// Writes the y of `x` that gives this `zeta`.
    fn standardise(&mut self, x: &mut [f64], zeta: &[f64]) {
        self.centre(x);
        for (i, y) in x[self.peak.probits.len()..].iter_mut().enumerate() {
            *y = (zeta[i] - self.zeta[i]) / self.widths[i];
        }
    }
}

impl Target for GeneralPosterior {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn latent_dimension(&self) -> usize {
        self.likelihood.hypothesis.dimension() - self.dimension
    }

    fn evaluate(&mut self, x: &[f64]) -> Density {
        let ln_prior = self.place(x);
        self.likelihood.set_noise(&self.z[..self.widths.len()]);
        if !self.likelihood.noise.is_in_prior() && !ln_prior.is_nan() {
            return Density::EXCLUDED;
        }
        Density { ln_prior, ln_likelihood: self.likelihood.value() }
    }

    fn draw_prior(&mut self, stream: &mut Stream, x: &mut [f64]) {
        loop {
            x.fill_with(|| random::normal(stream));
            let zeta = x[self.peak.probits.len()..].to_vec();
            self.eigenvectors.apply(&zeta, &mut self.z);
            self.likelihood.set_noise(&self.z[..zeta.len()]);
            if self.likelihood.noise.is_in_prior() {
                return self.standardise(x, &zeta);
            }
        }
    }

    fn use_coordinates(&mut self, beta: f64) {
        if beta != self.beta {
            self.beta = beta;
            self.widths
                .iter_mut()
                .zip(&self.eigenvalues)
                .for_each(|(width, l)| *width = (1.0 + beta * l).sqrt().recip());
            self.ln_jacobian = self.widths.iter().map(|width| width.ln()).sum();
        }
    }

    fn change_coordinates(&mut self, x: &mut [f64], beta: f64) -> Option<f64> {
        self.place(x);
        let zeta = self.zeta.to_vec();
        self.use_coordinates(beta);
        self.standardise(x, &zeta);
        Some(self.place(x))
    }

    /// To mimic a loud signal, H0 presses the noise against the cut in its prior, where no Gaussian suits it.
    fn is_far_off(&self) -> bool {
        self.peak.ln_z < FAR_OFF * self.excess.len() as f64
    }

    fn modes(&self) -> &[Gaussian] {
        &self.peak.modes
    }

    /// The prior of the backgrounds, and their peak.
    fn guess(&mut self, _: &mut Stream) -> Option<Guess> {
        let sky = self.peak.probits.len();
        let peak = self.peak.sky_precision.clone().cholesky().filter(|_| sky > 0).map(|precision| {
            let mut covariance = DMatrix::identity(self.dimension, self.dimension);
            covariance.view_mut((0, 0), (sky, sky)).copy_from(&(precision.inverse() * WIDENING));
            Gaussian::new(self.peak.probits.clone().resize_vertically(self.dimension, 0.0), covariance)
        });
        Some(Guess {
            centre: vec![0.0; self.dimension],
            width: vec![1.0; self.dimension],
            peaks: peak.into_iter().collect(),
            wide_tails: (0..sky).collect(),
            narrow_modes: Vec::new(),
        })
    }
}
