//! The likelihood, and the comparison of noise alone (H0) with noise plus signal (H1).

mod amplitudes;
mod anchor;
mod comparison;
mod fit;
mod kernel;
mod likelihood;
mod plain;
mod posterior;
#[cfg(test)]
mod tests;

pub use comparison::{Comparison, EvidenceSettings, Hypotheses, compare};
