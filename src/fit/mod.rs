//! From a model and data to a likelihood, an evidence and a verdict.
//!
//! | In | Is |
//! |---|---|
//! | `plain.rs` | The likelihood as the paper writes it |
//! | `general/`, `curves/` | Fast kernels and the sampler's coordinates: for any noise model, and for one or two splines |
//! | `evidence/` | The evidence of one model, with its error |
//! | `draws.rs` | Its posterior |
//! | `nodes.rs` | The sampler's jumps for a free-form spectrum |
//! | `comparison.rs` | The Bayes factor of H1 against H0 |
//! | `contest.rs`, `rivals.rs` | Many models against each other, and H1 against its rivals |
//! | `goodness.rs` | χ² |
//! | `verdict.rs` | Whether all that makes a detection |

mod comparison;
mod contest;
mod curves;
mod draws;
mod evidence;
mod general;
mod goodness;
mod nodes;
mod place;
pub mod plain;
mod rivals;
mod showing;
mod sky;
mod terms;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod upper_limit;
mod verdict;

pub use comparison::Comparison;
pub use contest::{Approximate, Contender, Demand, EvidenceSource, Integrate, LnZ, settle};
pub use curves::{OrderChain, OrderModels, OrderResult, OrderSettings};
pub use draws::{Draws, INTERVAL};
pub use evidence::{
    Approximation, Estimate, Estimation, EvidenceSettings, Goal, Problem, Subject, probabilities, quick_fit,
};
pub use goodness::{DataKind, Fit, Residual, means_over_time, place_of_misfit, residuals};
pub use place::Place;
pub use rivals::{Challenger, Opponent, RivalResult, Standing, weigh_challengers, weigh_rivals};
pub use showing::place_of_signal;
pub use upper_limit::{CREDIBILITY, UniformAmplitude};
pub use verdict::{Check, Verdict};
#[cfg(feature = "benchmarks")]
pub use {
    curves::{CurveHypothesis, CurveLikelihood},
    evidence::Posterior,
    general::Likelihood as GeneralLikelihood,
};
