//! One file or folder for each command: plan the tasks, run them, and reduce their results to tables.

mod analyze;
mod map;
mod order;
mod output;
mod realizations;
mod scan;
mod sensitivity;
mod simulate;
mod sky_maps;
mod spectrum_tables;

pub use output::Output;
pub use simulate::simulate;

use crate::engine::{Checkpoint, Halt};
use crate::error::{Error, Result};
use crate::job::{Job, Study};
use crate::runner::Runner;
use crate::task::{Task, TaskContext};

/// Carries out a study that has a folder. One of a single data set has nothing to show until all
/// its tasks are done.
pub fn run(job: &Job, runner: &mut Runner) -> Result<Option<Output>> {
    if matches!(job.study, Study::Map | Study::Realizations) {
        for name in &job.grid.overruled {
            tracing::warn!("injection.signal.{name} is not used: the default grid varies it. grid.{name} sets it.");
        }
    }
    match job.study {
        Study::Map => map::run(job, runner).map(Some),
        Study::Realizations => realizations::run(job, runner).map(Some),
        Study::Scan => scan::run(job, runner).map(Some),
        Study::Analyze => analyze::run(job, runner),
        Study::Order => order::run(job, runner),
        Study::Sensitivity => Ok(Some(sensitivity::run(job))),
        Study::Simulate => Err(Error::Input("a simulation is written to a file, not to a folder".into())),
    }
}

/// The tasks of a map or a campaign. One at the threshold stands in the injection's amplitude for it.
fn plan(job: &Job) -> Vec<Task> {
    match job.study {
        Study::Map => map::plan(job),
        Study::Scan => scan::plan(job),
        Study::Realizations => {
            [realizations::searches(job), realizations::Plan::new(job, &job.grid.points()).tasks()].concat()
        }
        _ => Vec::new(),
    }
}

/// How much work a job is.
pub enum Size {
    /// This many tasks, which are known beforehand.
    Tasks(usize),
    /// Stages that each follow from the last, and the most tasks that one has.
    Stages(usize),
    OnePiece,
}

pub fn size(job: &Job) -> Size {
    match job.study {
        Study::Map | Study::Realizations | Study::Scan => Size::Tasks(plan(job).len()),
        Study::Analyze => Size::Stages(analyze::MOST_AT_ONCE),
        Study::Order => Size::Stages(order::CHAINS),
        Study::Simulate | Study::Sensitivity => Size::OnePiece,
    }
}

/// The CPU seconds of a map or a campaign, scaled from one task of middling cost that is run here.
pub fn estimate(job: &Job) -> Result<f64> {
    let context = TaskContext::new(job);
    let mut costs: Vec<(f64, Task)> = plan(job).into_iter().map(|task| (context.cost(&task), task)).collect();
    costs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let Some((cost, typical)) = costs.get(costs.len() / 2) else { return Ok(0.0) };
    let start = std::time::Instant::now();
    if let Err(Halt::Failed(cause)) = context.compute(typical, &[], &mut Checkpoint::none()) {
        return Err(Error::Failure(format!("{} failed: {cause}", typical.describe(job))));
    }
    Ok(start.elapsed().as_secs_f64() / cost * costs.iter().map(|task| task.0).sum::<f64>())
}
