//! The points of a scan in the plane of two parameters, coloured by ln B.

use super::axis::Axis;
use super::bayes_factor::{band_colour, colour_bar, describe, levels};
use super::figure::{COLUMN, Figure};
use super::panel::left_edge;
use super::style::{BLACK, CROSS, GREY, RED, RING, SQUARE, Style};
use crate::io::text::brief;
use crate::io::write::ResultFile;
use crate::io::write::rows::{BayesFactorRow, Row, VerdictRow};
use crate::present::terms::Terms;

/// More tooltips than this would make the page slow.
const MOST_TOOLTIPS: usize = 3000;

/// An axis is logarithmic if its values are positive and span more than this factor.
const WIDE: f64 = 10.0;

struct Scanned {
    index: usize,
    at: [f64; 2],
    row: BayesFactorRow,
    verdict: VerdictRow,
}

fn axis(results: &ResultFile, name: &str) -> Axis {
    let values: Vec<f64> = results.reals(name).into_iter().filter(|value| value.is_finite()).collect();
    let lowest = values.iter().copied().fold(f64::MAX, f64::min);
    let is_wide = lowest > 0.0 && values.iter().any(|&value| value > WIDE * lowest);
    let label = results.array(name).map_or(String::new(), |array| match array.unit.as_str() {
        "1" => array.meaning.clone(),
        unit => format!("{} [{unit}]", array.meaning),
    });
    Axis::around(&label, is_wide || (lowest > 0.0 && lowest < 1e-3), values, 0.05)
}

pub fn figure(results: &ResultFile) -> Figure {
    let threshold = results.number("threshold");
    let places = results.reals("plane/x").into_iter().zip(results.reals("plane/y"));
    let rows = BayesFactorRow::read(results, "").into_iter().zip(VerdictRow::read(results, ""));
    let scanned = |(index, ((x, y), (row, verdict)))| Scanned { index, at: [x, y], row, verdict };
    let mut points: Vec<Scanned> =
        places.zip(rows).enumerate().map(scanned).filter(|point| point.row.ln_b.is_finite()).collect();
    // The loudest lie on top.
    points.sort_by(|a, b| a.row.ln_b.total_cmp(&b.row.ln_b));

    let is_beaten =
        |point: &Scanned| point.row.ln_b > threshold.ln() && point.row.good_fit && !point.verdict.beats_rivals;
    let those = |is: &dyn Fn(&Scanned) -> bool| {
        points.iter().filter(|point| is(point)).map(|point| point.at).collect::<Vec<_>>()
    };
    let mut flagged = vec![
        ("bad fit", Style::marker(BLACK, SQUARE), those(&|point| !point.row.good_fit)),
        ("a rival wins", Style::marker(BLACK, CROSS), those(&is_beaten)),
        ("not converged", Style::marker(RED, CROSS), those(&|point| !point.row.converged)),
    ];
    flagged.retain(|kind| !kind.2.is_empty());

    let detected = points.iter().filter(|point| point.verdict.detected).count();
    let terms = Terms::in_file(results);
    let labels = [
        format!("{}, B > {} ({detected})", terms.detected, brief(threshold)),
        format!("{} ({})", terms.undetected, points.len() - detected),
    ];
    let rings = [(labels[0].as_str(), Style::marker(RED, RING)), (&labels[1], Style::marker(GREY, RING))];
    let mut figure = Figure::new(COLUMN, 370.0);
    let top = figure.legend(&rings.into_iter().chain(flagged.iter().map(|kind| (kind.0, kind.1))).collect::<Vec<_>>());

    let [x, y] = ["plane/x", "plane/y"].map(|name| axis(results, name));
    let levels = levels(points.iter().map(|point| point.row.ln_b));
    let frame = [left_edge(&y), top, COLUMN - 76.0, 326.0];
    let radius = (60.0 / (points.len() as f64).sqrt()).clamp(2.2, 4.5);
    figure.panel(frame, &x, &y, |panel| {
        for point in &points {
            let colour = band_colour(levels.partition_point(|&level| level < point.row.ln_b), levels.len());
            panel.disc(
                point.at,
                radius,
                &colour,
                if point.verdict.detected { (RED, 0.3 * radius) } else { (GREY, 0.4) },
            );
        }
        flagged.iter().for_each(|(_, style, places)| panel.plot(places.iter().copied(), *style));
        for point in points.iter().rev().take(MOST_TOOLTIPS).rev() {
            let numbers = describe(&point.row, Some(&point.verdict), is_beaten(point), terms);
            panel.tooltip(point.at, radius, &format!("row {}\n{numbers}", point.index + 1));
        }
    });
    colour_bar(&mut figure, frame, levels);
    figure
}
