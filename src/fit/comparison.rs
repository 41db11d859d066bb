//! The Bayes factor of noise plus signal against noise alone, or against a null.

use serde::{Deserialize, Serialize};

use super::evidence::{Estimate, EvidenceSettings};
use super::goodness::Fit;
use crate::sampler::Evidence;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Comparison {
    /// Under H0 and H1.
    evidences: [Evidence; 2],
    /// Of the best point under H0 and H1.
    fits: [Fit; 2],
    /// The error meets the tolerance, and both evidences pass their checks.
    pub converged: bool,
    /// Whether H0 has a signal too. The journal names a task by all this, so it is left out where it is false.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_null: bool,
}

impl Comparison {
    /// As an earlier release stored it.
    pub fn stored(evidences: [Evidence; 2], fits: [Fit; 2], converged: bool) -> Self {
        Self { evidences, fits, converged, has_null: false }
    }

    /// From the estimates under H0 and H1. Fails if ln B or its error is not a number.
    pub fn of(estimates: [&Estimate; 2], settings: &EvidenceSettings, has_null: bool) -> Result<Self, String> {
        let evidences = estimates.map(|estimate| estimate.evidence);
        let fits = estimates.map(|estimate| estimate.fit);
        let comparison = Self { evidences, fits, converged: false, has_null };
        let ln_b = comparison.ln_b();
        let error = comparison.ln_b_error();
        if !(ln_b.is_finite() && error.is_finite()) {
            return Err(format!("ln B came out as {ln_b} ± {error}"));
        }
        let passes_checks = evidences.iter().all(|evidence| evidence.failed_check.is_none());
        Ok(Self { converged: passes_checks && error <= settings.tolerance_at(ln_b), ..comparison })
    }

    pub fn h0(&self) -> Evidence {
        self.evidences[0]
    }

    pub fn h1(&self) -> Evidence {
        self.evidences[1]
    }

    pub fn ln_b(&self) -> f64 {
        self.h1().ln_z - self.h0().ln_z
    }

    pub fn ln_b_error(&self) -> f64 {
        self.h0().error.hypot(self.h1().error)
    }

    pub fn ln_b_by_stepping_stones(&self) -> f64 {
        self.h1().stepping_stones - self.h0().stepping_stones
    }

    pub fn fit_of_h1(&self) -> Fit {
        self.fits[1]
    }

    /// That of the hypothesis with the lower χ². A signal that is ahead of a null must fit by itself.
    pub fn best_fit(&self) -> Fit {
        let [h0, h1] = self.fits;
        if h1.chi2 < h0.chi2 || (self.has_null && self.ln_b() > 0.0) { h1 } else { h0 }
    }
}
