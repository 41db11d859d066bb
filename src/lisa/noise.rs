//! The nominal instrumental noise of one link.

use std::f64::consts::TAU;

use super::SPEED_OF_LIGHT;
use crate::simd::Real;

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
    #[inline(always)]
    pub fn psd<T: Real>(&self, source: NoiseSource, f: T) -> T {
        let f2 = f * f;
        let f4 = f * f * f * f;
        // a² [1 + (2 mHz / f)⁴] (2πf/c)², and a² [1 + (0.4 mHz / f)²] [1 + (f / 8 mHz)⁴] / (2πfc)².
        let readout = (f4 + 2e-3f64.powi(4)) / f2 * (self.readout * (TAU / SPEED_OF_LIGHT)).powi(2);
        let test_mass = (f2 + 4e-4f64.powi(2)) * (f4 * 8e-3f64.powi(-4) + 1.0) / f4
            * (self.test_mass * (1.0 / (TAU * SPEED_OF_LIGHT))).powi(2);
        match source {
            NoiseSource::Link => readout + test_mass * self.masses_per_link,
            NoiseSource::Readout => readout,
            NoiseSource::TestMass => test_mass,
        }
    }
}
