//! Goodness of fit.

use serde::{Deserialize, Serialize};

use super::plain::{covariances, whiten};
use crate::data::Spectra;
use crate::lisa::Covariance;
use crate::model::Hypothesis;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DataKind {
    /// The mean of the data, with no scatter, for an injection with this signal-to-noise ratio.
    Expected { snr: f64 },
    /// Measured or simulated.
    Random,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Fit {
    pub chi2: f64,
    /// Nine a bin, less the fitted parameters.
    pub degrees_of_freedom: f64,
}

impl Fit {
    /// At θ, which was fitted with this many `parameters`.
    pub fn of(hypothesis: &Hypothesis, data: &Spectra, theta: &[f64], parameters: f64) -> Self {
        let degrees_of_freedom = (9.0 * data.bins.len() as f64 - parameters).max(1.0);
        Self { chi2: chi2_by_bin(hypothesis, data, theta).iter().sum(), degrees_of_freedom }
    }

    pub fn per_degree_of_freedom(&self) -> f64 {
        self.chi2 / self.degrees_of_freedom
    }

    /// Expected data have no scatter, so all their χ² is misfit. It is too much when it would
    /// shift the χ² of real data by a standard deviation. Random data may lie five above the mean.
    pub fn is_good(&self, data: DataKind) -> bool {
        let deviation = (2.0 * self.degrees_of_freedom).sqrt();
        self.chi2
            <= match data {
                DataKind::Expected { .. } => deviation,
                DataKind::Random => self.degrees_of_freedom + 5.0 * deviation,
            }
    }
}

/// ν ‖C^-½ P̄ C^-½ − I‖² in each bin, which has a mean of 9 for random data that fit.
pub fn chi2_by_bin(hypothesis: &Hypothesis, data: &Spectra, theta: &[f64]) -> Vec<f64> {
    let covariances = covariances(hypothesis, data, theta);
    let term = |j: usize| {
        let residual = whiten([data.periodogram[j]], &covariances[j])[0] - Covariance::identity();
        data.bins[j].own_freedom() * residual.norm_squared()
    };
    (0..data.bins.len()).map(term).collect()
}
