//! Upper limits on the amplitude of a signal that was not detected.

use super::Weighing;
use crate::fit::CREDIBILITY;
use crate::job::Job;
use crate::model::{Background, SIGNAL};
use crate::numerics::statistics::quantiles;
use crate::study::runner::{Runner, Unfinished};
use crate::task::steps::UpperLimit;

/// The job's prior must reach this factor beyond the uniform limit on both sides, or its edge has a say.
const LEAST_ROOM: f64 = 1.5;

#[derive(Default)]
pub struct Limits {
    /// Under a prior that is uniform in Ω₀, or why there is none, if one was sought;
    pub uniform: Option<Result<f64, String>>,
    /// and under the job's, if the data set it and not the edge of that prior.
    pub own: Option<f64>,
}

impl Limits {
    pub fn of(
        job: &Job,
        Weighing { choice, model, h1, verdict, .. }: &Weighing,
        runner: &mut Runner,
    ) -> Result<Self, Unfinished> {
        let omega0 = model.signal().map(Background::amplitude).filter(|amplitude| amplitude.is_omega0());
        let is_wanted = model.null.is_none() && verdict.good_fit() && !verdict.exceeds(job.threshold);
        let Some((omega0, place)) = omega0.zip(h1.hypothesis.amplitude_of(SIGNAL)).filter(|_| is_wanted) else {
            return Ok(Self::default());
        };
        let uniform = runner.step(UpperLimit { model: choice.clone() })?;
        // With the uniform limit inside the job's prior, a far smaller share of that posterior would lie beyond its edge.
        let [low, high] = omega0.prior.ends();
        let is_inside = uniform.as_ref().is_ok_and(|limit| (LEAST_ROOM * low..high / LEAST_ROOM).contains(limit));
        Ok(Self { uniform: Some(uniform), own: is_inside.then(|| quantiles(h1.values(place), [CREDIBILITY])[0]) })
    }
}
