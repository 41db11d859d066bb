//! The tasks of a sweep, and how one is computed.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Instant;

use serde::{Deserialize, Serialize};

use crate::data::{Forecast, Spectra};
use crate::engine::{Work, wire};
use crate::error::{Error, Result};
use crate::inference::{Comparison, Hypotheses, compare};
use crate::job::{Job, Point, Study};
use crate::model::Templates;
use crate::random;

/// The journal stores a task as its name, so new kinds go at the end.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Task {
    /// The averaged Bayes factor: that of the expected data.
    Expected(Point),
}

/// What every task finds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Finding {
    pub point: Point,
    pub snr: f64,
    pub comparison: Comparison,
}

impl Task {
    pub fn describe(&self, job: &Job) -> String {
        match self {
            Self::Expected(point) => format!("the point {}", job.grid.describe(point)),
        }
    }
}

/// What the threads of one rank share.
pub struct Bench {
    pub job: Job,
    hypotheses: Hypotheses,
    /// By the bits of the duration.
    forecasts: Mutex<HashMap<u64, Arc<OnceLock<Result<Arc<Forecast>, String>>>>>,
}

impl Bench {
    pub fn new(job: &Job) -> Arc<Self> {
        Arc::new(Self { job: job.clone(), hypotheses: job.hypotheses(), forecasts: Mutex::default() })
    }

    pub fn work(self: Arc<Self>) -> Work {
        Arc::new(move |task| Ok(wire::encode(&self.compute(&wire::decode(task)?)?)))
    }

    /// What a worker needs to build the same bench.
    pub fn setup(&self) -> Vec<u8> {
        wire::encode(&(self.job.study, self.job.to_string()))
    }

    pub fn forecast(&self, point: &Point) -> Result<Arc<Forecast>, String> {
        let cell = Arc::clone(
            self.forecasts
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .entry(point.duration().to_bits())
                .or_default(),
        );
        let make =
            || Forecast::new(&self.job.observation_at(point), self.job.conventions, &self.job.injection).map(Arc::new);
        cell.get_or_init(make).clone()
    }

    pub fn snr(&self, point: &Point) -> Result<f64, String> {
        Ok(self.forecast(point)?.snr(&self.job.injection.signal.with(&point.0)))
    }

    /// Relative to other tasks. A loud signal takes more temperatures to reach.
    pub fn cost(&self, task: &Task) -> f64 {
        match task {
            Task::Expected(point) => {
                1.0 + 0.01 * self.snr(point).ok().filter(|snr| snr.is_finite()).unwrap_or(0.0).ln_1p().powi(2)
            }
        }
    }

    fn compute(&self, task: &Task) -> Result<Finding, String> {
        match task {
            Task::Expected(point) => self.expected(point),
        }
    }

    fn expected(&self, point: &Point) -> Result<Finding, String> {
        let data = self.forecast(point)?.expected(&self.job.injection.signal.with(&point.0));
        self.weigh(point, &data, "expected")
    }

    /// Both evidences of `data`, on streams named by the `purpose` and the point.
    fn weigh(&self, point: &Point, data: &Spectra, purpose: &str) -> Result<Finding, String> {
        let streams = ["H0", "H1"].map(|h| random::stream(self.job.seed, &format!("{purpose} {h}"), &point.0));
        let comparison =
            compare(&self.hypotheses, data, &self.job.evidence, streams).map_err(|cause| cause.to_string())?;
        if !(comparison.ln_b().is_finite() && comparison.ln_b_error().is_finite()) {
            return Err(format!("ln B came out as {} ± {}", comparison.ln_b(), comparison.ln_b_error()));
        }
        Ok(Finding { point: point.clone(), snr: self.snr(point)?, comparison })
    }
}

/// The work of a worker rank, from the coordinator's [`Bench::setup`].
pub fn work_from_setup(setup: &[u8], templates: &Templates) -> Result<Work> {
    let (study, text): (Study, String) = wire::decode(setup).map_err(Error::Failure)?;
    Ok(Bench::new(&Job::parse(study, &text, templates)?).work())
}

/// The CPU seconds of a job's tasks, scaled from one that is run here.
pub fn estimate(job: &Job) -> Result<f64> {
    let (bench, mut tasks) = (Bench::new(job), super::plan(job));
    tasks.sort_by_cached_key(|task| bench.cost(task).to_bits());
    let Some(typical) = tasks.get(tasks.len() / 2) else { return Ok(0.0) };
    let start = Instant::now();
    bench.compute(typical).map_err(|cause| Error::Failure(format!("{} failed: {cause}", typical.describe(job))))?;
    let rate = start.elapsed().as_secs_f64() / bench.cost(typical);
    Ok(rate * tasks.iter().map(|task| bench.cost(task)).sum::<f64>())
}
