//! The one path from a model and a data set to an evidence with its error.
//!
//! 1. `laplace` climbs to the peak of the posterior, and approximates ln Z there. For a model that is far behind or
//!    far ahead of its opponent, that is the end.
//! 2. `posterior` builds the sampler's coordinates on that peak.
//! 3. `estimation` runs the sampler until ln Z is as precise as was asked. Where a hypothesis is the mean of several,
//!    it does so for each, and `estimate` pools them.

mod estimate;
mod estimation;
mod laplace;
mod posterior;
mod settings;

pub use estimate::{Estimate, probabilities};
pub use estimation::{Estimation, Goal, Problem, Subject};
pub use laplace::Approximation;
#[cfg(feature = "benchmarks")]
pub use posterior::Posterior;
pub use posterior::quick_fit;
pub use settings::EvidenceSettings;
