//! Figures, drawn from result files alone.
//!
//! They are written as SVG and rasterised with resvg. The small chart layer is our own, because
//! the plotting crates have neither subscripts nor smooth lines in their bitmaps.

mod axis;
mod background;
mod band;
mod bayes_factor;
mod cells;
mod compare;
mod corner;
mod figure;
mod map;
mod modulation;
mod noise;
mod order;
mod panel;
mod realizations;
mod robustness;
mod scan;
mod sensitivity;
mod series;
mod sky;
mod spectra;
mod style;
mod table;

pub use figure::{Figure, escape};

use crate::io::write::ResultFile;

/// The figures of a result file, by name. A file of an unknown kind has none.
pub fn figures(results: &ResultFile) -> Vec<(&'static str, Figure)> {
    let mut figures = match results.text("format").trim_start_matches("sgwb-sweep ") {
        "map" => map::figures(results),
        "realizations" => realizations::figures(results),
        "analyze" => of_analysis(results),
        "compare" => present([("background", background::figure(results)), ("compare", compare::figure(results))]),
        "scan" => vec![("scan", scan::figure(results))],
        "order" => order::figures(results),
        "sensitivity" => sensitivity::figures(results),
        _ => Vec::new(),
    };
    figures.extend(table::figure(results).map(|figure| ("table", figure)));
    figures.extend(sky::figure(results).map(|figure| ("sky", figure)));
    figures
}

fn of_analysis(results: &ResultFile) -> Vec<(&'static str, Figure)> {
    present([
        ("background", background::figure(results)),
        ("series", series::figure(results)),
        ("corner", corner::figure(results)),
        ("spectra", Some(spectra::figure(results))),
        ("noise", Some(noise::figure(results))),
        ("modulation", modulation::figure(results)),
        ("robustness", robustness::figure(results)),
    ])
}

fn present<const N: usize>(figures: [(&'static str, Option<Figure>); N]) -> Vec<(&'static str, Figure)> {
    figures.into_iter().filter_map(|(name, figure)| Some((name, figure?))).collect()
}
