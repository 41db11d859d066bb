//! The detection map.

use std::fmt::Write;

use super::axis::{Axis, number};
use super::bayes_factor::{band_colour, colour_bar, compress, describe, levels};
use super::figure::{COLUMN, Figure};
use super::panel::{Panel, across_column, left_edge};
use super::sensitivity;
use super::style::{self, BLACK, BLUE, CROSS, DIAMOND, DOT, GREY, RED, SQUARE, Style};
use crate::detector::YEAR;
use crate::io::text::brief;
use crate::io::write::ResultFile;
use crate::io::write::rows::{BayesFactorRow, Row, VerdictRow};
use crate::numerics::contour::Mesh;
use crate::present::terms::{NULL, Terms};

const THRESHOLD: Style = Style::Line { colour: RED, width: 1.8, dashes: "none" };
const UNCERTAINTY: Style = Style::fill(RED, 0.3);
const SNR: Style = Style::dotted(BLACK);
const PRIOR: Style = Style::dash_dotted(BLACK);
const UNCONVERGED: Style = Style::marker(RED, CROSS);
const BAD_FIT: Style = Style::marker(BLACK, SQUARE);
const BOTTOM: f64 = 326.0;

pub fn figures(results: &ResultFile) -> Vec<(&'static str, Figure)> {
    let map = Map::read(results);
    let map = if results.array("mesh/ln_b").is_some() { map.contours() } else { map.rows() };
    [("map", map)].into_iter().chain(sensitivity::envelopes(results).map(|figure| ("sensitivity", figure))).collect()
}

/// One axis of the grid, in the unit in which it is shown.
pub struct Side {
    pub name: String,
    pub label: String,
    pub log: bool,
    pub factor: f64,
    prior: [f64; 2],
}

impl Side {
    /// `side` is "x" or "y".
    pub fn read(results: &ResultFile, side: &str) -> Self {
        let name = results.text(&format!("{side}_axis"));
        let (symbol, unit) = results.array(name).map_or(("", ""), |array| (&array.meaning, &array.unit));
        let (label, factor) = match (name, unit) {
            ("n", _) => ("spectral index n".into(), 1.0),
            (_, "Hz") => (format!("{symbol} [mHz]"), 1e3),
            (_, "s") => (format!("{symbol} [yr]"), 1.0 / YEAR),
            (_, "GeV") => (format!("{symbol} [GeV]"), 1.0),
            _ => (symbol.into(), 1.0),
        };
        let prior = ["low", "high"].map(|end| factor * results.number(&format!("{side}_prior_{end}")));
        Self { name: name.into(), label, log: results.text(&format!("{side}_scale")) == "log", factor, prior }
    }

    fn values(&self, results: &ResultFile, group: &str) -> Vec<f64> {
        results
            .reals(format!("{group}/{}", self.name).trim_start_matches('/'))
            .into_iter()
            .map(|value| value * self.factor)
            .collect()
    }

    fn axis(&self, values: &[f64], margin: f64) -> Axis {
        Axis::around(&self.label, self.log, values.iter().copied(), margin)
    }
}

struct Computed {
    at: [f64; 2],
    row: BayesFactorRow,
    /// Whether B is above the threshold, and a rival has more evidence all the same.
    is_beaten: bool,
    is_refined: bool,
    tooltip: String,
}

struct Map<'a> {
    results: &'a ResultFile,
    x: Side,
    y: Side,
    points: Vec<Computed>,
}

impl<'a> Map<'a> {
    fn read(results: &'a ResultFile) -> Self {
        let x = Side::read(results, "x");
        let y = Side::read(results, "y");
        let mut points = Vec::new();
        for group in ["", "refined"] {
            let xs = x.values(results, group);
            let ys = y.values(results, group);
            let places: Vec<[f64; 2]> = match group {
                "" => ys.iter().flat_map(|&y| xs.iter().map(move |&x| [x, y])).collect(),
                _ => xs.iter().zip(&ys).map(|(&x, &y)| [x, y]).collect(),
            };
            let verdicts = VerdictRow::read(results, group);
            for (i, (at, row)) in places.into_iter().zip(BayesFactorRow::read(results, group)).enumerate() {
                // A file older than the column `detected` has no verdicts.
                let verdict = verdicts.get(i);
                let is_beaten = row.ln_b > results.number("threshold").ln()
                    && row.good_fit
                    && verdict.is_some_and(|verdict| !verdict.beats_rivals);
                let [at_x, at_y] = [at[0] / x.factor, at[1] / y.factor].map(brief);
                let tooltip = format!(
                    "{} = {at_y}, {} = {at_x}\n{}",
                    y.name,
                    x.name,
                    describe(&row, verdict, is_beaten, Terms::in_file(results))
                );
                points.extend(row.ln_b.is_finite().then_some(Computed {
                    at,
                    row,
                    is_beaten,
                    is_refined: !group.is_empty(),
                    tooltip,
                }));
            }
        }
        Self { results, x, y, points }
    }

    /// The kinds of special points that there are, each with its style and its members.
    fn flagged(&self) -> Vec<(&'static str, Style, Vec<&Computed>)> {
        let kind = |label, style, is: fn(&Computed) -> bool| {
            (label, style, self.points.iter().filter(|point| is(point)).collect::<Vec<_>>())
        };
        let kinds = [
            kind("refined", Style::marker(GREY, DIAMOND), |point| point.is_refined),
            kind("bad fit", BAD_FIT, |point| !point.row.good_fit),
            kind("bins too wide", Style::marker(RED, SQUARE), |point| !point.row.resolved),
            kind("a rival wins", Style::marker(BLACK, CROSS), |point| point.is_beaten),
            kind("not converged", UNCONVERGED, |point| !point.row.converged),
        ];
        kinds.into_iter().filter(|kind| !kind.2.is_empty()).collect()
    }

    fn threshold_label(&self) -> String {
        let level = format!("B = {}", brief(self.results.number("threshold")));
        match self.results.text(NULL) {
            "" => level,
            null => format!("preferred to {null}: {level}"),
        }
    }

    fn contours(&self) -> Figure {
        let xs = self.x.values(self.results, "mesh");
        let ys = self.y.values(self.results, "mesh");
        let x = self.x.axis(&xs, 0.0);
        let y = self.y.axis(&ys, 0.0);
        let [ln_b, low, high, snr] =
            ["ln_b", "ln_b_low", "ln_b_high", "snr"].map(|name| self.results.reals(&format!("mesh/{name}")));
        let mesh = |values| Mesh { values, shape: [ys.len(), xs.len()] };
        let path = |panel: &Panel, lines: Vec<Vec<[f64; 2]>>| -> String {
            lines.into_iter().map(|line| panel.path(line.into_iter().map(|[v, u]| [x.value(u), y.value(v)]))).collect()
        };
        let level = self.results.number("threshold").ln();
        let threshold = mesh(&ln_b).lines(level);
        let snr = mesh(&snr).lines(10.0);
        let edges = |side: &Side, axis: &Axis| {
            side.prior.into_iter().filter(|&edge| (0.001..0.999).contains(&axis.fraction(edge))).collect::<Vec<_>>()
        };
        let x_edges = edges(&self.x, &x);
        let y_edges = edges(&self.y, &y);
        let flagged = self.flagged();

        let mut figure = Figure::new(COLUMN, 370.0);
        let label = self.threshold_label() + ", ±1σ";
        let lines = [
            (label.as_str(), THRESHOLD, threshold.len()),
            ("SNR = 10", SNR, snr.len()),
            ("prior's edge", PRIOR, x_edges.len() + y_edges.len()),
        ];
        let lines = lines.into_iter().filter(|line| line.2 > 0).map(|line| (line.0, line.1));
        let top = figure.legend(&lines.chain(flagged.iter().map(|kind| (kind.0, kind.1))).collect::<Vec<_>>());
        let levels = levels(ln_b.iter().copied());
        let frame = [left_edge(&y), top, COLUMN - 76.0, BOTTOM];
        figure.panel(frame, &x, &y, |panel| {
            for (band, &level) in [-1e300].iter().chain(levels).enumerate() {
                let outline = path(panel, mesh(&ln_b).outlines(level));
                let _ = write!(
                    panel.figure.body,
                    r#"<path d="{outline}" fill="{}" fill-rule="evenodd"/>"#,
                    band_colour(band, levels.len())
                );
            }
            panel.figure.draw(
                &path(panel, [&low, &high].into_iter().flat_map(|side| mesh(side).outlines(level)).collect()),
                UNCERTAINTY,
            );
            panel.figure.draw(&path(panel, snr), SNR);
            panel.figure.draw(&path(panel, threshold), THRESHOLD);
            x_edges.iter().for_each(|&edge| panel.vertical(edge, PRIOR));
            y_edges.iter().for_each(|&edge| panel.horizontal(edge, PRIOR));
            // More marks than this would hide the map.
            if self.points.len() <= 3000 {
                panel.plot(
                    self.points.iter().filter(|point| !point.is_refined).map(|point| point.at),
                    Style::marker(GREY, DOT),
                );
                let radius = (135.0 / (self.points.len() as f64).sqrt()).min(9.0);
                self.points.iter().for_each(|point| panel.tooltip(point.at, radius, &point.tooltip));
            }
            flagged
                .iter()
                .for_each(|(_, style, members)| panel.plot(members.iter().take(3000).map(|point| point.at), *style));
        });
        colour_bar(&mut figure, frame, levels);
        figure
    }

    /// With no contour to draw: ln B along the longer axis, a line for each value of the other.
    fn rows(&self) -> Figure {
        let along = usize::from(self.y.values(self.results, "").len() >= self.x.values(self.results, "").len());
        let side = [&self.x, &self.y][along];
        let level = self.results.number("threshold").ln();
        let shown = &self.points[..self.points.len().min(3000)];
        // Above a few hundred the threshold would be lost on a linear axis.
        let compressed = shown.iter().any(|point| point.row.ln_b > 200.0);
        let height = |ln_b: f64| if compressed { compress(ln_b) } else { ln_b };
        let x = side.axis(&shown.iter().map(|point| point.at[along]).collect::<Vec<_>>(), 0.05);
        let heights = shown
            .iter()
            .flat_map(|point| [point.row.ln_b - point.row.ln_b_err, point.row.ln_b + point.row.ln_b_err])
            .chain([level, 0.0]);
        let mut y = Axis::around("ln B", false, heights.map(height), 0.06);
        if compressed {
            let levels =
                [0.0, 3.0, 10.0, 100.0, 1e3, 1e4, 1e5, 1e6].into_iter().filter(|&ln_b| height(ln_b) < y.range[1]);
            y.marks = levels.map(|ln_b| (height(ln_b), number(ln_b, ln_b < 1e3))).collect();
        }

        let mut figure = Figure::new(COLUMN, 370.0);
        let label = self.threshold_label();
        let flagged = self.flagged();
        let computed = Style::marker(BLUE, style::DIAMOND);
        let entries = [(label.as_str(), THRESHOLD), ("computed", computed)]
            .into_iter()
            .chain(flagged.iter().map(|kind| (kind.0, kind.1)));
        let top = figure.legend(&entries.collect::<Vec<_>>());
        figure.panel(across_column(top, BOTTOM), &x, &y, |panel| {
            let place = |point: &Computed| [point.at[along], height(point.row.ln_b)];
            let mut sorted: Vec<&Computed> = shown.iter().collect();
            sorted
                .sort_by(|a, b| a.at[1 - along].total_cmp(&b.at[1 - along]).then(a.at[along].total_cmp(&b.at[along])));
            for row in sorted.chunk_by(|a, b| a.at[1 - along] == b.at[1 - along]) {
                panel.plot(
                    row.iter().map(|point| place(point)),
                    Style::Line { colour: BLUE, width: 0.8, dashes: "none" },
                );
            }
            panel.horizontal(height(level), THRESHOLD);
            for point in shown {
                panel.plot(
                    [-1.0, 1.0].map(|side| [point.at[along], height(point.row.ln_b + side * point.row.ln_b_err)]),
                    Style::solid(BLUE),
                );
                panel.plot([place(point)], computed);
                panel.tooltip(place(point), 6.0, &point.tooltip);
            }
            flagged.iter().for_each(|(_, style, members)| {
                panel.plot(members.iter().take(3000).map(|point| place(point)), *style)
            });
        });
        figure
    }
}
