//! The data of an analysis beside its fit, in A, E and T, with their residuals.

use super::axis::Axis;
use super::band::{Band, Kind};
use super::figure::Figure;
use super::panel::THIN;
use super::sensitivity::frequency_axis;
use super::style::{BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, Style};
use crate::io::write::ResultFile;
use crate::io::write::rows::{Row, SpectrumRow};

const DATA: Style = Style::marker(BLACK, "M-.8 0h1.6M0 -.8v1.6");
const KINDS: [Kind; 5] = [
    ("noise", "noise", BLUE, Style::solid),
    ("signal", "signal", RED, Style::dashed),
    ("galaxy", "Galaxy", GREEN, Style::dotted),
    ("binaries", "binaries", PURPLE, Style::dash_dotted),
    ("white_dwarfs", "white dwarfs", GREEN, Style::dashed),
];
const LEFT: f64 = 68.0;
const WIDTH: f64 = 760.0;
const BETWEEN: f64 = 12.0;

/// The usual ones, and the parts and foregrounds that the job has named.
fn kinds(results: &ResultFile) -> Vec<Kind<'_>> {
    let lines: [fn(&'static str) -> Style; 3] = [Style::dash_dotted, Style::dotted, Style::dashed];
    let styles = [ORANGE, SKY, GREY, BLACK].into_iter().cycle().zip(lines.into_iter().cycle());
    let named = results.text("parts").split_whitespace().zip(styles);
    KINDS.into_iter().chain(named.map(|(name, (colour, line))| (name, name, colour, line))).collect()
}

pub fn figure(results: &ResultFile) -> Figure {
    // A file older than the other channels has only X.
    let channels = if results.array("spectra/a_observed").is_some() { ["a", "e", "t"].as_slice() } else { &["x"] };
    let column = |channel: &str, name: &str| results.reals(&format!("spectra/{channel}_{name}"));
    let rows = SpectrumRow::read(results, "spectra");
    let hertz: Vec<f64> = rows.iter().map(|row| row.frequency).collect();
    let residuals = |channel: &str| -> Vec<f64> {
        let ratios = column(channel, "observed").into_iter().zip(column(channel, "best"));
        ratios
            .zip(&rows)
            .map(|((observed, best), row)| (observed / best - 1.0) * row.degrees_of_freedom.sqrt())
            .collect()
    };
    let kinds = kinds(results);
    let bands = |channel: &str| Band::read(results, &format!("{channel}_"), &kinds);

    let mut figure = Figure::new(LEFT + WIDTH + 16.0, 530.0);
    let lines: Vec<_> = bands(channels[0]).iter().map(|band| (band.label, band.line)).collect();
    let top = 16.0
        + figure.legend(&[&[("data", DATA)], &lines[..], &[("shaded: 90% under H1", Style::fill(GREY, 0.3))]].concat());
    let x = frequency_axis(&hertz);
    let observed: Vec<f64> = channels.iter().flat_map(|channel| column(channel, "observed")).collect();
    let floor = column(channels[0], "observed").into_iter().fold(f64::MAX, f64::min) * 1e-4;
    let density = Axis::around("spectral density [Hz^{−1}]", true, observed.into_iter().chain([floor]), 0.05);
    let all_residuals = channels.iter().flat_map(|channel| residuals(channel)).chain([-3.0, 3.0]);
    let residual = Axis::around("residual [σ]", false, all_residuals, 0.1);
    let step = (WIDTH + BETWEEN) / channels.len() as f64;
    for (c, channel) in channels.iter().enumerate() {
        let left = LEFT + c as f64 * step;
        let right = left + step - BETWEEN;
        let shared = |axis: &Axis| if c == 0 { axis.clone() } else { axis.unnumbered() };
        figure.text([0.5 * (left + right), top - 6.0], "middle", 0.0, &channel.to_uppercase());
        figure.panel([left, top, right, 270.0], &x.unnumbered(), &shared(&density), |panel| {
            bands(channel).iter().for_each(|band| band.draw(panel, &hertz, &band.values));
            panel.curve(&hertz, &column(channel, "observed"), DATA);
        });
        figure.panel([left, 280.0, right, 360.0], &x, &shared(&residual), |panel| {
            panel.horizontal(0.0, THIN);
            panel.curve(&hertz, &residuals(channel), DATA);
        });
    }
    let per_freedom: Vec<f64> = rows.iter().map(|row| row.chi2 / 9.0).collect();
    let y = Axis::around("χ² / 9, of all", false, per_freedom.iter().copied().chain([0.0, 2.0]), 0.08);
    figure.panel([LEFT, 412.0, LEFT + WIDTH, 486.0], &x, &y, |panel| {
        panel.horizontal(1.0, THIN);
        panel.curve(&hertz, &per_freedom, DATA);
    });
    figure
}
