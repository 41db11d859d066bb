//! A map's thresholds with their flags.

use super::surface::{Surface, Threshold};
use crate::fit::Check;
use crate::io::write::rows::ThresholdFlags;
use crate::job::Job;
use crate::task::PointResult;

/// A threshold with a larger relative error than this is too uncertain for that error to be trusted.
const LARGEST_ERROR: f64 = 0.05;

/// A threshold, with the flags of the points around it.
pub struct Flagged {
    pub threshold: Threshold,
    pub flags: ThresholdFlags,
}

/// Unless a refinement `is_settled`, or there was none, no error is trusted.
pub fn flagged(job: &Job, surface: &Surface, done: &[&PointResult], is_settled: bool) -> Vec<Flagged> {
    let flag = |mut threshold: Threshold| {
        threshold.error = threshold.error.hypot(surface.interpolation_error(&threshold));
        let is_precise = threshold.error <= LARGEST_ERROR * surface.plane.extents[0].size_at(threshold.at[0]);

        let point = job.grid.point(threshold.at);
        let steps = |result: &PointResult| surface.plane.steps_between(&result.point, &point);
        let nearest = |results: &[&PointResult]| results.iter().map(|result| steps(result)).fold(f64::MAX, f64::min);
        let near = |results: &[&PointResult], holds: &dyn Fn(&PointResult) -> bool| {
            let reach = 0.5 + nearest(results);
            results.iter().filter(|result| steps(result) <= reach).all(|result| holds(result))
        };
        let above: Vec<&PointResult> =
            done.iter().copied().filter(|result| result.verdict.exceeds(job.threshold)).collect();
        let flags = ThresholdFlags {
            converged: near(done, &|result| result.comparison.converged),
            in_prior: job.is_in_prior(&point) && near(done, &|result| result.pressed.is_empty()),
            good_fit: near(done, &|result| result.verdict.good_fit()),
            resolved: near(done, &|result| result.resolved),
            well_sampled: is_settled && is_precise && surface.supports(&threshold),
            is_lower_limit: threshold.rises,
            beats_rivals: near(&above, &|result| !result.verdict.fails(Check::Rivals)),
            fully_tested: near(done, &|result| result.is_fully_tested(job)),
        };
        Flagged { threshold, flags }
    };
    surface.thresholds().into_iter().map(flag).collect()
}
