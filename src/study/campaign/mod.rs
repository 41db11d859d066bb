//! `sgwb realizations`: Bayes factors of random data sets, and how often they are detections.

mod coverage;
mod plan;
mod rates;

pub use coverage::Coverage;
pub use plan::{Plan, from_prior, searches};
pub use rates::{Rate, Rates, Trial};

use std::sync::Arc;

use super::Runner;
use super::faults::Faults;
use super::rows::{bayes_factor_row, verdict_row};
use crate::base::error::Result;
use crate::io::write::rows::{CleaningRow, Row};
use crate::job::{Job, Point};
use crate::task::{PointResult, Ranking};

pub struct Campaign {
    /// How many points have a signal.
    pub points: usize,
    pub trials: Vec<Trial>,
    pub rates: Rates,
    /// Of the draws from the prior, if there are any.
    pub coverage: Option<Coverage>,
    /// Of the search for the thresholds, and of the trials.
    pub search_faults: Faults,
    pub faults: Faults,
}

pub fn run(job: &Job, runner: &mut Runner) -> Result<Campaign> {
    let mut points = job.grid.points();
    let mut search_faults = Faults::default();
    if job.grid.at_threshold {
        let found: Vec<PointResult> = runner.points(&searches(job))?.into_iter().flatten().collect();
        search_faults = Faults::of(runner, &found)?;
        points = found.into_iter().map(|result| result.point).collect();
    }

    let plan = Plan::new(job, &points);
    let shared: Vec<Arc<Point>> = plan.points.iter().cloned().map(Arc::new).collect();
    let mut trials = Vec::new();
    let mut faults = Faults::default();
    runner.each_point(plan.count, &|task| plan.task(task), |task, result| {
        let Some(result) = result else { return };
        faults.add(job, &result);
        trials.push(Trial {
            point: Arc::clone(&shared[plan.place(task)]),
            number: plan.number(task),
            numbers: bayes_factor_row(job, &result),
            verdict: verdict_row(job, &result),
            // Results that are older than these columns were never searched.
            found: result.found.unwrap_or_else(CleaningRow::missing),
        });
    })?;
    let mut rankings: Vec<Ranking> = Vec::new();
    if job.campaign.from_prior > 0 {
        rankings.extend(runner.run(&from_prior(job))?.into_iter().flatten());
    }
    Ok(Campaign {
        points: points.len(),
        rates: Rates::of(job, &trials),
        trials,
        coverage: (!rankings.is_empty()).then(|| Coverage::of(&runner.context, &rankings)).transpose()?,
        search_faults,
        faults: faults.with_remedies(runner)?,
    })
}
