//! Figures, drawn from result files alone.
//!
//! They are written as SVG and rasterised with resvg. The small chart layer is our own, because
//! the plotting crates have neither subscripts nor smooth lines in their bitmaps.

mod axis;
mod figure;
mod map;
mod panel;
mod sensitivity;
mod style;

pub use figure::Figure;

use crate::formats::Archive;

/// The figures of a result file, by name. A file of an unknown kind has none.
pub fn figures(archive: &Archive) -> Vec<(&'static str, Figure)> {
    match archive.text("format").trim_start_matches("sgwb-sweep ") {
        "map" => map::figures(archive),
        "sensitivity" => sensitivity::figures(archive),
        _ => Vec::new(),
    }
}
