//! The data sets of a campaign.

use crate::job::{Job, Point};
use crate::task::{PointTask, Task};

/// For the amplitudes at the threshold, if the campaign is to be there.
pub fn searches(job: &Job) -> Vec<PointTask> {
    let points = if job.grid.at_threshold && job.campaign.per_point > 0 { job.grid.points() } else { Vec::new() };
    points.into_iter().map(|point| PointTask::Threshold { point, ln_b: job.threshold.ln() }).collect()
}

pub fn from_prior(job: &Job) -> Vec<Task> {
    (0..job.campaign.from_prior).map(|number| Task::FromPrior { number }).collect()
}

/// The data sets with a signal at each point, and then those of noise alone.
pub struct Plan {
    pub points: Vec<Point>,
    /// The number of the first task at each point.
    starts: Vec<usize>,
    pub count: usize,
}

impl Plan {
    pub fn new(job: &Job, with_signal: &[Point]) -> Self {
        let campaign = job.campaign;
        let noise_only = job.grid.noise_only_points();
        let signals = with_signal
            .iter()
            .filter(|point| !noise_only.contains(point))
            .map(|point| (point.clone(), campaign.per_point));
        // A grid that holds a point with no signal shares its data sets with those of noise alone.
        let shared = |point: &Point| if with_signal.contains(point) { campaign.per_point } else { 0 };
        let noises = noise_only.iter().map(|point| (point.clone(), campaign.noise_only.max(shared(point))));
        let mut plan = Self { points: Vec::new(), starts: Vec::new(), count: 0 };
        for (point, count) in signals.chain(noises) {
            plan.points.push(point);
            plan.starts.push(plan.count);
            plan.count += count;
        }
        plan
    }

    /// The place among the points of the task with this number.
    pub fn place(&self, task: usize) -> usize {
        self.starts.partition_point(|&start| start <= task) - 1
    }

    /// Its number among the data sets of its point.
    pub fn number(&self, task: usize) -> usize {
        task - self.starts[self.place(task)]
    }

    pub fn task(&self, task: usize) -> PointTask {
        PointTask::Realization { point: self.points[self.place(task)].clone(), number: self.number(task) }
    }

    pub fn tasks(&self) -> Vec<PointTask> {
        (0..self.count).map(|task| self.task(task)).collect()
    }
}
