//! Bayesian evidence by parallel tempering, for any [`Target`]. Nothing here knows about LISA.
//!
//! The evidence is an integral along a path of densities p_β ∝ q e^{βU}, from a normalised base q
//! to the posterior: ln Z = ∫₀¹ E_β[U] dβ with U = ln(likelihood × prior / q). Each value of β is
//! a rung of the ladder. `docs/evidence.md` explains the method and gives its sources.
//!
//! 1. `search` finds the posterior and fits a `reference` close to it, which makes the path short. Where a peak
//!    may be remote, `summit` climbs in search of it.
//! 2. `anneal` walks a `population` along the path. That places the rungs and fits their proposals.
//! 3. `measurement` freezes all of it and runs independent replicas of parallel `tempering`.
//! 4. `integral` turns their tallies into ln Z and an error bar, and checks them.
//!
//! Many posteriors are simple, so the first attempt may be a quick one, with few walkers. It gives way to a
//! thorough one unless its reference turns out good. Many data sets of one kind can share a `head_start` for it.
//!
//! `integration` takes these in turn, and `repeats` does it all again where a search can miss a
//! mode. Both go in short steps, and all that they hold between two steps can be saved.
//!
//! `jump` is a sampler of its own, for a model whose dimension is unknown.

mod anneal;
mod clustering;
mod head_start;
mod integral;
mod integration;
mod jump;
mod measurement;
mod mixture;
mod path;
mod population;
mod proposal;
mod reference;
mod repeats;
mod search;
mod summit;
mod target;
mod tempering;
#[cfg(test)]
mod tests;

pub use integral::{Evidence, FailedCheck};
pub use integration::{Method, Route};
pub use jump::{Family, Jumps, WeightedDraw};
pub use mixture::Gaussian;
pub use population::Effort;
pub use repeats::Repeats;
pub use target::{Density, Guess, HeadStart, SamplerError, Sketch, Target};
