//! The job file, in three passes.
//!
//! 1. **Parse.** `document` turns TOML into a flat list of keys, and `reader` gives them their types.
//! 2. **Resolve.** `resolve` goes through the sections, with one file for each, fills in the defaults, and has
//!    `checks` look at the whole. That gives a [`Job`].
//! 3. **Record.** `settings` holds every key with its final value: the job as it is printed and sent to other ranks,
//!    and the identity of its folder.

mod backgrounds;
mod checks;
mod data;
mod definition;
mod disturbances;
mod document;
mod free_form;
mod gaps;
mod grid;
mod instrument;
mod noise;
mod point;
mod reader;
mod resolve;
mod scan;
mod settings;
mod sky;
mod studies;
mod study;
mod templates;
#[cfg(test)]
mod tests;

pub(crate) use data::{CLEANING, DataFile};
pub use definition::Job;
pub(crate) use document::Document;
pub(crate) use grid::{Axis, Grid};
pub(crate) use point::{Field, Point, Variable};
pub(crate) use scan::{Entry, Scan};
pub(crate) use settings::Settings;
pub(crate) use studies::{Campaign, Generator, Refinement, SimulationSettings};
pub use study::Study;
