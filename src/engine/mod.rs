//! Runs tasks on threads and MPI ranks, and remembers the finished ones. Nothing here knows any
//! physics: a task and its outcome are bytes.
//!
//! One coordinator hands out batches on demand, computes on its own threads too, and is the only
//! writer. Its decisions are those of the `scheduler`, a state machine with no I/O.

mod cluster;
mod coordinator;
mod journal;
mod launch;
mod lease;
mod ledger;
mod message;
#[cfg(feature = "mpi")]
mod mpi;
mod pool;
mod replay;
mod scheduler;
mod stop;
#[cfg(test)]
mod tests;
pub mod wire;

pub use cluster::{Cluster, Role};
pub use coordinator::{Engine, Planned, Progress};
pub use lease::Lease;
pub use ledger::{History, Ledger};
pub use pool::Work;
pub use replay::predicted_efficiency;
pub use stop::{Stop, StopReason};
