//! The special case of a noise model made of one or two curves, as the paper's is.
//!
//! `docs/coordinates.md` derives the sampler's coordinates, with the symbols used here.

mod amplitudes;
mod conditional;
mod expansion;
mod fixed_knots;
mod hypothesis;
mod kernel;
mod knots;
mod likelihood;
mod normal_equations;
mod order;
mod posterior;
mod quadratic;
#[cfg(test)]
mod quadrature;
mod refit;
mod segmented;
#[cfg(test)]
mod tests;

pub use expansion::fit_with_even_knots;
pub use fixed_knots::likeness;
pub use order::{OrderChain, OrderModels, OrderResult, OrderSettings};
pub use posterior::CurvePosterior;
#[cfg(feature = "benchmarks")]
pub use {hypothesis::CurveHypothesis, likelihood::Likelihood as CurveLikelihood};
