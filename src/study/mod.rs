//! One file per command: plan the tasks, run them, and reduce their outcomes to tables.

mod columns;
mod folder;
mod map;
mod sensitivity;
mod surface;
mod sweep;
mod tasks;

pub use folder::{Folder, archive_name};
pub use sweep::{Context, Ending};
pub use tasks::{estimate, work_from_setup};

use crate::error::Result;
use crate::formats::{Archive, Table};
use crate::job::{Job, Study};

/// What a study has to show.
pub struct Findings {
    /// The record. Figures are drawn from it alone.
    pub archive: Archive,
    /// By file name.
    pub tables: Vec<(&'static str, Table)>,
    /// The answer, in words.
    pub verdict: String,
    pub warnings: Vec<String>,
}

impl Findings {
    fn new(job: &Job) -> Self {
        let mut archive = Archive::new(job.study.name(), &job.to_string());
        archive.set_text("title", &job.title);
        archive.set_number("threshold", job.threshold);
        Self { archive, tables: Vec::new(), verdict: String::new(), warnings: Vec::new() }
    }
}

/// Carries out the study of `job`.
pub fn run(job: &Job, context: &mut Context) -> Result<Findings> {
    match job.study {
        Study::Map => map::run(job, context),
        Study::Sensitivity => Ok(sensitivity::run(job)),
    }
}

pub fn task_count(job: &Job) -> usize {
    plan(job).len()
}

/// The tasks that the study starts with.
fn plan(job: &Job) -> Vec<tasks::Task> {
    match job.study {
        Study::Map => map::plan(job),
        Study::Sensitivity => Vec::new(),
    }
}
