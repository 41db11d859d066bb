//! A scan, as a table and in words.

use std::collections::HashSet;

use super::tables::{self, parameter_column, validity_column};
use super::terms::Terms;
use super::{Output, warnings};
use crate::io::text::{brief, with_error};
use crate::io::write::{ResultFile, Table};
use crate::io::{Array, Values};
use crate::job::{Entry, Job, Scan, Variable};
use crate::study::scan::Scanned;
use crate::task::PointResult;

/// A scan of no more entries than this lists them.
const MOST_LISTED: usize = 20;

/// The results begin with these.
const FIRST_COLUMNS: [&str; 8] =
    ["snr", "ln_b", "ln_b_err", "detected", "converged", "in_prior", "good_fit", "resolved"];

/// The usual plane of phase transitions.
const USUAL_AXES: [&str; 2] = ["alpha", "beta_over_h"];

pub fn render(job: &Job, Scanned { input: scan, results, faults }: &Scanned) -> Output {
    let results: Vec<Option<&PointResult>> = results.iter().map(Option::as_ref).collect();
    let mut output = Output { answer: in_words(job, scan, &results), ..Output::new(job) };
    output.warnings = warnings::in_words(job, faults);
    let found = result_columns(job, scan, &results);
    let input = with_free_names(&scan.columns, &found);
    let row = Array::new("row", "row of the table", Values::whole(0..results.len()));
    // A slash would make a group, and HDF5 has no dataset ".". The parameters of a sum keep their dots.
    let storable = input.iter().map(|column| {
        let is_parameter = scan.varied.iter().any(|varied| varied.parameter.name == column.name);
        Array {
            name: if is_parameter { column.name.clone() } else { column.name.replace(['/', '.'], "_") },
            ..column.clone()
        }
    });
    output.file.add(
        "",
        [row.clone()],
        [with_free_names(&storable.collect::<Vec<_>>(), &found), found.clone()].concat(),
    );
    add_plane(job, scan, row, &found, &mut output.file);
    output.tables.push(("scan.csv", Table([input, found].concat())));
    output
}

fn result_columns(job: &Job, scan: &Scan, results: &[Option<&PointResult>]) -> Vec<Array> {
    let mut all = tables::result_columns(job, results).concat();
    all.sort_by_key(|column| FIRST_COLUMNS.iter().position(|name| *name == column.name).unwrap_or(usize::MAX));
    all.push(validity_column(job, scan.entries.iter().map(|entry| entry.point.as_ref().ok())));
    let problem = |(entry, result): (&Entry, &Option<_>)| match (&entry.point, result) {
        (Err(cause), _) => format!("{}: {cause}", entry.place),
        (Ok(_), None) => "not computed yet".into(),
        (Ok(_), Some(_)) => String::new(),
    };
    all.push(Array::new(
        "problem",
        "why there is no result",
        Values::Text(scan.entries.iter().zip(results).map(problem).collect()),
    ));
    all
}

/// The `input`, with "input_" before each name that a result, a group or an earlier column has.
fn with_free_names(input: &[Array], results: &[Array]) -> Vec<Array> {
    let mut taken: HashSet<String> = results.iter().map(|column| column.name.clone()).collect();
    taken.extend(["row", "plane", "sky", "table"].map(String::from));
    let mut input = input.to_vec();
    for column in &mut input {
        while !taken.insert(column.name.clone()) {
            column.name.insert_str(0, "input_");
        }
    }
    input
}

/// The group `plane`: where the figure puts each row.
fn add_plane(job: &Job, scan: &Scan, row: Array, results: &[Array], file: &mut ResultFile) {
    let values_of = |variable: &Variable| {
        let values =
            scan.entries.iter().map(|entry| entry.point.as_ref().map_or(f64::NAN, |point| point.get(variable)));
        parameter_column(&variable.parameter, values)
    };
    let is_of_points = !scan.varied.is_empty();
    let peaks = scan.columns.iter().filter(|column| !is_of_points && !matches!(column.values, Values::Text(_)));
    let mut own: Vec<Array> = scan.varied.iter().map(values_of).chain(peaks.cloned()).collect();
    let others = results.iter().filter(|column| ["snr", "ln_b"].contains(&column.name.as_str()));
    let others: Vec<Array> = others
        .map(|column| Array { meaning: if column.name == "snr" { "SNR" } else { "ln B" }.into(), ..column.clone() })
        .collect();

    let axes: Vec<Array> = match &scan.axes {
        Some(names) => {
            let named = |name: &String| {
                own.iter().chain(&others).chain(&scan.columns).find(|column| column.name == *name).cloned()
            };
            names.iter().filter_map(named).collect()
        }
        None => {
            let is_constant = |column: &Array| {
                let values: Vec<f64> = column.values.to_reals().into_iter().filter(|value| value.is_finite()).collect();
                is_of_points && values.windows(2).all(|pair| pair[0] == pair[1])
            };
            let has_usual = job.injection.signal.parameters().iter().any(|parameter| parameter.name == USUAL_AXES[1]);
            own.sort_by_key(|column| (is_constant(column), has_usual && !USUAL_AXES.contains(&column.name.as_str())));
            own.into_iter().chain(others).take(2).collect()
        }
    };
    let place = |(side, column): (&str, Array)| Array {
        name: side.into(),
        values: Values::Real(column.values.as_numbers()),
        ..column
    };
    file.add("plane", [row], ["x", "y"].into_iter().zip(axes).map(place));
}

fn in_words(job: &Job, scan: &Scan, results: &[Option<&PointResult>]) -> String {
    let is_detected = |result: &PointResult| result.verdict.detected(job.threshold);
    let mut text = String::new();
    for (entry, result) in scan.entries.iter().zip(results).filter(|_| results.len() <= MOST_LISTED) {
        let Some(result @ PointResult { comparison, snr, .. }) = result else { continue };
        let ln_b = with_error(comparison.ln_b(), comparison.ln_b_error());
        let conclusion = Terms::of(job).outcome(is_detected(result));
        text += &format!("{}: SNR = {}, ln B = {ln_b}, {conclusion}\n", entry.place, brief(*snr));
    }
    let done = results.iter().flatten().count();
    let detected = results.iter().flatten().filter(|result| is_detected(result)).count();
    text += &format!(
        "{detected} of {done} are {} (B above {}) under the noise model \"{}\".",
        Terms::of(job).detected,
        brief(job.threshold),
        job.model.noise.kind.name
    );
    if done < results.len() {
        text += &format!(" {} more have no result.", results.len() - done);
    }
    text
}
