//! A map's thresholds with their flags, as a table and in words.

use std::fmt::Write;

use super::columns::{Judge, parameter_column};
use super::surface::{Surface, Threshold};
use super::tasks::Finding;
use crate::formats::quantity::show;
use crate::formats::text::{brief, with_error};
use crate::formats::{Array, Table, Values};
use crate::job::Job;

/// A threshold, with the flags of the points around it.
pub struct Judged {
    threshold: Threshold,
    converged: bool,
    in_prior: bool,
    good_fit: bool,
    resolved: bool,
    well_sampled: bool,
}

/// `well_sampled` says whether the points are close enough to trust the errors.
pub fn judge(judge: Judge, surface: &Surface, done: &[&Finding], well_sampled: bool) -> Vec<Judged> {
    let grid = &judge.job.grid;
    let judged = |threshold: Threshold| {
        let point = grid.point(threshold.at);
        let steps = |finding: &Finding| surface.plane.steps_between(&finding.point, &point);
        let reach = 0.5 + done.iter().map(|finding| steps(finding)).fold(f64::MAX, f64::min);
        let near = || done.iter().filter(|finding| steps(finding) <= reach);
        Judged {
            threshold,
            converged: near().all(|finding| finding.comparison.converged),
            in_prior: judge.job.is_in_prior(&point),
            good_fit: near().all(|finding| judge.fits(&finding.comparison, finding.snr)),
            resolved: near().all(|finding| finding.resolved),
            well_sampled,
        }
    };
    surface.thresholds().into_iter().map(judged).collect()
}

pub fn table(job: &Job, rows: &[Judged]) -> Table {
    let [along, across] = job.grid.axes.each_ref().map(|axis| &axis.parameter);
    let errors = Values::real(rows.iter().map(|row| row.threshold.error));
    let flag = |name, meaning, of: fn(&Judged) -> bool| Array::new(name, meaning, Values::flag(rows.iter().map(of)));
    Table(vec![
        parameter_column(across, rows.iter().map(|row| row.threshold.at[1])),
        parameter_column(along, rows.iter().map(|row| row.threshold.at[0])),
        Array::new(&format!("{}_err", along.name), "standard error of the threshold", errors).unit(along.unit.symbol()),
        flag("converged", "the points around it converged", |row| row.converged),
        flag("in_prior", "it lies inside the priors", |row| row.in_prior),
        flag("good_fit", "the points around it fit", |row| row.good_fit),
        flag("resolved", "the bins are narrow enough for the points around it", |row| row.resolved),
        flag("well_sampled", "the points are close enough to trust its error", |row| row.well_sampled),
        flag("is_lower_limit", "the signal is detected above this value, not below", |row| row.threshold.rises),
    ])
}

pub fn verdict(job: &Job, surface: &Result<Surface, String>, rows: &[Judged], done: &[&Finding]) -> String {
    let [along, across] = job.grid.axes.each_ref().map(|axis| axis.parameter.name);
    let level = brief(job.threshold);
    let mut text = String::new();
    if done.len() <= 12 && rows.is_empty() {
        for Finding { point, comparison, .. } in done {
            let ln_b = with_error(comparison.ln_b(), comparison.ln_b_error());
            let _ = writeln!(text, "{}: ln B = {ln_b}", job.grid.describe(point));
        }
    }
    let surface = match surface {
        Ok(surface) => surface,
        Err(reason) => return text + &format!("There is no contour and no threshold: {reason}.\n"),
    };
    if rows.is_empty() {
        let (low, high) =
            done.iter().map(|f| f.comparison.ln_b()).fold((f64::MAX, f64::MIN), |(a, b), x| (a.min(x), b.max(x)));
        return text
            + &format!(
                "The B = {level} line does not cross the grid: ln B runs from {} to {}.\n",
                brief(low),
                brief(high)
            );
    }
    let _ = writeln!(text, "Detection thresholds (B = {level})\n{across:>10}  {along:>10}");
    for Judged { threshold: Threshold { at, error, rises }, converged, in_prior, good_fit, resolved, well_sampled } in
        rows
    {
        let flags = [
            (rises, "  detected below this"),
            (converged, "  not converged"),
            (in_prior, "  outside the prior"),
            (good_fit, "  bad fit"),
            (resolved, "  bins too wide"),
            (well_sampled, "  too few points"),
        ];
        let flags: String = flags.iter().filter(|flag| !flag.0).map(|flag| flag.1).collect();
        let [value, station] = [0, 1].map(|i| show(at[i], job.grid.axes[i].parameter.unit));
        let value = if job.grid.axes[0].slot == 0 { format!("{:.2e}", at[0]) } else { value };
        let _ = writeln!(text, "{station:>10}  {value:>10} ± {:.1}%{flags}", 100.0 * error / at[0].abs());
    }
    if !surface.is_two_dimensional() {
        let _ = writeln!(text, "There is no contour: that needs at least 3 values of {across}.");
    }
    text
}
