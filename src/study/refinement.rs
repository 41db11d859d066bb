//! Sharper thresholds: further points where the Gaussian process is least sure of the line.
//!
//! Each round is a function of the results so far, so a resumed run retraces it from the journal.

use super::surface::{Surface, Threshold};
use super::sweep::Sweep;
use super::tasks::{Finding, Task};
use crate::error::Result;
use crate::formats::text::{brief, rounded};
use crate::job::{Point, Refinement};

/// Points in one round. It does not follow the number of ranks, or the result would too.
const ROUND: usize = 8;

/// Adds findings to `done` until the thresholds are good enough. Returns a warning if they are not.
pub fn refine(sweep: &mut Sweep, settings: Refinement, done: &mut Vec<Finding>) -> Result<Option<String>> {
    let bench = sweep.bench.clone();
    let on_grid = done.len();
    let mut before = Vec::<Threshold>::new();
    loop {
        let Ok(surface) = Surface::fit(&bench, &done.iter().collect::<Vec<_>>()) else { return Ok(None) };
        let thresholds = surface.thresholds();
        let [along, across] = surface.plane.extents;
        // A process on few points can be too sure of itself, so a threshold must also stand still.
        let doubt = |threshold: &Threshold| {
            let moved = before
                .iter()
                .filter(|old| old.at[1] == threshold.at[1])
                .fold(f64::MAX, |least, old| least.min((old.at[0] - threshold.at[0]).abs()));
            (
                moved.max(threshold.error) / along.size_at(threshold.at[0]),
                threshold.error / along.size_at(threshold.at[0]),
            )
        };
        let mut doubtful: Vec<_> =
            thresholds.iter().filter(|threshold| doubt(threshold).0 > settings.accuracy).collect();
        doubtful.sort_by(|a, b| doubt(b).1.total_cmp(&doubt(a).1));
        let Some(worst) = doubtful.first().map(|threshold| doubt(threshold).1) else { return Ok(None) };

        let mut chosen: Vec<Point> = Vec::new();
        for Threshold { at, .. } in doubtful {
            let point = bench.job.grid.point([rounded(at[0], 5), at[1]]);
            let is_apart =
                |other: &Point| (surface.plane.place(other)[1] - across.fraction(at[1])).abs() > 0.5 / ROUND as f64;
            let has_room = chosen.len() < ROUND.min(on_grid + settings.most_points - done.len());
            if has_room && chosen.iter().all(is_apart) && done.iter().all(|finding| finding.point != point) {
                chosen.push(point);
            }
        }
        let findings: Vec<Finding> =
            sweep.run(&chosen.iter().cloned().map(Task::Expected).collect::<Vec<_>>())?.into_iter().flatten().collect();
        let is_stuck = chosen.is_empty() || findings.len() < chosen.len();
        done.extend(findings);
        if is_stuck {
            return Ok(Some(format!(
                "After {} further points the thresholds have not settled to refine.accuracy: the worst error is {}%. \
                 Raise refine.max_points, or lower evidence.tolerance.",
                done.len() - on_grid,
                brief(100.0 * worst),
            )));
        }
        before = thresholds;
    }
}
