//! One file per command: plan the tasks, run them, and reduce their outcomes to tables.

mod analyze;
mod bench;
mod columns;
mod curve;
mod dataset;
mod diagnosis;
mod folder;
mod map;
mod order;
mod posteriors;
mod realizations;
mod refinement;
mod sensitivity;
mod simulate;
mod statistics;
mod surface;
mod sweep;
mod tasks;
mod thresholds;

use serde_json::Value;

pub use bench::work_from_setup;
pub use folder::{Folder, archive_name};
pub use simulate::simulate;
pub use sweep::{Context, Ending};

use crate::error::{Error, Result};
use crate::formats::{Archive, Table};
use crate::job::{Job, Study};
use bench::Bench;
use tasks::Task;

/// What a study has to show.
pub struct Findings {
    /// The record. Figures are drawn from it alone.
    pub archive: Archive,
    /// By file name.
    pub tables: Vec<(&'static str, Table)>,
    pub summary: Option<Value>,
    /// The answer, in words.
    pub verdict: String,
    pub warnings: Vec<String>,
}

impl Findings {
    pub fn new(job: &Job) -> Self {
        let mut archive = Archive::new(job.study.name(), &job.to_string());
        archive.set_text("title", &job.title);
        archive.set_number("threshold", job.threshold);
        Self { archive, tables: Vec::new(), summary: None, verdict: String::new(), warnings: Vec::new() }
    }
}

/// Carries out a study that has a folder. One that is not made of tasks has nothing to show when
/// it is stopped.
pub fn run(job: &Job, context: &mut Context) -> Result<Option<Findings>> {
    let threads = context.cluster.threads()[0];
    match job.study {
        Study::Map => map::run(job, context).map(Some),
        Study::Realizations => realizations::run(job, context).map(Some),
        Study::Analyze => context.until_stopped(job, analyze::run),
        Study::Order => context.until_stopped(job, move |job| order::run(job, threads)),
        Study::Sensitivity => Ok(Some(sensitivity::run(job))),
        Study::Simulate => Err(Error::Input("a simulation is written to a file, not to a folder".into())),
    }
}

/// The tasks of a study. A campaign at the threshold stands in the injection's amplitude for it.
fn plan(job: &Job) -> Vec<Task> {
    match job.study {
        Study::Map => map::plan(job),
        Study::Realizations => [realizations::searches(job), realizations::plan(job, &job.grid.points())].concat(),
        _ => Vec::new(),
    }
}

pub fn task_count(job: &Job) -> usize {
    plan(job).len()
}

/// The CPU seconds of a job's tasks, scaled from one of middling cost that is run here.
pub fn estimate(job: &Job) -> Result<f64> {
    let bench = Bench::new(job);
    let mut costs: Vec<(f64, Task)> = plan(job).into_iter().map(|task| (bench.cost(&task), task)).collect();
    costs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let Some((cost, typical)) = costs.get(costs.len() / 2) else { return Ok(0.0) };
    let start = std::time::Instant::now();
    bench.compute(typical).map_err(|cause| Error::Failure(format!("{} failed: {cause}", typical.describe(job))))?;
    Ok(start.elapsed().as_secs_f64() / cost * costs.iter().map(|task| task.0).sum::<f64>())
}
