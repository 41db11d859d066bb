//! How much work a study is, before it is run.

use super::{analysis, campaign, map, order, scan};
use crate::base::error::{Error, Result};
use crate::engine::{Checkpoint, Halt};
use crate::job::{Job, Study};
use crate::task::{PointTask, Task, TaskContext};

/// The tasks of a map or a campaign. One at the threshold stands in the injection's amplitude for it.
fn plan(job: &Job) -> Vec<Task> {
    let at_points = |tasks: Vec<PointTask>| Vec::from_iter(tasks.into_iter().map(Task::AtPoint));
    match job.study {
        Study::Map => at_points(map::plan(job)),
        Study::Scan => at_points(scan::plan(job)),
        Study::Realizations => {
            let trials = campaign::Plan::new(job, &job.grid.points()).tasks();
            [at_points(campaign::searches(job)), at_points(trials), campaign::from_prior(job)].concat()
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
        // With noise alone and a free form.
        Study::Compare => Size::Stages(job.models.len() + 2),
        Study::Analyze => Size::Stages(analysis::MOST_AT_ONCE),
        Study::Order => Size::Stages(order::CHAINS),
        Study::Simulate | Study::Sensitivity => Size::OnePiece,
    }
}

/// The CPU seconds of a map or a campaign, scaled from a task of middling cost that is run here.
///
/// The first task also prepares what all tasks share. If it is short, that is much of its time, so a few more are timed instead.
pub fn estimate(job: &Job) -> Result<f64> {
    const SHORT_SECONDS: f64 = 0.5;
    const SAMPLES: usize = 8;
    let context = TaskContext::new(job);
    let mut tasks: Vec<(f64, Task)> = plan(job).into_iter().map(|task| (context.cost(&task), task)).collect();
    if tasks.is_empty() {
        return Ok(0.0);
    }
    tasks.sort_by(|a, b| a.0.total_cmp(&b.0));
    let total_cost: f64 = tasks.iter().map(|task| task.0).sum();
    let seconds_of = |task: &Task| {
        let start = std::time::Instant::now();
        match context.compute(task, &[], &mut Checkpoint::none()) {
            Err(Halt::Failed(cause)) => Err(Error::Failure(format!("{} failed: {cause}", task.describe(job)))),
            _ => Ok(start.elapsed().as_secs_f64()),
        }
    };
    let (middling_cost, middling) = &tasks[tasks.len() / 2];
    let first = seconds_of(middling)?;
    if first > SHORT_SECONDS || tasks.len() < 2 * SAMPLES {
        return Ok(first / middling_cost * total_cost);
    }
    let sample = (0..SAMPLES).map(|i| &tasks[(2 * i + 1) * tasks.len() / (2 * SAMPLES)]);
    let seconds = sample.clone().map(|task| seconds_of(&task.1)).sum::<Result<f64>>()?;
    Ok(seconds / sample.map(|task| task.0).sum::<f64>() * total_cost)
}
