//! Binned cross-spectra, with what a model needs to predict them.

use super::Bin;
use crate::lisa::{Complex, Covariance, Transfer};
use crate::model::{Conventions, Frequencies};

/// The data of one analysis.
///
/// The likelihood does not change when the matrices of a bin are all taken to another basis, so
/// they need not be in that of X, Y, Z.
#[derive(Clone, Debug)]
pub struct Spectra {
    pub bins: Vec<Bin>,
    pub transfer: Vec<Transfer>,
    /// The paper's P̄ in each bin.
    pub periodogram: Vec<Covariance>,
    pub conventions: Conventions,
    /// In seconds.
    pub duration: f64,
}

impl Spectra {
    pub fn frequencies(&self) -> Frequencies {
        Frequencies::new(self.bins.iter().map(|bin| bin.frequency), self.conventions, self.duration)
    }

    /// The covariance in bin `j` per unit of Ω.
    pub fn per_omega(&self, j: usize) -> Covariance {
        self.transfer[j].strain * Complex::from(self.conventions.strain_per_omega(self.bins[j].frequency))
    }
}
