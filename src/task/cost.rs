//! What a task is likely to cost, so that the longest can be handed out first.

use super::steps::Sample;
use super::{AnyStep, PointTask, Task, TaskContext};
use crate::job::{Generator, Point};
use crate::model::{Part, Role};

impl TaskContext {
    /// Relative to a quiet point of a map. A loud signal takes more temperatures to reach.
    pub fn cost(&self, task: &Task) -> f64 {
        let evidences =
            |point| 1.0 + 0.01 * self.snr(point).ok().filter(|snr| snr.is_finite()).unwrap_or(0.0).ln_1p().powi(2);
        match task {
            Task::AtPoint(PointTask::Expected { point }) => evidences(point),
            Task::AtPoint(PointTask::Threshold { .. }) => 4.0,
            Task::FromPrior { .. } => 2.0,
            Task::AtPoint(PointTask::Realization { point, .. }) => evidences(point) + self.cost_of_drawing(point),
            Task::OnData { step: AnyStep::Sample(Sample { with_signal: true, model, .. }), .. } => {
                let model = self.model(&self.job.grid.origin(), &model.in_role(Role::H1));
                let free = |part: &Part| part.parameters().filter(|parameter| parameter.is_free()).count();
                2.0 + model.map_or(0, |model| model.parts().map(free).sum()) as f64
            }
            Task::Data { .. } | Task::Remedies { .. } | Task::OnData { .. } => 1.0,
        }
    }

    fn cost_of_drawing(&self, point: &Point) -> f64 {
        if self.job.campaign.generator == Generator::Spectral {
            return 0.0;
        }
        let has_sky = point.has_signal() || !self.job.injection.foregrounds.is_empty();
        let per_million_samples =
            15.0 + if has_sky { 10.0 + 0.1 * self.job.simulation.nside.pow(2) as f64 } else { 0.0 };
        per_million_samples * 1e-6 * point.duration / self.job.observation.sampling
    }
}
