//! From the parameters to the spectra to ln L, without allocation.

use super::kernel::Kernel;
use crate::data::Spectra;
use crate::fit::sky::Sky;
use crate::fit::terms::Terms;
use crate::model::{Hypothesis, NoiseSpectra};
use crate::numerics::simd::{Level, dispatch};

/// The likelihood of one hypothesis on one data set, with its scratch space.
pub struct Likelihood {
    pub hypothesis: Hypothesis,
    pub level: Level,
    kernel: Kernel,
    /// For the parameters that were set last.
    pub noise: NoiseSpectra,
    pub sky: Sky,
    pub terms: Terms,
    sky_theta: Vec<f64>,
}

impl Likelihood {
    pub fn new(hypothesis: &Hypothesis, data: &Spectra) -> Self {
        let terms = Terms::new(hypothesis, data.segments.len());
        Self {
            hypothesis: hypothesis.clone(),
            level: Level::new(),
            kernel: Kernel::new(data, &terms),
            terms,
            noise: NoiseSpectra::new(hypothesis.noise(), data.bins()),
            sky: Sky::new(hypothesis, data.frequencies()),
            sky_theta: vec![0.0; hypothesis.free.len()],
        }
    }

    /// Takes the probit of each free parameter of the backgrounds.
    pub fn set_sky(&mut self, probits: &[f64]) -> &Sky {
        self.hypothesis.write_at_probits(probits, &mut self.sky_theta);
        dispatch!(self.level, simd => self.sky.set(simd, &self.sky_theta));
        &self.sky
    }

    /// Takes z: the parameters of the noise, and then the errors of a map.
    pub fn set_noise(&mut self, z: &[f64]) {
        let (noise, errors) = z.split_at(self.hypothesis.noise_parameters().len());
        self.hypothesis.noise().spectra(noise, &mut self.noise);
        self.terms.set_drift(&self.noise);
        self.terms.set_map_errors(errors);
    }

    /// ln L for the spectra that were set last, with its zero at the saturated likelihood.
    pub fn value(&mut self) -> f64 {
        let value = dispatch!(self.level, simd => self.kernel.ln_likelihood(simd, &self.terms, &self.noise.psd, &self.sky.omega));
        // A spectrum that is NaN is a fault in its model, and must not pass for a poor fit.
        let has_nan = || self.noise.psd.iter().chain(&self.sky.omega).any(|psd| psd.iter().any(|x| x.is_nan()));
        if value.is_infinite() && has_nan() { f64::NAN } else { value }
    }
}
