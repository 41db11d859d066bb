//! `sgwb realizations`: Bayes factors of random data sets, and how often they are detections.

mod coverage;

use serde_json::{Value, json};

use super::Output;
use crate::error::Result;
use crate::formats::rows::{BayesFactorRow, CleaningRow, Row, VerdictRow};
use crate::formats::text::brief;
use crate::formats::{Array, Table, Values};
use crate::job::{Job, Point};
use crate::runner::Runner;
use crate::statistics::{binomial_interval, moments};
use crate::tables::{self, bayes_factor_row, point_columns, verdict_row};
use crate::task::{PointResult, Task};

/// With no more points than this, the rate at each is shown.
const MOST_LISTED: usize = 20;

pub fn searches(job: &Job) -> Vec<Task> {
    let points = if job.grid.at_threshold && job.campaign.per_point > 0 { job.grid.points() } else { Vec::new() };
    points.into_iter().map(|point| Task::Threshold { point, ln_b: job.threshold.ln() }).collect()
}

/// The data sets with a signal at each of `points`, then those of noise alone, then those from the prior.
pub fn plan(job: &Job, points: &[Point]) -> Vec<Task> {
    let campaign = job.campaign;
    let noise_only = job.grid.noise_only_points();
    let mut tasks = Vec::new();
    let mut add = |point: &Point, count| {
        tasks.extend((0..count).map(|number| Task::Realization { point: point.clone(), number }))
    };
    for point in points.iter().filter(|point| !noise_only.contains(point)) {
        add(point, campaign.per_point);
    }
    for point in &noise_only {
        // A grid that holds a point with no signal shares its data sets with those of noise alone.
        add(point, campaign.noise_only.max(if points.contains(point) { campaign.per_point } else { 0 }));
    }
    tasks.extend((0..campaign.from_prior).map(|number| Task::FromPrior { number }));
    tasks
}

pub fn run(job: &Job, runner: &mut Runner) -> Result<Output> {
    let mut output = Output::new(job);
    let mut points = job.grid.points();
    if job.grid.at_threshold {
        let found: Vec<PointResult> = runner.points(&searches(job))?.into_iter().flatten().collect();
        let warnings = tables::warnings(&runner.context, &found.iter().collect::<Vec<_>>());
        output.warnings =
            warnings.iter().map(|warning| format!("In the search for the thresholds, {warning}")).collect();
        points = found.into_iter().map(|result| result.point).collect();
    }
    let tasks = plan(job, &points);
    let results = runner.points(&tasks)?;
    let mut numbers = Vec::new();
    let mut done = Vec::new();
    let mut from_prior = Vec::new();
    for (task, result) in tasks.iter().zip(&results) {
        match (task, result) {
            (Task::Realization { number, .. }, Some(result)) => {
                numbers.push(*number);
                done.push(result);
            }
            (_, result) => from_prior.extend(result),
        }
    }

    add_table(job, &done, numbers, &mut output);
    output.warnings.extend(tables::warnings(&runner.context, &done));
    let mut summary = rates(job, &done, points.len() <= MOST_LISTED, &mut output.answer);
    if !from_prior.is_empty() {
        summary["coverage"] = coverage::test(&runner.context, &from_prior, &mut output)?;
    }
    output.summary = Some(summary);
    Ok(output)
}

fn add_table(job: &Job, done: &[&PointResult], numbers: Vec<usize>, output: &mut Output) {
    // Results that are older than these columns were never searched.
    let found: Vec<CleaningRow> = done.iter().map(|result| result.found.unwrap_or_else(CleaningRow::missing)).collect();
    let columns = [
        point_columns(job, done),
        vec![Array::new("realization", "its number at its point", Values::whole(numbers))],
        BayesFactorRow::columns(&done.iter().map(|result| bayes_factor_row(job, result)).collect::<Vec<_>>()),
        VerdictRow::columns(&done.iter().map(|result| verdict_row(job, result)).collect::<Vec<_>>()),
        if job.campaign.simulates_for(job.study) { CleaningRow::columns(&found) } else { Vec::new() },
        tables::validity_if_any(job, done.iter().map(|result| &result.point)),
    ]
    .concat();
    output.file.set_text("amplitude", job.injection.signal.parameters[0].name);
    output.file.add("", [Array::new("row", "row of the table", Values::whole(0..done.len()))], columns.clone());
    output.tables.push(("realizations.csv", Table(columns)));
}

/// The summary of all data sets and of those at each point. It is also added to `text`.
fn rates(job: &Job, done: &[&PointResult], lists_points: bool, text: &mut String) -> Value {
    let (signal, noise): (Vec<&PointResult>, Vec<&PointResult>) =
        done.iter().partition(|result| result.point.has_signal());
    let mut summary = json!({
        "threshold": job.threshold,
        "noise_model": job.noise.kind.name,
        "detection": rate(job, &signal, "Detections", text),
        "false_alarm": rate(job, &noise, "False alarms", text),
    });
    let at_point = |group: &[&PointResult]| {
        let point = &group[0].point;
        let mut line = String::new();
        let mut entry = rate(job, group, &format!("  {}", job.grid.describe(point)), &mut line);
        job.grid.axes.iter().for_each(|axis| entry[axis.parameter().name] = point.get(&axis.variable).into());
        *text += if lists_points { &line } else { "" };
        entry
    };
    // False alarms too depend on the duration or the noise model, where the grid varies it.
    let by_point = if job.grid.noise_only_points().len() > 1 { done } else { &signal };
    summary["points"] = by_point.chunk_by(|a, b| a.point == b.point).map(at_point).collect();
    summary
}

/// How many of `group` are detections. Also adds a line that begins with `name` to `text`.
fn rate(job: &Job, group: &[&PointResult], name: &str, text: &mut String) -> Value {
    let trials = group.len();
    let count = group.iter().filter(|result| result.verdict.detected(job.threshold)).count();
    if trials == 0 {
        return Value::Null;
    }
    let rate = count as f64 / trials as f64;
    let [low, high] = binomial_interval(count, trials);
    let [mean, spread] = moments(&group.iter().map(|result| result.comparison.ln_b()).collect::<Vec<_>>());
    let [percent, from, to] = [rate, low, high].map(|fraction| brief(100.0 * fraction));
    let scatter = if trials > 1 { format!(" with a spread of {spread:.2}") } else { String::new() };
    *text +=
        &format!("{name}: {count} of {trials}, {percent}% (95% interval {from} to {to}%); ln B = {mean:.2}{scatter}\n");
    json!({ "count": count, "trials": trials, "rate": rate, "low": low, "high": high, "ln_b_mean": mean, "ln_b_spread": spread })
}
