//! `sgwb realizations`: Bayes factors of random data sets, and how often they pass the threshold.

use std::fmt::Write;

use serde_json::{Value, json};

use super::columns::{Judge, point_columns};
use super::statistics::{binomial_interval, moments, uniformity};
use super::sweep::Sweep;
use super::tasks::{Finding, Task};
use super::{Context, Findings};
use crate::error::Result;
use crate::formats::text::brief;
use crate::formats::{Array, Table, Values};
use crate::job::{Job, Point};
use crate::model::Hypothesis;

pub fn searches(job: &Job) -> Vec<Task> {
    let points = if job.grid.at_threshold && job.campaign.per_point > 0 { job.grid.points() } else { Vec::new() };
    points.into_iter().map(|point| Task::Threshold(point, job.threshold.ln())).collect()
}

/// The data sets with a signal at each of `points`, then those of noise alone, then those from the prior.
pub fn plan(job: &Job, points: &[Point]) -> Vec<Task> {
    let campaign = job.campaign;
    let silences = job.grid.silences();
    // A grid that holds a silent point itself shares its data sets with those of noise alone.
    let noise_only = |silence| campaign.noise_only.max(if points.contains(silence) { campaign.per_point } else { 0 });
    let counts = points
        .iter()
        .filter(|point| !silences.contains(point))
        .map(|point| (point, campaign.per_point))
        .chain(silences.iter().map(|silence| (silence, noise_only(silence))));
    let realizations =
        counts.flat_map(|(point, count)| (0..count).map(|number| Task::Realization(point.clone(), number)));
    realizations.chain((0..campaign.from_prior).map(Task::FromPrior)).collect()
}

pub fn run(job: &Job, context: &mut Context) -> Result<Findings> {
    let mut sweep = Sweep::new(job, context)?;
    let mut findings = Findings::new(job);
    let mut points = job.grid.points();
    if job.grid.at_threshold {
        let found: Vec<Finding> = sweep.run(&searches(job))?.into_iter().flatten().collect();
        let warnings = Judge { job, expected_data: true }.warnings(&found.iter().collect::<Vec<_>>());
        findings.warnings =
            warnings.iter().map(|warning| format!("In the search for the thresholds, {warning}")).collect();
        points = found.into_iter().map(|finding| finding.point).collect();
    }
    let tasks = plan(job, &points);
    let outcomes = sweep.run(&tasks)?;
    let mut numbers = Vec::new();
    let mut done = Vec::new();
    let mut calibrations = Vec::new();
    for (task, finding) in tasks.iter().zip(&outcomes) {
        match (task, finding) {
            (Task::Realization(_, number), Some(finding)) => {
                numbers.push(*number);
                done.push(finding);
            }
            (_, finding) => calibrations.extend(finding),
        }
    }

    let judge = Judge { job, expected_data: false };
    let columns = [
        point_columns(job, &done.iter().map(|finding| &finding.point).collect::<Vec<_>>()),
        vec![Array::new("realization", "its number at its point", Values::whole(numbers))],
        judge.columns(&done.iter().copied().map(Some).collect::<Vec<_>>()),
        vec![Array::new(
            "detected",
            "B is above the threshold, and the model fits",
            Values::flag(done.iter().map(|f| judge.detects(&f.comparison))),
        )],
    ]
    .concat();
    findings.archive.add("", [Array::new("row", "row of the table", Values::whole(0..done.len()))], columns.clone());
    findings.tables.push(("realizations.csv", Table(columns)));
    findings.warnings.extend(judge.warnings(&done));

    let (noise, signal): (Vec<&Finding>, Vec<&Finding>) = done.iter().partition(|finding| finding.point.0[0] == 0.0);
    let mut summary = json!({
        "threshold": job.threshold,
        "detection": rate(judge, &signal, "Detections", &mut findings.verdict),
        "false_alarm": rate(judge, &noise, "False alarms", &mut findings.verdict),
    });
    let at_point = |group: &[&Finding]| {
        let mut line = String::new();
        let mut entry = rate(judge, group, &format!("  {}", job.grid.describe(&group[0].point)), &mut line);
        job.grid.axes.iter().for_each(|axis| entry[axis.parameter.name] = group[0].point.0[axis.slot].into());
        findings.verdict += if points.len() <= 20 { &line } else { "" };
        entry
    };
    // False alarms too depend on the duration, where the grid varies it.
    let by_point = if job.grid.silences().len() > 1 { &done } else { &signal };
    summary["points"] = by_point.chunk_by(|a, b| a.point == b.point).map(at_point).collect();
    if !calibrations.is_empty() {
        summary["coverage"] = coverage(&sweep.bench.hypotheses[1], &calibrations, &mut findings);
    }
    findings.summary = Some(summary);
    Ok(findings)
}

/// How many of `group` are detections. Also adds a line that begins with `name` to `text`.
fn rate(judge: Judge, group: &[&Finding], name: &str, text: &mut String) -> Value {
    let trials = group.len();
    let count = group.iter().filter(|finding| judge.detects(&finding.comparison)).count();
    if trials == 0 {
        return Value::Null;
    }
    let rate = count as f64 / trials as f64;
    let [low, high] = binomial_interval(count, trials);
    let [mean, spread] = moments(&group.iter().map(|finding| finding.comparison.ln_b()).collect::<Vec<_>>());
    let [percent, from, to] = [rate, low, high].map(|fraction| brief(100.0 * fraction));
    let _ = writeln!(
        text,
        "{name}: {count} of {trials}, {percent}% (95% interval {from} to {to}%); ln B = {mean:.2} with a spread of {spread:.2}"
    );
    json!({ "count": count, "trials": trials, "rate": rate, "low": low, "high": high, "ln_b_mean": mean, "ln_b_spread": spread })
}

/// If credible intervals cover as they should, the ranks of the true values are uniform. They are
/// tested for the backgrounds' parameters, and for the noise at the two ends of the band.
fn coverage(hypothesis: &Hypothesis, draws: &[&Finding], findings: &mut Findings) -> Value {
    let mut tested: Vec<(String, usize)> =
        hypothesis.sky_parameters().zip(0..).map(|((section, p), i)| (format!("{section}.{}", p.name), i)).collect();
    tested.extend([
        ("noise.first".into(), hypothesis.amplitudes.start),
        ("noise.last".into(), hypothesis.amplitudes.end - 1),
    ]);
    let mut columns = Vec::new();
    let mut p_values = serde_json::Map::new();
    let _ =
        write!(findings.verdict, "Coverage over {} draws from the prior, as Kolmogorov-Smirnov p-values:", draws.len());
    for (name, i) in &tested {
        let ranks: Vec<f64> = draws.iter().map(|finding| finding.ranks[*i]).collect();
        let p = uniformity(&ranks);
        let _ = write!(findings.verdict, " {name} {p:.3}");
        if p * (tested.len() as f64) < 0.01 {
            findings
                .warnings
                .push(format!("The credible intervals of {name} do not cover as they should (p = {}).", brief(p)));
        }
        findings.archive.set_number(&format!("coverage_p_{name}"), p);
        columns.push(Array::new(name, "posterior probability below the true value", Values::Real(ranks)));
        p_values.insert(name.clone(), p.into());
    }
    findings.verdict += "\n";
    findings.archive.set_text("coverage", &tested.iter().map(|test| test.0.as_str()).collect::<Vec<_>>().join(" "));
    let unconverged =
        draws.iter().filter(|finding| !finding.comparison.converged || !finding.comparison.fits_well(false)).count();
    findings.warnings.extend(
        (unconverged > 0).then(|| format!("{unconverged} of the draws from the prior did not converge or fit.")),
    );
    columns.push(Array::new(
        "converged",
        "both evidences converged",
        Values::flag(draws.iter().map(|finding| finding.comparison.converged)),
    ));
    findings.archive.add(
        "coverage",
        [Array::new("draw", "draw from the prior", Values::whole(0..draws.len()))],
        columns,
    );
    json!({ "draws": draws.len(), "p_values": p_values })
}
