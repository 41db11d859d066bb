//! Binned cross-spectra, with what a model needs to predict them.

use std::cmp::Ordering;
use std::f64::consts::FRAC_1_SQRT_2;

use rand::RngExt;
use rand_distr::Gamma;
use serde::{Deserialize, Serialize};

use super::Bin;
use crate::lisa::{Complex, Component, Covariance, Transfer};
use crate::model::{BinCentres, Conventions, Frequencies};
use crate::random::{self, Stream};

/// The data of one analysis.
///
/// The likelihood does not change when the matrices of a bin are all taken to another basis, so
/// they need not be in that of X, Y, Z.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Spectra {
    pub bins: Vec<Bin>,
    pub transfer: Vec<Transfer>,
    /// The paper's P̄ in each bin.
    pub periodogram: Vec<Covariance>,
    pub conventions: Conventions,
    /// In Hz.
    pub band: [f64; 2],
    /// In seconds.
    pub duration: f64,
}

impl Spectra {
    pub fn frequencies(&self) -> Frequencies {
        Frequencies::new(self.bins.iter().map(|bin| bin.frequency), self.conventions, self.duration)
    }

    pub fn centres(&self) -> BinCentres {
        BinCentres {
            hertz: self.bins.iter().map(|bin| bin.frequency).collect(),
            band: self.band,
            duration: self.duration,
        }
    }

    /// A random data set with these spectra as its mean: complex Wishart matrices, by Bartlett's
    /// decomposition.
    pub fn draw(mut self, stream: &mut Stream) -> Self {
        for (periodogram, Bin { degrees_of_freedom: nu, .. }) in self.periodogram.iter_mut().zip(&self.bins) {
            let bartlett = Covariance::from_fn(|i, j| match i.cmp(&j) {
                Ordering::Less => Complex::ZERO,
                Ordering::Equal => stream.sample(Gamma::new(nu - i as f64, 1.0).expect("ν is above 2")).sqrt().into(),
                Ordering::Greater => Complex::new(random::normal(stream), random::normal(stream)) * FRAC_1_SQRT_2,
            });
            let factor = periodogram.cholesky().map_or(Covariance::repeat(f64::NAN.into()), |c| c.l()) * bartlett;
            *periodogram = (factor * factor.adjoint()).unscale(*nu);
        }
        self
    }

    /// The covariance in bin `j` per unit of Ω.
    pub fn per_omega(&self, j: usize) -> Covariance {
        self.transfer[j][Component::Sky] * Complex::from(self.conventions.strain_per_omega(self.bins[j].frequency))
    }
}
