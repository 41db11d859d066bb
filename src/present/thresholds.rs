//! A map's thresholds, as a table and in words.

use std::fmt::Write;

use super::tables::parameter_column;
use super::terms::Terms;
use crate::io::quantity::show;
use crate::io::text::{brief, with_error};
use crate::io::write::rows::{Row, ThresholdFlags};
use crate::io::{Array, Values};
use crate::job::{Axis, Job};
use crate::study::map::{Flagged, Surface, Threshold};
use crate::task::PointResult;

/// A map of no more points than this, and with no threshold, lists them.
const MOST_LISTED: usize = 12;

/// A warning, if any of `rows` has too few points around it.
pub fn on_sparseness(rows: &[Flagged]) -> Option<String> {
    let count = rows.iter().filter(|row| !row.flags.well_sampled).count();
    (count > 0).then(|| {
        format!(
            "{count} of {} thresholds have too few points around them, so their errors may be several times too small: \
             well_sampled is false. Add points along both axes, or a [refine] section.",
            rows.len()
        )
    })
}

pub fn columns(job: &Job, rows: &[Flagged]) -> Vec<Array> {
    let [along, across] = job.grid.axes.each_ref().map(Axis::parameter);
    let errors = Values::real(rows.iter().map(|row| row.threshold.error));
    let places = vec![
        parameter_column(across, rows.iter().map(|row| row.threshold.at[1])),
        parameter_column(along, rows.iter().map(|row| row.threshold.at[0])),
        Array::new(&format!("{}_err", along.name), "standard error of the threshold", errors).unit(along.unit.symbol()),
    ];
    [places, ThresholdFlags::columns(&rows.iter().map(|row| row.flags).collect::<Vec<_>>())].concat()
}

pub fn in_words(job: &Job, surface: &Result<Surface, String>, rows: &[Flagged], done: &[&PointResult]) -> String {
    let [along, across] = job.grid.axes.each_ref().map(Axis::parameter);
    let level = brief(job.threshold);
    let terms = Terms::of(job);
    let mut text = String::new();
    if done.len() <= MOST_LISTED && rows.is_empty() {
        for PointResult { point, comparison, verdict, .. } in done {
            let ln_b = with_error(comparison.ln_b(), comparison.ln_b_error());
            let conclusion = terms.outcome(verdict.detected(job.threshold));
            let _ = writeln!(text, "{}: ln B = {ln_b}, {conclusion}", job.grid.describe(point));
        }
    }
    let surface = match surface {
        Ok(surface) => surface,
        Err(reason) => return text + &format!("There is no contour and no threshold: {reason}.\n"),
    };
    if rows.is_empty() {
        let ln_b = || done.iter().map(|result| result.comparison.ln_b());
        let low = brief(ln_b().fold(f64::MAX, f64::min));
        let high = brief(ln_b().fold(f64::MIN, f64::max));
        return text + &format!("The B = {level} line does not cross the grid: ln B runs from {low} to {high}.\n");
    }
    let width = across.name.len().max(10);
    let _ = writeln!(text, "{} thresholds (B = {level})\n{:>width$}  {:>10}", terms.title, across.name, along.name);
    for Flagged { threshold: Threshold { at, error, .. }, flags } in rows {
        let value =
            if job.grid.axes[0].variable.is_amplitude() { format!("{:.2e}", at[0]) } else { show(at[0], along.unit) };
        let percent = 100.0 * error / at[0].abs();
        let digits = if percent < 0.05 { 2 } else { 1 };
        let _ = writeln!(
            text,
            "{:>width$}  {value:>10} ± {percent:.digits$}%{}",
            show(at[1], across.unit),
            caveats(flags, terms)
        );
    }
    if !surface.is_two_dimensional() {
        let _ = writeln!(text, "There is no contour: that needs at least 3 values of {}.", across.name);
    }
    text
}

fn caveats(flags: &ThresholdFlags, terms: Terms) -> String {
    let is_reversed = format!("  {} below this", terms.detected);
    let caveats = [
        (flags.is_lower_limit, is_reversed.as_str()),
        (flags.converged, "  not converged"),
        (flags.in_prior, "  outside the prior"),
        (flags.good_fit, "  bad fit"),
        (flags.resolved, "  bins too wide"),
        (flags.well_sampled, "  too few points"),
        (flags.beats_rivals, "  a rival wins or draws"),
    ];
    caveats.into_iter().filter_map(|(holds, words)| (!holds).then_some(words)).collect()
}
