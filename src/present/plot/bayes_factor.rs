//! How figures show a Bayes factor: in a colour, and in a tooltip.

use std::fmt::Write;

use super::axis::number;
use super::figure::Figure;
use super::panel::{Frame, THIN};
use crate::io::text::brief;
use crate::io::write::rows::{BayesFactorRow, VerdictRow};
use crate::present::terms::Terms;

/// The edges of the colour bands.
const LEVELS: [f64; 10] = [0.0, 1.0, 3.0, 10.0, 30.0, 100.0, 1e3, 1e4, 1e5, 1e6];

/// Those that a figure needs whose ln B reaches the highest of `values`.
pub fn levels(values: impl IntoIterator<Item = f64>) -> &'static [f64] {
    let highest = values.into_iter().fold(3.5, f64::max);
    &LEVELS[..LEVELS.partition_point(|&level| level < highest)]
}

/// A point's numbers and flags, a line each.
pub fn describe(row: &BayesFactorRow, verdict: Option<&VerdictRow>, is_beaten: bool, terms: Terms) -> String {
    let detected = format!("\n{}", terms.detected);
    let flags = [
        (!row.converged, "\nnot converged"),
        (!row.good_fit, "\nbad fit"),
        (!row.in_prior, "\noutside the prior"),
        (!row.resolved, "\nbins too wide"),
        (is_beaten, "\na rival wins"),
        (verdict.is_some_and(|verdict| verdict.detected), &detected),
    ];
    let flags: String = flags.into_iter().filter_map(|(applies, words)| applies.then_some(words)).collect();
    format!("ln B = {:.2} ± {:.2}\nSNR = {}{flags}", row.ln_b, row.ln_b_err, brief(row.snr))
}

/// Linear near 0, and logarithmic far from it.
pub fn compress(ln_b: f64) -> f64 {
    (ln_b / 2.0).asinh()
}

/// From light to dark, so that the order survives in grey. The darkest end is left out, for the
/// sake of the black marks on it.
pub fn band_colour(band: usize, levels: usize) -> String {
    format!("#{:x}", colorous::YELLOW_GREEN_BLUE.eval_continuous(0.72 * band as f64 / levels as f64))
}

pub fn colour_bar(figure: &mut Figure, [_, top, right, bottom]: Frame, levels: &[f64]) {
    let left = right + 10.0;
    let step = (bottom - top) / (levels.len() + 1) as f64;
    for band in 0..=levels.len() {
        let y = bottom - (band + 1) as f64 * step;
        let _ = write!(
            figure.body,
            r#"<rect x="{left}" y="{y:.1}" width="11" height="{:.1}" fill="{}"/>"#,
            step + 0.2,
            band_colour(band, levels.len())
        );
        if let Some(&level) = levels.get(band) {
            figure.text([left + 15.0, y + 4.5], "start", 0.0, &number(level, level < 1e3));
        }
    }
    figure.draw(&format!("M{left} {top}h11V{bottom}h-11z"), THIN);
    figure.text([left + 56.0, 0.5 * (top + bottom)], "middle", -90.0, "ln B");
}
