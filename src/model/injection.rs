//! What is put into the data.

use std::sync::Arc;

use super::{Frequencies, Parameter, Template};
use crate::lisa::{Complex, Component, Covariance, NominalNoise, PerLink, Transfer};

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
    pub fn with(&self, values: impl IntoIterator<Item = f64>) -> Self {
        let mut changed = self.clone();
        changed.parameters.iter_mut().zip(values).for_each(|(parameter, value)| parameter.value = value);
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

#[derive(Clone, Debug)]
pub struct InjectedNoise {
    pub nominal: NominalNoise,
    /// Whether each test mass enters both links of its arm, as a real one does.
    pub correlated: bool,
    /// The amplitude of a smooth wave on ln S, with a period of three decades.
    pub warp: f64,
    /// Multiply the spectral densities at the receiving end of each link.
    pub link_factors: PerLink<f64>,
}

impl Default for InjectedNoise {
    fn default() -> Self {
        Self { nominal: NominalNoise::default(), correlated: false, warp: 0.0, link_factors: [1.0; 6] }
    }
}

impl InjectedNoise {
    /// The independent noises in the data.
    pub fn sources(&self) -> &'static [Component] {
        if self.correlated { &[Component::Readout, Component::TestMass] } else { &[Component::Link] }
    }

    /// In 1/Hz, before the links' factors.
    pub fn psd(&self, source: Component, f: f64) -> f64 {
        self.nominal.psd(source, f) * (self.warp * (0.9 * (f / 1e-3).ln()).sin()).exp()
    }

    /// Of X, Y, Z at frequency `f`.
    pub fn covariance(&self, transfer: &Transfer, f: f64) -> Covariance {
        let matrix = |source: Component| {
            if self.link_factors == [1.0; 6] {
                return transfer[source];
            }
            let one = if source == Component::TestMass { Component::OneTestMass } else { Component::OneReadout };
            (0..6).map(|link| transfer[one(link)].scale(self.link_factors[link])).sum()
        };
        self.sources().iter().map(|&source| matrix(source) * Complex::from(self.psd(source, f))).sum()
    }
}

#[derive(Clone)]
pub struct Injection {
    pub signal: InjectedBackground,
    pub foregrounds: Vec<InjectedBackground>,
    pub noise: InjectedNoise,
}
