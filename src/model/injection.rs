//! What is put into the data.

use std::sync::Arc;

use super::{Frequencies, Parameter, Template};
use crate::lisa::{Complex, Covariance, NoiseLevels, NoiseSource, Transfer};

#[derive(Clone)]
pub struct InjectedBackground {
    /// Its section in the job file, such as "signal".
    pub name: &'static str,
    pub template: Arc<dyn Template>,
    /// The amplitude, then the template's parameters, each with the job's value.
    pub parameters: Vec<Parameter>,
}

impl InjectedBackground {
    pub fn amplitude(&self) -> f64 {
        self.parameters[0].value
    }

    /// The same template with the leading `values` for its parameters.
    pub fn with(&self, values: &[f64]) -> Self {
        let mut changed = self.clone();
        changed.parameters.iter_mut().zip(values).for_each(|(parameter, &value)| parameter.value = value);
        changed
    }

    /// Ω at each frequency.
    pub fn omega(&self, frequencies: &Frequencies) -> Vec<f64> {
        let values: Vec<f64> = self.parameters[1..].iter().map(|parameter| parameter.value).collect();
        let mut omega = vec![0.0; frequencies.ln_hertz().len()];
        if self.amplitude() > 0.0 {
            self.template.ln_shape(&values, frequencies, &mut omega);
            omega.iter_mut().for_each(|omega| *omega = self.amplitude() * omega.exp());
        }
        omega
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct InjectedNoise {
    pub levels: NoiseLevels,
    /// Whether each test mass enters both links of its arm, as a real one does.
    pub correlated: bool,
}

impl InjectedNoise {
    /// The independent noises in the data.
    pub fn sources(&self) -> &'static [NoiseSource] {
        if self.correlated { &[NoiseSource::Readout, NoiseSource::TestMass] } else { &[NoiseSource::Link] }
    }

    /// In 1/Hz.
    pub fn psd(&self, source: NoiseSource, f: f64) -> f64 {
        self.levels.psd(source, f)
    }

    /// Of X, Y, Z at frequency `f`.
    pub fn covariance(&self, transfer: &Transfer, f: f64) -> Covariance {
        self.sources().iter().map(|&source| transfer.noise(source) * Complex::from(self.psd(source, f))).sum()
    }
}

#[derive(Clone)]
pub struct Injection {
    pub signal: InjectedBackground,
    pub foregrounds: Vec<InjectedBackground>,
    pub noise: InjectedNoise,
}
