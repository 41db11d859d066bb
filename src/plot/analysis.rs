//! The figures of an analysis: the spectra with their residuals, and the noise with its knots.

use super::axis::Axis;
use super::figure::{COLUMN, Figure};
use super::panel::{Panel, THIN, across_column};
use super::sensitivity::frequency_axis;
use super::style::{BLACK, BLUE, DIAMOND, GREEN, GREY, PURPLE, RED, Style};
use super::{corner, robustness};
use crate::formats::ResultFile;
use crate::formats::rows::{Row, SpectrumRow};
use crate::lisa::LINKS;

const DATA: Style = Style::marker(BLACK, "M-.8 0h1.6M0 -.8v1.6");

pub fn figures(results: &ResultFile) -> Vec<(&'static str, Figure)> {
    let corner = corner::figure(results).map(|figure| ("corner", figure));
    let noise = each_noise(results).unwrap_or_else(|| noise(results));
    let ladder = robustness::figure(results).map(|figure| ("robustness", figure));
    corner.into_iter().chain([("spectra", spectra(results)), ("noise", noise)]).chain(ladder).collect()
}

/// A posterior median with its 90% band.
struct Band {
    name: &'static str,
    label: &'static str,
    colour: &'static str,
    line: Style,
    /// Low, median and high.
    values: [Vec<f64>; 3],
}

type Kind = (&'static str, &'static str, &'static str, fn(&'static str) -> Style);

impl Band {
    /// Those of `kinds` that the result file has.
    fn read(results: &ResultFile, kinds: &[Kind]) -> Vec<Self> {
        let band = |&(name, label, colour, line): &Kind| {
            let values = ["low", "median", "high"].map(|end| results.reals(&format!("spectra/{name}_{end}")));
            Self { name, label, colour, line: line(colour), values }
        };
        kinds.iter().map(band).filter(|band| !band.values[1].is_empty()).collect()
    }

    fn draw(&self, panel: &mut Panel, hertz: &[f64], [low, median, high]: &[Vec<f64>; 3]) {
        panel.band(hertz, low, high, Style::fill(self.colour, 0.25));
        panel.curve(hertz, median, self.line);
    }
}

fn spectra(results: &ResultFile) -> Figure {
    let kinds: [Kind; 4] = [
        ("x_noise", "noise", BLUE, Style::solid),
        ("x_signal", "signal", RED, Style::dashed),
        ("x_galaxy", "Galaxy", GREEN, Style::dotted),
        ("x_binaries", "binaries", PURPLE, Style::dash_dotted),
    ];
    let bands = Band::read(results, &kinds);
    let rows = SpectrumRow::read(results, "spectra");
    let hertz: Vec<f64> = rows.iter().map(|row| row.frequency).collect();
    let observed: Vec<f64> = rows.iter().map(|row| row.x_observed).collect();
    let mut figure = Figure::new(COLUMN, 480.0);
    let x = frequency_axis(&hertz);
    let entries = [("data", DATA)]
        .into_iter()
        .chain(bands.iter().map(|band| (band.label, band.line)))
        .chain([("90%", Style::fill(GREY, 0.3))]);
    let top = figure.legend(&entries.collect::<Vec<_>>());
    let floor = observed.iter().copied().fold(f64::MAX, f64::min) * 1e-4;
    let y = Axis::around("spectral density of X [Hz^{−1}]", true, observed.iter().copied().chain([floor]), 0.05);
    figure.panel(across_column(top, 270.0), &x.unnumbered(), &y, |panel| {
        bands.iter().for_each(|band| band.draw(panel, &hertz, &band.values));
        panel.curve(&hertz, &observed, DATA);
    });
    let residuals: Vec<f64> =
        rows.iter().map(|row| (row.x_observed / row.x_best - 1.0) * row.degrees_of_freedom.sqrt()).collect();
    let y = Axis::around("X residual [σ]", false, residuals.iter().copied().chain([-3.0, 3.0]), 0.1);
    figure.panel(across_column(280.0, 358.0), &x.unnumbered(), &y, |panel| {
        panel.horizontal(0.0, THIN);
        panel.curve(&hertz, &residuals, DATA);
    });
    let per_freedom: Vec<f64> = rows.iter().map(|row| row.chi2 / 9.0).collect();
    figure.panel(
        across_column(368.0, 436.0),
        &x,
        &Axis::around("χ² / 9", false, per_freedom.iter().copied().chain([0.0, 2.0]), 0.08),
        |panel| {
            panel.horizontal(1.0, THIN);
            panel.curve(&hertz, &per_freedom, DATA);
        },
    );
    figure
}

fn noise(results: &ResultFile) -> Figure {
    let kinds: [Kind; 3] = [
        ("link", "link noise", BLUE, Style::solid),
        ("readout", "readout", BLUE, Style::solid),
        ("test_mass", "test mass", RED, Style::dashed),
    ];
    let bands = Band::read(results, &kinds);
    let hertz = results.reals("spectra/frequency");
    let nominal = |band: &Band| results.reals(&format!("spectra/{}_nominal", band.name));
    let nominal_style = Style::dotted(BLACK);
    let knot_style = Style::marker(BLACK, DIAMOND);
    let points = results.reals("posterior/control_point").len();
    let mut figure = Figure::new(COLUMN, 420.0);
    let x = frequency_axis(&hertz);
    let entries = bands
        .iter()
        .map(|band| (band.label, band.line))
        .chain([("90%", Style::fill(GREY, 0.3)), ("nominal", nominal_style)]);
    let top = figure.legend(&entries.chain((points > 0).then_some(("knots", knot_style))).collect::<Vec<_>>());
    let y = Axis::around(
        "spectral density [Hz^{−1}]",
        true,
        bands.iter().flat_map(|band| [band.values[1].clone(), nominal(band)].concat()),
        0.08,
    );
    figure.panel(across_column(top, 260.0), &x.unnumbered(), &y, |panel| {
        for band in &bands {
            band.draw(panel, &hertz, &band.values);
            panel.curve(&hertz, &nominal(band), nominal_style);
            // Each interior knot at its median frequency, on the median curve.
            let knots = results.reals(&format!("posterior/{}_frequency", band.name));
            for i in 1..points.saturating_sub(1) {
                let mut draws: Vec<f64> = knots.iter().skip(i).step_by(points).copied().collect();
                draws.sort_by(f64::total_cmp);
                let bin = draws.get(draws.len() / 2).map(|&f| hertz.partition_point(|&other| other < f));
                panel.plot(bin.and_then(|j| Some([*hertz.get(j)?, *band.values[1].get(j)?])), knot_style);
            }
        }
    });
    let ratios = |band: &Band| {
        band.values
            .each_ref()
            .map(|values| values.iter().zip(nominal(band)).map(|(value, nominal)| value / nominal).collect::<Vec<_>>())
    };
    let all = bands.iter().flat_map(|band| ratios(band).concat()).map(|ratio| ratio.clamp(0.01, 100.0));
    figure.panel(
        across_column(270.0, 376.0),
        &x,
        &Axis::around("over nominal", true, all.chain([1.0]), 0.1),
        |panel| {
            bands.iter().for_each(|band| band.draw(panel, &hertz, &ratios(band)));
            panel.horizontal(1.0, nominal_style);
        },
    );
    figure
}

/// A panel for each readout and each test mass, over its nominal spectrum, if the model tells them apart.
fn each_noise(results: &ResultFile) -> Option<Figure> {
    const ROW: f64 = 78.0;
    const WIDTH: f64 = 262.0;
    let hertz = results.reals("spectra/frequency");
    let ratios = |name: String| {
        let nominal = results.reals(&format!("spectra/{name}_nominal"));
        let over = |end| {
            results
                .reals(&format!("spectra/{name}_{end}"))
                .iter()
                .zip(&nominal)
                .map(|(psd, nominal)| psd / nominal)
                .collect()
        };
        ["low", "median", "high"].map(over)
    };
    let columns: [[[Vec<f64>; 3]; 6]; 2] =
        ["readout", "test_mass"].map(|noise| LINKS.map(|link| ratios(format!("{noise}_{link}"))));
    columns.as_flattened().iter().find(|[_, median, _]| !median.is_empty())?;

    let mut figure = Figure::new(2.0 * WIDTH + 130.0, 6.0 * ROW + 90.0);
    let nominal_style = Style::dotted(BLACK);
    let top = 18.0
        + figure.legend(&[
            ("median, over the nominal spectrum", Style::solid(BLUE)),
            ("90%", Style::fill(BLUE, 0.25)),
            ("nominal", nominal_style),
        ]);
    let x = frequency_axis(&hertz);
    for (column, (title, bands)) in ["readouts", "test masses, with the backlink"].into_iter().zip(&columns).enumerate()
    {
        let left = 66.0 + column as f64 * (WIDTH + 48.0);
        figure.text([left + 0.5 * WIDTH, top - 7.0], "middle", 0.0, title);
        // Where the data say nothing of a noise, its band would dwarf the rest.
        let medians = bands.iter().flat_map(|[_, median, _]| median.iter().copied()).chain([1.0]);
        let [lowest, highest] = Axis::around("", false, medians, 0.6).range;
        let ends = bands.iter().flat_map(|band| band.concat()).map(|ratio| ratio.clamp(lowest, highest));
        let y = Axis::around("", false, ends.chain([1.0]), 0.08);
        for (row, (link, [low, median, high])) in LINKS.iter().zip(bands).enumerate() {
            let frame = [left, top + row as f64 * ROW, left + WIDTH, top + (row + 1) as f64 * ROW - 8.0];
            let y = Axis { label: if column == 0 { format!("link {link}") } else { String::new() }, ..y.clone() };
            figure.panel(frame, &if row == 5 { x.clone() } else { x.unnumbered() }, &y, |panel| {
                panel.band(&hertz, low, high, Style::fill(BLUE, 0.25));
                panel.curve(&hertz, median, Style::solid(BLUE));
                panel.horizontal(1.0, nominal_style);
            });
        }
    }
    Some(figure)
}
