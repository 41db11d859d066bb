//! The nominal instrumental noise: what the mission's design leads one to expect.

use std::f64::consts::TAU;

use super::{Component, SPEED_OF_LIGHT};
use crate::simd::{self, Real, Simd};

/// The paper's formulas, at any levels.
#[derive(Clone, Debug)]
pub struct NominalNoise {
    /// In m s⁻² Hz^-½.
    pub test_mass: f64,
    /// In m Hz^-½.
    pub readout: f64,
    /// How many test masses [`Component::Link`] counts.
    pub masses_per_link: f64,
}

impl Default for NominalNoise {
    fn default() -> Self {
        Self { test_mass: 3e-15, readout: 15e-12, masses_per_link: 2.0 }
    }
}

impl NominalNoise {
    /// The power spectral density of a noise at `f`, in fractional frequency, in 1/Hz.
    pub fn psd(&self, component: Component, f: f64) -> f64 {
        self.select(component, self.formulas(f))
    }

    /// Writes its logarithm at each ln f.
    #[inline(always)]
    pub fn ln_psd<S: Simd>(&self, simd: S, component: Component, ln_f: &[f64], out: &mut [f64]) {
        simd::map(
            simd,
            ln_f,
            out,
            #[inline(always)]
            |ln_f| simd::ln(self.select(component, self.formulas(simd::exp(ln_f)))),
        );
    }

    /// The spectra of one readout and of one test mass:
    /// a² [1 + (2 mHz / f)⁴] (2πf/c)², and a² [1 + (0.4 mHz / f)²] [1 + (f / 8 mHz)⁴] / (2πfc)².
    #[inline(always)]
    fn formulas<T: Real>(&self, f: T) -> [T; 2] {
        let f2 = f * f;
        let f4 = f * f * f * f;
        let readout = (f4 + 2e-3f64.powi(4)) / f2 * (self.readout * (TAU / SPEED_OF_LIGHT)).powi(2);
        let test_mass = (f2 + 4e-4f64.powi(2)) * (f4 * 8e-3f64.powi(-4) + 1.0) / f4
            * (self.test_mass * (1.0 / (TAU * SPEED_OF_LIGHT))).powi(2);
        [readout, test_mass]
    }

    #[inline(always)]
    fn select<T: Real>(&self, component: Component, [readout, test_mass]: [T; 2]) -> T {
        match component {
            Component::Link => readout + test_mass * self.masses_per_link,
            Component::Readout | Component::OneReadout(_) => readout,
            Component::TestMass | Component::OneTestMass(_) => test_mass,
            Component::Sky => readout * 0.0,
        }
    }
}
