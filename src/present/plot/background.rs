//! Ω against frequency: the signal with its credible bands, its parts, the foregrounds and the noise.

use super::axis::Axis;
use super::figure::{COLUMN, Figure};
use super::sensitivity::frequency_axis;
use super::style::{BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, Style};
use crate::io::write::ResultFile;
use crate::io::write::rows::{BackgroundRow, Row};

const MEDIAN: Style = Style::solid(BLUE);
const BANDS: [Style; 2] = [Style::fill(BLUE, 0.16), Style::fill(BLUE, 0.3)];
const LIMIT: Style = Style::Line { colour: BLUE, width: 0.9, dashes: "none" };
const ARROW: Style = Style::marker(BLUE, "M0 0v8M-2.2 5l2.2 3l2.2 -3");
const NOISE: Style = Style::Line { colour: GREY, width: 1.1, dashes: "none" };
const INJECTED: Style = Style::Line { colour: BLACK, width: 1.1, dashes: "4 2" };
/// There are about this many arrows across the band.
const ARROWS: usize = 20;
/// The axis reaches at least these factors below and above the best sensitivity.
const REACH: [f64; 2] = [1e-3, 1e2];
/// A further curve is left out where its 90% band ends this factor below it, since the prior sets it there.
const DRAWN_WITHIN: f64 = 10.0;
const PANEL_HEIGHT: f64 = 270.0;

/// Each further curve with its label and its style.
fn curves(results: &ResultFile) -> Vec<(String, Style, Vec<f64>)> {
    let lines: [fn(&'static str) -> Style; 3] = [Style::dashed, Style::dash_dotted, Style::dotted];
    let styles = [RED, GREEN, PURPLE, ORANGE, SKY].into_iter().cycle().zip(lines.into_iter().cycle());
    let curve = |(name, (colour, line)): (&str, (_, fn(_) -> Style))| {
        let [low, median] = ["low", "median"].map(|end| results.reals(&format!("background/{name}_{end}")));
        let drawn =
            median.iter().zip(low).map(|(&median, low)| if median < DRAWN_WITHIN * low { median } else { f64::NAN });
        let label = name.strip_prefix("models.").or(name.strip_prefix("signal.")).unwrap_or(name);
        (label.replace("white_dwarfs", "white dwarfs"), line(colour), Vec::from_iter(drawn))
    };
    let all = results.text("background_curves").split_whitespace().zip(styles).map(curve);
    all.filter(|curve| curve.2.iter().any(|omega| omega.is_finite())).collect()
}

pub fn figure(results: &ResultFile) -> Option<Figure> {
    let rows = Some(BackgroundRow::read(results, "background")).filter(|rows| !rows.is_empty())?;
    let column = |rows: &[BackgroundRow], of: fn(&BackgroundRow) -> f64| Vec::from_iter(rows.iter().map(of));
    let hertz = column(&rows, |row| row.frequency);
    let noise = column(&rows, |row| row.omega_noise);
    let injected = results.reals("background/omega_injected");
    let curves = curves(results);

    let best = noise.iter().copied().fold(f64::MAX, f64::min);
    let lowest_limit = rows.iter().map(|row| row.omega_high).fold(f64::MAX, f64::min).max(1e-2 * REACH[0] * best);
    let audible =
        rows.iter().filter(|row| (row.measured || !row.good_fit) && row.omega_median > 1e-2 * row.omega_noise);
    let highest = audible.map(|row| row.omega_high).fold(best, f64::max);
    let ends = [REACH[0] * best, 0.2 * lowest_limit, REACH[1] * best, 3.0 * highest];
    let y = Axis::around("Ω", true, ends, 0.02);

    let label = results.text("background_label");
    // The band of a bad fit is neither a measurement nor a limit, and only its median is drawn.
    let banded = if rows[0].good_fit { &rows[..] } else { &[] };
    let misfit = format!("{label}, a bad fit");
    let has = |measured: bool| banded.iter().any(|row| row.measured == measured);
    let limit = if has(true) { "95% upper limit".into() } else { format!("{label}, 95% upper limit") };
    let entries = [
        (label, MEDIAN, has(true)),
        (&misfit, MEDIAN, banded.is_empty()),
        ("68%", Style::fill(BLUE, 0.41), has(true)),
        ("95%", BANDS[0], has(true)),
        (&limit, LIMIT, has(false)),
        ("noise", NOISE, true),
        ("injected", INJECTED, injected.iter().any(|&omega| omega > 0.0)),
    ];
    let entries = entries.into_iter().filter(|entry| entry.2).map(|entry| (entry.0, entry.1));
    let entries: Vec<_> = entries.chain(curves.iter().map(|curve| (curve.0.as_str(), curve.1))).collect();
    let width = COLUMN + 44.0;
    let top = Figure::new(width, 0.0).legend(&entries);
    let mut figure = Figure::new(width, top + PANEL_HEIGHT + 44.0);
    figure.legend(&entries);
    let frame = [68.0, top, COLUMN - 24.0, top + PANEL_HEIGHT];
    figure.panel(frame, &frequency_axis(&hertz), &y, |panel| {
        panel.curve(&hertz, &noise, NOISE);
        for stretch in banded.chunk_by(|a, b| a.measured == b.measured) {
            let hertz = column(stretch, |row| row.frequency);
            if stretch[0].measured {
                let bands = [
                    [column(stretch, |row| row.omega_low_95), column(stretch, |row| row.omega_high_95)],
                    [column(stretch, |row| row.omega_low_68), column(stretch, |row| row.omega_high_68)],
                ];
                bands.iter().zip(BANDS).for_each(|([low, high], style)| panel.band(&hertz, low, high, style));
                panel.curve(&hertz, &column(stretch, |row| row.omega_median), MEDIAN);
            } else {
                panel.curve(&hertz, &column(stretch, |row| row.omega_high), LIMIT);
            }
        }
        if banded.is_empty() {
            panel.curve(&hertz, &column(&rows, |row| row.omega_median), MEDIAN);
        }
        let arrows = banded.iter().skip(1).step_by(rows.len().div_ceil(ARROWS)).filter(|row| !row.measured);
        panel.plot(arrows.map(|row| [row.frequency, row.omega_high]), ARROW);
        curves.iter().for_each(|(_, style, omega)| panel.curve(&hertz, omega, *style));
        panel.curve(&hertz, &injected, INJECTED);
    });
    let h = results.number("h");
    figure.right_axis(frame, &Axis { range: y.range.map(|omega| h * h * omega), label: "h^{2}Ω".into(), ..y });
    Some(figure)
}
