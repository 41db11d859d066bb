//! A comparison: how far each model lies behind the best.

use super::axis::{Axis, number};
use super::bayes_factor::compress;
use super::figure::{COLUMN, Figure, width_of};
use super::panel::THIN;
use super::style::{BLACK, BLUE, CROSS, DIAMOND, RED, RING, SQUARE, Style};
use crate::io::Values;
use crate::io::text::brief;
use crate::io::write::ResultFile;
use crate::io::write::rows::{ModelRow, Row};

const ROW_HEIGHT: f64 = 24.0;
const THRESHOLD: Style = Style::dashed(RED);

pub fn figure(results: &ResultFile) -> Option<Figure> {
    let Values::Text(names) = &results.array("model")?.values else { return None };
    let rows = ModelRow::read(results, "");
    let best = rows.first()?;
    let behind = |row: &ModelRow| best.ln_z - row.ln_z;
    let level = results.number("threshold").ln();
    let kinds = [
        ("not converged", Style::marker(RED, CROSS)),
        ("bad fit", Style::marker(BLACK, SQUARE)),
        ("rival not beaten", Style::marker(BLACK, CROSS)),
        ("prior cuts it", Style::marker(RED, RING)),
        ("no flag", Style::marker(BLUE, DIAMOND)),
    ];
    let kind = |row: &ModelRow| {
        let holds = [row.converged, row.good_fit, row.beats_rivals, row.in_prior];
        kinds[holds.into_iter().take_while(|&holds| holds).count()]
    };

    let gaps = rows.iter().map(behind).chain([level]).map(compress);
    let mut x = Axis::around("ln Z behind the best", false, gaps, 0.08);
    let stride = if x.range[1] > compress(3e3) { 2 } else { 1 };
    let ticks = [0.0].into_iter().chain((0..12).step_by(stride).map(|power| 10f64.powi(power)));
    let ticks = ticks.chain([3.0, 30.0].into_iter().filter(|_| stride == 1));
    x.marks = ticks.map(|gap| (compress(gap), number(gap, gap < 1e3))).filter(|tick| tick.0 < x.range[1]).collect();
    let mut y = Axis::linear("", [rows.len() as f64 - 0.5, -0.5]);
    y.marks = (0..).map(f64::from).zip(names.iter().cloned()).collect();

    let label = format!("B = {}", brief(results.number("threshold")));
    let shown = kinds.into_iter().filter(|shown| rows.iter().any(|row| kind(row).0 == shown.0));
    let entries: Vec<_> = [(label.as_str(), THRESHOLD)].into_iter().chain(shown).collect();
    let left = names.iter().map(|name| width_of(name) + 16.0).fold(68.0, f64::max);
    let width = COLUMN.max(left + 260.0);
    let top = Figure::new(width, 0.0).legend(&entries);
    let bottom = top + ROW_HEIGHT * rows.len() as f64;
    let mut figure = Figure::new(width, bottom + 46.0);
    figure.legend(&entries);
    figure.panel([left, top, width - 16.0, bottom], &x, &y, |panel| {
        panel.vertical(compress(level), THRESHOLD);
        for (height, row) in (0..).map(f64::from).zip(&rows) {
            panel.plot([[0.0, height], [compress(behind(row)), height]], THIN);
            let error_bar = [-1.0, 1.0].map(|side| [compress(behind(row) + side * row.ln_z_err), height]);
            panel.plot(error_bar, Style::solid(BLUE));
            panel.plot([[compress(behind(row)), height]], kind(row).1);
        }
        panel.vertical(0.0, THIN);
    });
    Some(figure)
}
