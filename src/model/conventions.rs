//! The constants that turn an energy density into a strain spectrum.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

/// In metres.
const MEGAPARSEC: f64 = 3.085_677_581_491_367e22;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Conventions {
    /// In km/s/Mpc.
    pub hubble: f64,
    /// The frequency f₀ at which a power law has the amplitude Ω₀, in Hz.
    pub pivot: f64,
}

impl Default for Conventions {
    fn default() -> Self {
        Self { hubble: 67.4, pivot: 0.003_162_277_660_168_379_4 }
    }
}

impl Conventions {
    /// H₀ over 100 km/s/Mpc.
    pub fn h(&self) -> f64 {
        self.hubble / 100.0
    }

    /// S_h / Ω = 3 H₀² / (4π² f³), in 1/Hz.
    pub fn strain_per_omega(&self, f: f64) -> f64 {
        3.0 * (self.hubble * 1e3 / MEGAPARSEC).powi(2) / (4.0 * PI * PI * f.powi(3))
    }
}
