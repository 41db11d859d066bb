//! Inference for any noise model whose parameters are standard normal a priori.
//!
//! `docs/coordinates.md` derives the quadratic model and the coordinates, with the symbols used here.

mod coordinates;
mod hints;
mod information;
mod kernel;
mod likelihood;
mod peak;
mod posterior;
mod profile;
mod quadratic;
mod ratio;
mod residuals;
mod ridge;
mod survey;
#[cfg(test)]
mod tests;

pub use coordinates::{Coordinates, squares};
pub use hints::Hints;
pub use kernel::Kernel;
#[cfg(feature = "benchmarks")]
pub use likelihood::Likelihood;
pub use peak::Peak;
pub use posterior::GeneralPosterior;
