//! `sgwb map`: averaged Bayes factors on a grid, and the detection threshold.

use std::fmt::Write;

use super::columns::{Judge, axis_array, parameter_column, point_columns};
use super::surface::{Surface, Threshold};
use super::sweep::Sweep;
use super::tasks::{Finding, Task};
use super::{Context, Findings, curve, refinement};
use crate::error::Result;
use crate::formats::quantity::show;
use crate::formats::text::{brief, rounded, with_error};
use crate::formats::{Archive, Array, Table, Values};
use crate::job::{Axis, Job, Point};
use crate::model::{Prior, Scale};

/// Points along each side of the interpolated mesh.
const MESH: usize = 100;

pub fn plan(job: &Job) -> Vec<Task> {
    job.grid.points().into_iter().map(Task::Expected).collect()
}

pub fn run(job: &Job, context: &mut Context) -> Result<Findings> {
    let mut sweep = Sweep::new(job, context)?;
    let on_grid = sweep.run(&plan(job))?;
    let mut all: Vec<Finding> = on_grid.iter().flatten().cloned().collect();
    let (missing, mut findings, judge) =
        (on_grid.len() - all.len(), Findings::new(job), Judge { job, expected_data: true });
    if let Some(settings) = job.refine.filter(|_| missing == 0) {
        findings.warnings.extend(refinement::refine(&mut sweep, settings, &mut all)?);
    }
    let done: Vec<&Finding> = all.iter().collect();
    let surface = match missing {
        0 => Surface::fit(&sweep.bench, &done),
        _ => Err(format!("{missing} of the {} points are not done", on_grid.len())),
    };

    describe_axes(job, &mut findings.archive);
    findings.archive.add(
        "",
        job.grid.axes.each_ref().map(axis_array),
        judge.columns(&on_grid.iter().map(Option::as_ref).collect::<Vec<_>>()),
    );
    let table = |rows: &[&Finding]| {
        let points: Vec<&Point> = rows.iter().map(|finding| &finding.point).collect();
        [point_columns(job, &points), judge.columns(&rows.iter().copied().map(Some).collect::<Vec<_>>())].concat()
    };
    let mut columns = table(&done);
    if job.refine.is_some() {
        let refined = &done[on_grid.len() - missing..];
        findings.archive.add(
            "refined",
            [Array::new("row", "in the order of their choice", Values::whole(0..refined.len()))],
            table(refined),
        );
        columns.push(Array::new(
            "refined",
            "chosen near the threshold",
            Values::flag((0..done.len()).map(|i| i >= on_grid.len())),
        ));
    }
    findings.tables.push(("map.csv", Table(columns)));
    findings.warnings.extend(judge.warnings(&done));

    let thresholds = surface.as_ref().map(|surface| thresholds(judge, surface, &done)).unwrap_or_default();
    if !thresholds.is_empty() && job.refine.is_none() && is_coarse(&job.grid.axes[0]) {
        findings.warnings.push(format!(
            "The grid's steps in {} exceed a factor 2, so the thresholds' errors may be several times too small. \
             Add points, or a [refine] section.",
            job.grid.axes[0].parameter.name
        ));
    }
    let table = threshold_table(job, &thresholds);
    findings.archive.add("thresholds", [table.0[0].clone()], table.0[1..].to_vec());
    findings.tables.push(("thresholds.csv", table));
    findings.verdict = verdict(job, &surface, &thresholds, &done);
    if let Some(surface) = surface.ok().filter(Surface::is_two_dimensional) {
        add_mesh(job, &surface, &mut findings.archive);
        if let Some(table) = curve::table(job, &surface) {
            findings.archive.add("sensitivity", [table.0[0].clone()], table.0[1..].to_vec());
            findings.tables.push(("sensitivity.csv", table));
        }
    }
    Ok(findings)
}

/// Across such steps ln B bends more than the Gaussian process can learn from the points.
fn is_coarse(axis: &Axis) -> bool {
    axis.parameter.scale == Scale::Log && axis.values.windows(2).any(|pair| pair[0] > 0.0 && pair[1] > 2.001 * pair[0])
}

/// What a figure needs to know about the axes.
fn describe_axes(job: &Job, archive: &mut Archive) {
    for (side, Axis { parameter, .. }) in ["y", "x"].into_iter().zip(&job.grid.axes) {
        archive.set_text(&format!("{side}_axis"), parameter.name);
        archive.set_text(&format!("{side}_scale"), if parameter.scale == Scale::Log { "log" } else { "linear" });
        let prior =
            job.signal.parameters.iter().find(|fitted| fitted.name == parameter.name).map(|fitted| fitted.prior);
        if let Some(Prior::Range([low, high])) = prior {
            archive.set_number(&format!("{side}_prior_low"), low);
            archive.set_number(&format!("{side}_prior_high"), high);
        }
    }
}

/// A threshold, with the flags of the points around it.
struct Judged {
    threshold: Threshold,
    converged: bool,
    in_prior: bool,
    good_fit: bool,
    resolved: bool,
}

fn thresholds(judge: Judge, surface: &Surface, done: &[&Finding]) -> Vec<Judged> {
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
            good_fit: near().all(|finding| judge.fits(finding)),
            resolved: near().all(|finding| finding.resolved),
        }
    };
    surface.thresholds().into_iter().map(judged).collect()
}

fn threshold_table(job: &Job, rows: &[Judged]) -> Table {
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
        flag("is_lower_limit", "the signal is detected above this value, not below", |row| row.threshold.rises),
    ])
}

fn verdict(job: &Job, surface: &Result<Surface, String>, rows: &[Judged], done: &[&Finding]) -> String {
    let ([along, across], level) = (job.grid.axes.each_ref().map(|axis| axis.parameter.name), brief(job.threshold));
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
    for Judged { threshold: Threshold { at, error, rises }, converged, in_prior, good_fit, resolved } in rows {
        let flags = [
            (rises, "  detected below this"),
            (converged, "  not converged"),
            (in_prior, "  outside the prior"),
            (good_fit, "  bad fit"),
            (resolved, "  bins too wide"),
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

fn add_mesh(job: &Job, surface: &Surface, archive: &mut Archive) {
    let (plane, fraction) = (&surface.plane, |i: usize| i as f64 / (MESH - 1) as f64);
    let axis = |a: usize| {
        parameter_column(
            &job.grid.axes[a].parameter,
            (0..MESH).map(|i| rounded(plane.extents[a].value(fraction(i)), 12)),
        )
    };
    let places: Vec<[f64; 2]> = (0..MESH * MESH).map(|k| [fraction(k / MESH), fraction(k % MESH)]).collect();
    let [ln_b, low, high] = surface.ln_b(&places);
    let arrays = [
        Array::new("ln_b", "log Bayes factor, by Gaussian-process regression", Values::Real(ln_b)),
        Array::new("ln_b_low", "ln_b less one standard deviation", Values::Real(low)),
        Array::new("ln_b_high", "ln_b plus one standard deviation", Values::Real(high)),
        Array::new(
            "snr",
            "signal-to-noise ratio",
            Values::real(places.iter().map(|&place| plane.snr(&plane.point(place)))),
        ),
    ];
    archive.add("mesh", [0, 1].map(axis), arrays);
}
