//! From the parameters to the spectra to ln L, without allocation.

use super::kernel::Kernel;
use crate::data::Spectra;
use crate::inference::sky::Sky;
use crate::lisa::Covariance;
use crate::model::{Hypothesis, NoiseSpectra, uniform};
use crate::simd::{Level, dispatch};

/// The likelihood of one hypothesis on one data set, with its scratch space.
pub struct Likelihood {
    pub hypothesis: Hypothesis,
    pub level: Level,
    kernel: Kernel,
    /// For the parameters that were set last.
    pub noise: NoiseSpectra,
    pub sky: Sky,
    sky_theta: Vec<f64>,
}

/// The covariance in bin `j` per unit of each spectrum of the noise, and then per unit of Ω.
pub fn matrices(hypothesis: &Hypothesis, data: &Spectra, j: usize) -> Vec<Covariance> {
    let noise = hypothesis.noise.components().into_iter().map(|component| data.transfer[j][component]);
    noise.chain([data.per_omega(j)]).collect()
}

impl Likelihood {
    pub fn new(hypothesis: &Hypothesis, data: &Spectra) -> Self {
        Self {
            hypothesis: hypothesis.clone(),
            level: Level::new(),
            kernel: Kernel::new(data, |j| matrices(hypothesis, data, j)),
            noise: NoiseSpectra::new(&*hypothesis.noise, data.bins.len()),
            sky: Sky::new(&hypothesis.backgrounds, data.frequencies()),
            sky_theta: vec![0.0; hypothesis.sky.len()],
        }
    }

    /// Takes the probit of each free parameter of the backgrounds, and returns Ω in each bin.
    pub fn set_sky(&mut self, probits: &[f64]) -> &[f64] {
        for ((theta, &probit), &range) in self.sky_theta.iter_mut().zip(probits).zip(&self.hypothesis.sky) {
            *theta = uniform(probit, range);
        }
        dispatch!(self.level, simd => self.sky.set(simd, &self.sky_theta));
        &self.sky.omega
    }

    pub fn set_noise(&mut self, z: &[f64]) {
        self.hypothesis.noise.spectra(z, &mut self.noise);
    }

    /// ln L for the spectra that were set last, with its zero at the saturated likelihood.
    pub fn value(&self) -> f64 {
        let value = dispatch!(self.level, simd => self.kernel.ln_likelihood(simd, &self.noise.psd, &self.sky.omega));
        // A spectrum that is NaN is a fault in its model, and must not pass for a poor fit.
        let has_nan = || self.noise.psd.iter().chain([&self.sky.omega]).any(|psd| psd.iter().any(|x| x.is_nan()));
        if value.is_infinite() && has_nan() { f64::NAN } else { value }
    }
}
