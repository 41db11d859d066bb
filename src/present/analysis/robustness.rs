//! The ladder of noise models, as a table, in the summary and in words.

use serde_json::{Value, json};

use crate::fit::{RivalResult, Standing};
use crate::io::text::{brief, with_error};
use crate::io::write::Table;
use crate::io::write::rows::{RobustnessRow, Row};
use crate::io::{Array, Values};
use crate::job::Job;
use crate::model::noise::flexible;
use crate::present::Output;
use crate::present::terms::Terms;
use crate::study::analysis::Robustness;

pub fn add(job: &Job, models: &[Robustness], output: &mut Output) {
    let rows: Vec<RobustnessRow> = models.iter().map(|model| row(job, model)).collect();
    let kinds = Values::Text(models.iter().map(|model| model.kind.clone()).collect());
    let columns = [vec![Array::new("kind", "of the noise model", kinds)], RobustnessRow::columns(&rows)].concat();
    if let Some(summary) = &mut output.summary {
        let object = |i: usize| columns.iter().map(|column| (column.name.clone(), column.values.json(i))).collect();
        summary["robustness"] = (0..rows.len()).map(|i| Value::Object(object(i))).collect();
        summary["robustness_statement"] = json!(statement(job, &rows));
    }
    let axis = Array::new("rung", "from the narrowest model", Values::whole(0..rows.len()));
    output.file.add("robustness", [axis], columns.clone());
    output.tables.push(("robustness.csv", Table(columns)));

    let ends_with_its_own = models.last().is_some_and(|model| model.kind != flexible::KIND.name);
    let then = if ends_with_its_own { ", and last under the job's own" } else { "" };
    output.answer += &format!("Under each standard noise model, from the narrowest to the widest{then}:\n");
    for (model, row) in models.iter().zip(&rows) {
        let shape = model.shape_uncertainty.map_or(String::new(), |_| format!(", shape known to {}", percent(row)));
        let ln_b = with_error(row.ln_b, row.ln_b_err);
        let own = if row.is_result { " (the result above)" } else { "" };
        output.answer +=
            &format!("  {:<32}ln B = {ln_b:<18}{}{own}\n", format!("{}{shape}", model.kind), outcome(job, model));
    }
    output.answer += &statement(job, &rows);
}

fn row(job: &Job, model: &Robustness) -> RobustnessRow {
    let shape_uncertainty = model.shape_uncertainty.unwrap_or(f64::NAN);
    let Ok((comparison, verdict)) = &model.outcome else {
        return RobustnessRow { shape_uncertainty, ..RobustnessRow::missing() };
    };
    RobustnessRow {
        shape_uncertainty,
        ln_b: comparison.ln_b(),
        ln_b_err: comparison.ln_b_error(),
        good_fit: verdict.good_fit(),
        converged: comparison.converged,
        beats_rivals: verdict.unbeaten_rival().is_none(),
        detected: verdict.detected(job.threshold),
        is_result: model.is_result,
    }
}

/// One sentence, from the widest flexible model under which there is a detection.
fn statement(job: &Job, rows: &[RobustnessRow]) -> String {
    let detection = Terms::of(job).detection;
    let is_detected = rows.iter().any(|row| row.is_result && row.detected);
    let flexible: Vec<_> = rows.iter().filter(|row| !row.shape_uncertainty.is_nan()).collect();
    match (is_detected, flexible.iter().rposition(|row| row.detected)) {
        (true, Some(widest)) if widest + 1 == flexible.len() => {
            format!(
                "The {detection} stands even if the test-mass noise is known only to {}.",
                percent(flexible[widest])
            )
        }
        (true, Some(widest)) => {
            format!("The {detection} stands if the test-mass noise is known to {}.", percent(flexible[widest]))
        }
        (true, None) => {
            format!(
                "The {detection} stands only if the noise is as this model takes it: none of the flexible models confirms it."
            )
        }
        (false, Some(widest)) => {
            format!(
                "There would be a {detection} if the test-mass noise were known to {} beforehand.",
                percent(flexible[widest])
            )
        }
        (false, None) if rows.iter().any(|row| row.detected) => {
            format!("Only a narrow noise model would give a {detection}.")
        }
        (false, None) => format!("No noise model gives a {detection}."),
    }
}

fn percent(row: &RobustnessRow) -> String {
    format!("{}%", brief(100.0 * row.shape_uncertainty))
}

fn outcome(job: &Job, model: &Robustness) -> &'static str {
    let Ok((comparison, verdict)) = &model.outcome else { return "failed" };
    match verdict.unbeaten_rival().map(RivalResult::standing) {
        _ if verdict.detected(job.threshold) => Terms::of(job).detected,
        _ if !verdict.good_fit() => "bad fit",
        _ if !comparison.converged => "not converged",
        _ if !verdict.exceeds(job.threshold) => Terms::of(job).undetected,
        Some(Standing::Draw) => "a draw with a rival",
        _ => "a rival wins",
    }
}
