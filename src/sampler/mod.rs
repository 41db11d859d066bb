//! The evidence and the posterior of any [`Target`]. Nothing here knows about LISA.
//!
//! The evidence is an integral along a path of densities p_β ∝ q e^{βU}, from a normalised base q to the posterior:
//! ln Z = ∫₀¹ E_β[U] dβ with U = ln(likelihood × prior / q). Each value of β is a rung of the ladder. A base that is
//! fitted to the posterior is called the reference. `docs/evidence.md` explains the method and gives its sources.
//!
//! | Step | | In |
//! |---|---|---|
//! | Seed | Start from the prior, or from fits along the ridges, and climb to the modes | `search`, `perturbed`, `modes`, `climb` |
//! | Test | Draw from the reference, and see how even the weights are | `search` |
//! | Adapt | If they are not, anneal the draws to the posterior, fit the reference again, and test again | `anneal`, `reference`, `bend` |
//! | Measure | Freeze the reference, and integrate on fresh draws, with as few rungs as the path needs | `measurement`, `tempering`, `proposal`, `integral` |
//! | Check | A second search must agree. If not, pool both, and check that by a larger one | `integration`, `check` |
//!
//! `integration` is the loop. It goes in short steps, and all that it holds between two steps can be saved.
//!
//! `jump` is a sampler of its own, for a model whose dimension is unknown.

mod anneal;
mod bend;
mod check;
mod climb;
mod clustering;
mod effort;
mod integral;
mod integration;
mod jump;
mod measurement;
mod mixture;
mod modes;
mod path;
mod perturbed;
mod population;
mod proposal;
mod reference;
mod run;
mod search;
mod target;
mod tempering;
#[cfg(test)]
mod tests;

pub use check::Precision;
pub use integral::{Evidence, FailedCheck};
pub use integration::{Integration, Route};
pub use jump::{Family, Jumps, WeightedDraw};
pub use mixture::Gaussian;
pub use target::{Density, Outline, OwnMoves, SamplerError, Target, Tempered};
