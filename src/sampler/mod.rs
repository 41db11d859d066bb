//! Bayesian evidence by parallel tempering, for any [`Target`]. Nothing here knows about LISA.
//!
//! The evidence is an integral along a path of densities p_β ∝ q e^{βU}, from a normalised base q
//! to the posterior: ln Z = ∫₀¹ E_β[U] dβ with U = ln(likelihood × prior / q).
//!
//! 1. `anneal` walks a population along a path. That places the rungs and fits their proposals.
//! 2. `reference` fits a base close to the posterior, which makes the path short.
//! 3. `tempering` freezes all of it and runs independent replicas of the ladder.
//! 4. `integral` turns their tallies into ln Z, an error bar and a verdict.
//! 5. `repeats` does it all again where a search can miss a mode.
//!
//! `jump` is a sampler of its own, for a model whose dimension is unknown.

mod anneal;
mod clustering;
mod integral;
mod integration;
mod jump;
mod mixture;
mod path;
mod proposal;
mod reference;
mod repeats;
mod target;
mod tempering;
#[cfg(test)]
mod tests;

pub use integral::Evidence;
pub use integration::{Integration, Route};
pub use jump::{Family, Jumps, Weighed};
pub use repeats::Repeats;
pub use target::{Density, Guess, SamplerError, Target};
