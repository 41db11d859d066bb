//! The ladder of an analysis: ln B under each noise model.

use super::axis::{Axis, number};
use super::bayes_factor::compress;
use super::figure::{COLUMN, Figure};
use super::panel::THIN;
use super::style::{BLACK, BLUE, CROSS, DIAMOND, GREY, RED, SQUARE, Style};
use crate::io::Values;
use crate::io::text::brief;
use crate::io::write::ResultFile;
use crate::io::write::rows::{RobustnessRow, Row};
use crate::present::terms::Terms;

const RUNG_HEIGHT: f64 = 24.0;

pub fn figure(results: &ResultFile) -> Option<Figure> {
    let Values::Text(kinds) = &results.array("robustness/kind")?.values else { return None };
    let rows = RobustnessRow::read(results, "robustness");
    let level = results.number("threshold").ln();
    let terms = Terms::in_file(results);
    let outcomes = [
        (terms.detected, Style::marker(BLUE, DIAMOND)),
        (terms.undetected, Style::marker(GREY, DIAMOND)),
        ("bad fit", Style::marker(BLACK, SQUARE)),
        ("rival not beaten", Style::marker(BLACK, CROSS)),
        ("not converged", Style::marker(RED, CROSS)),
    ];
    let outcome = |row: &RobustnessRow| match row {
        RobustnessRow { detected: true, .. } => outcomes[0],
        RobustnessRow { good_fit: false, .. } => outcomes[2],
        RobustnessRow { converged: false, .. } => outcomes[4],
        RobustnessRow { ln_b, .. } if *ln_b > level => outcomes[3],
        _ => outcomes[1],
    };

    let mut x = Axis::around("ln B", false, rows.iter().map(|row| row.ln_b).chain([level, -2.0]).map(compress), 0.08);
    let stride = if x.range[1] > compress(3e3) { 2 } else { 1 };
    let ticks = [-10.0, 0.0].into_iter().chain((1..12).step_by(stride).map(|power| 10f64.powi(power)));
    x.marks = ticks
        .map(|ln_b| (compress(ln_b), number(ln_b, ln_b < 1e3)))
        .filter(|tick| (0.0..1.0).contains(&x.fraction(tick.0)))
        .collect();
    let label = |(kind, row): (&String, &RobustnessRow)| {
        let shape = if row.shape_uncertainty.is_nan() {
            String::new()
        } else {
            format!(", {}%", brief(100.0 * row.shape_uncertainty))
        };
        format!("{}{kind}{shape}", if row.is_result { "▸ " } else { "" })
    };
    let mut y = Axis::linear("", [rows.len() as f64 - 0.5, -0.5]);
    y.marks = (0..).map(f64::from).zip(kinds.iter().zip(&rows).map(label)).collect();

    let threshold = format!("B = {}", brief(results.number("threshold")));
    let shown = outcomes.into_iter().filter(|kind| rows.iter().any(|row| outcome(row).0 == kind.0));
    let height = RUNG_HEIGHT * rows.len() as f64;
    let mut figure = Figure::new(COLUMN, height + 92.0);
    let top = figure.legend(&[(threshold.as_str(), Style::solid(RED))].into_iter().chain(shown).collect::<Vec<_>>());
    figure.panel([130.0, top, COLUMN - 16.0, height + 46.0], &x, &y, |panel| {
        panel.vertical(compress(level), Style::solid(RED));
        for (rung, row) in (0..).map(f64::from).zip(&rows) {
            panel.plot([[0.0, rung], [compress(row.ln_b), rung]], THIN);
            panel.plot([[compress(row.ln_b), rung]], outcome(row).1);
        }
        panel.vertical(0.0, THIN);
    });
    Some(figure)
}
