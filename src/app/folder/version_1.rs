//! The tasks and results of a journal of format version 1, and their migration.
//!
//! They are in bincode, which knows fields and variants by their order. So these types are frozen
//! copies, and must never change.

use serde::Deserialize;

use crate::engine::{named, wire};
use crate::fit::{Comparison, DataKind, Fit, Verdict};
use crate::job::{self, Job};
use crate::sampler::{self, FailedCheck};
use crate::task::{self, PointResult, PointTask, Ranking};

/// The values of the signal's parameters, then the duration.
#[derive(Deserialize)]
struct Point(Vec<f64>);

#[derive(Deserialize)]
enum Task {
    Expected(Point),
    Threshold(Point, f64),
    Realization(Point, usize),
    FromPrior(usize),
}

#[derive(Deserialize)]
struct Outcome {
    point: Point,
    snr: f64,
    resolved: bool,
    evidences: [Evidence; 2],
    /// χ² and its degrees of freedom.
    fits: [[f64; 2]; 2],
    converged: bool,
    ranks: Vec<f64>,
}

#[derive(Deserialize)]
struct Evidence {
    ln_z: f64,
    error: f64,
    stepping_stones: f64,
    failed_check: Option<u32>,
    rungs: u32,
    calls: u64,
}

/// The encoded task and result of today.
pub fn migrate(job: &Job, task: &[u8], outcome: &[u8]) -> Result<[Vec<u8>; 2], String> {
    let result = read(job, task, outcome)?;
    let task = match wire::decode(task)? {
        Task::Expected(point) => PointTask::Expected { point: point.named(job)? },
        Task::Threshold(point, ln_b) => PointTask::Threshold { point: point.named(job)?, ln_b },
        Task::Realization(point, number) => PointTask::Realization { point: point.named(job)?, number },
        Task::FromPrior(number) => {
            let Outcome { ranks, converged, .. } = wire::decode(outcome)?;
            let ranking = Ranking { ranks, converged, good_fit: result.verdict.good_fit() };
            return Ok([named::encode(&task::Task::FromPrior { number }), named::encode(&ranking)]);
        }
    };
    Ok([named::encode(&task), named::encode(&result)])
}

/// The result keeps the verdict of its own day, and shows that later checks are missing.
pub fn read(job: &Job, task: &[u8], outcome: &[u8]) -> Result<PointResult, String> {
    let Outcome { point, snr, resolved, evidences, fits, converged, .. } = wire::decode(outcome)?;
    let kind = match wire::decode(task)? {
        Task::Expected(_) | Task::Threshold(..) => DataKind::Expected { snr },
        Task::Realization(..) | Task::FromPrior(_) => DataKind::Random,
    };
    let fits = fits.map(|[chi2, degrees_of_freedom]| Fit::new(chi2, degrees_of_freedom));
    let comparison = Comparison::stored(evidences.map(Evidence::today), fits, converged);
    let verdict = Verdict::of_fit_alone(&comparison, kind);
    Ok(PointResult { point: point.named(job)?, snr, resolved, comparison, verdict, found: None, pressed: Vec::new() })
}

impl Point {
    fn named(&self, job: &Job) -> Result<job::Point, String> {
        let mut point = job.grid.origin();
        let Some((&duration, signal)) = self.0.split_last().filter(|split| split.1.len() == point.signal.len()) else {
            return Err("its signal has other parameters than the job's".into());
        };
        point.signal.values_mut().zip(signal).for_each(|(value, &stored)| *value = stored);
        Ok(job::Point { duration, ..point })
    }
}

impl Evidence {
    fn today(self) -> sampler::Evidence {
        let Self { ln_z, error, stepping_stones, failed_check, rungs, calls } = self;
        let failed_check = failed_check.map(|number| match number {
            0 => FailedCheck::Unmixed,
            1 => FailedCheck::Drifting,
            _ => FailedCheck::Inconsistent,
        });
        sampler::Evidence { ln_z, error, stepping_stones, failed_check, rungs, calls }
    }
}
