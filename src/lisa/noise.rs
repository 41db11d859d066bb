//! The nominal instrumental noise of one link.

use std::f64::consts::TAU;

use super::SPEED_OF_LIGHT;

/// A noise with its own way into the TDI channels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoiseSource {
    /// The paper's sum of readout and test-mass noise, independent from link to link.
    Link,
    /// The optical metrology system, independent from link to link.
    Readout,
    /// Acceleration of a test mass, which enters both links of its arm.
    TestMass,
}

impl NoiseSource {
    pub fn name(self) -> &'static str {
        match self {
            Self::Link => "link",
            Self::Readout => "readout",
            Self::TestMass => "test_mass",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NoiseLevels {
    /// In m s⁻² Hz^-½.
    pub test_mass: f64,
    /// In m Hz^-½.
    pub readout: f64,
    /// How many test masses [`NoiseSource::Link`] counts.
    pub masses_per_link: f64,
}

impl Default for NoiseLevels {
    fn default() -> Self {
        Self { test_mass: 3e-15, readout: 15e-12, masses_per_link: 2.0 }
    }
}

impl NoiseLevels {
    /// The power spectral density in fractional frequency, in 1/Hz.
    #[inline]
    pub fn psd(&self, source: NoiseSource, f: f64) -> f64 {
        let (omega, inverse_f) = (TAU * f, f.recip());
        let readout = (self.readout * omega * (1.0 / SPEED_OF_LIGHT)).powi(2) * (1.0 + (2e-3 * inverse_f).powi(4));
        let test_mass = (self.test_mass * inverse_f * (1.0 / (TAU * SPEED_OF_LIGHT))).powi(2)
            * (1.0 + (4e-4 * inverse_f).powi(2))
            * (1.0 + (f * (1.0 / 8e-3)).powi(4));
        match source {
            NoiseSource::Link => readout + self.masses_per_link * test_mass,
            NoiseSource::Readout => readout,
            NoiseSource::TestMass => test_mass,
        }
    }
}
