//! What one thread computes. The journal stores each task, which is also its name there, and its result.
//!
//! The unit of work is the evidence of one model on one data set, which `case.rs` computes. A study of one data set
//! makes each evidence a task (`steps.rs`). Those of a point of a map share data that the task has made itself, so
//! they travel together (`point.rs`).

mod case;
mod context;
mod cost;
mod dataset;
mod definition;
mod dispatch;
mod ledger;
mod point;
mod ranking;
mod realization;
mod remedies;
mod resolution;
mod starts;
pub mod steps;

pub use context::TaskContext;
pub use dataset::{Dataset, Removal};
pub use definition::{AnyStep, Task};
pub use dispatch::work_from_setup;
pub use point::{PointResult, PointTask};
pub use ranking::Ranking;
pub use realization::simulation;
pub use remedies::{INJECTED_TEMPLATE, Remedies};
