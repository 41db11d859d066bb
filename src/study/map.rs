//! `sgwb map`: averaged Bayes factors on a grid, and the detection threshold.

use super::columns::{Judge, axis_array, parameter_column, point_columns};
use super::surface::Surface;
use super::sweep::Sweep;
use super::tasks::{Finding, Task};
use super::{Context, Findings, curve, refinement, thresholds};
use crate::error::Result;
use crate::formats::text::rounded;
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
    let missing = on_grid.len() - all.len();
    let mut findings = Findings::new(job);
    let judge = Judge { job, expected_data: true };
    let sparseness = match job.refine.filter(|_| missing == 0) {
        Some(settings) => refinement::refine(&mut sweep, settings, &mut all)?,
        None => coarseness(&job.grid.axes[0]),
    };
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

    let thresholds = surface.as_ref().map(|surface| thresholds::judge(judge, surface, &done, sparseness.is_none()));
    let thresholds = thresholds.unwrap_or_default();
    findings.warnings.extend(sparseness.filter(|_| job.refine.is_some() || !thresholds.is_empty()));
    let table = thresholds::table(job, &thresholds);
    findings.archive.add("thresholds", [table.0[0].clone()], table.0[1..].to_vec());
    findings.tables.push(("thresholds.csv", table));
    findings.verdict = thresholds::verdict(job, &surface, &thresholds, &done);
    if let Some(surface) = surface.ok().filter(Surface::is_two_dimensional) {
        add_mesh(job, &surface, &mut findings.archive);
        if let Some(table) = curve::table(job, &surface) {
            findings.archive.add("sensitivity", [table.0[0].clone()], table.0[1..].to_vec());
            findings.tables.push(("sensitivity.csv", table));
        }
    }
    Ok(findings)
}

/// A warning, if across the steps of `axis` ln B bends more than the Gaussian process can learn.
fn coarseness(Axis { parameter, values, .. }: &Axis) -> Option<String> {
    let is_wide = |pair: &[f64]| pair[0] > 0.0 && pair[1] > 2.001 * pair[0];
    (parameter.scale == Scale::Log && values.windows(2).any(is_wide)).then(|| {
        format!(
            "The grid's steps in {} exceed a factor 2, so the thresholds' errors may be several times too small. \
             Add points, or a [refine] section.",
            parameter.name
        )
    })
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

fn add_mesh(job: &Job, surface: &Surface, archive: &mut Archive) {
    let plane = &surface.plane;
    let fraction = |i: usize| i as f64 / (MESH - 1) as f64;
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
