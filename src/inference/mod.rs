//! The likelihood, and the comparison of noise alone (H0) with noise plus signal (H1).

mod amplitudes;
mod anchor;
mod comparison;
mod fit;
mod kernel;
mod knots;
mod likelihood;
mod normal_equations;
mod order;
pub mod plain;
mod posterior;
mod power_law;
mod quadratic;
#[cfg(test)]
mod tests;

pub use anchor::rough_fit;
pub use comparison::{Comparison, EvidenceSettings, Hypotheses, Inference, compare};
pub use fit::{Fit, chi2_by_bin};
pub use order::{OrderChain, OrderSettings, sample_orders};
#[cfg(feature = "benchmarks")]
pub use {likelihood::Likelihood, posterior::Posterior};
