//! How precise an evidence is to be, and what it may cost.

use crate::sampler::Route;

const BUDGET_OF_OTHERS: u64 = 2_000_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct EvidenceSettings {
    pub route: Route,
    /// The standard error of ln B to reach,
    pub tolerance: f64,
    /// or this fraction of ln B, where that is larger.
    pub relative_tolerance: f64,
    /// Likelihood calls after which one hypothesis gives up.
    pub budget: u64,
    /// The effective number of draws that a posterior is to have.
    pub draws: usize,
}

impl Default for EvidenceSettings {
    fn default() -> Self {
        Self { route: Route::Fitted, tolerance: 0.1, relative_tolerance: 0.01, budget: 50_000_000, draws: 1000 }
    }
}

impl EvidenceSettings {
    /// An evidence that turns out to need a lower tolerance is integrated again, to this share of that.
    pub const MARGIN: f64 = 0.9;

    /// For a model other than the job's own H0 and H1. One that is far off could take any number of calls.
    pub fn for_other_model(self) -> Self {
        Self { route: Route::Fitted, budget: self.budget.min(BUDGET_OF_OTHERS), ..self }
    }

    pub fn tolerance_at(&self, ln_b: f64) -> f64 {
        self.tolerance.max(self.relative_tolerance * ln_b.abs())
    }
}
