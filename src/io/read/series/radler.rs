//! The first LISA Data Challenge (Radler): one matrix, whose rows are t, X, Y, Z of first-generation TDI.

use std::ops::Range;

use super::layout::{Layout, MOST_STORED};
use super::timing::{CHUNK, Even};
use crate::base::error::Result;
use crate::detector::Generation;
use crate::io::read::source::Source;

pub const PLACE: &str = "H5LISA/PreProcess/TDIdata";
const WIDTH: usize = 4;

pub fn layout(source: &Source) -> Result<Layout<'_>> {
    let matrix = source.column(PLACE, None)?.shaped(WIDTH, MOST_STORED)?;
    let samples = matrix.rows();
    let mut even = Even::default();
    for first in (0..samples).step_by(CHUNK) {
        for (i, row) in (first..).zip(matrix.read(first..samples.min(first + CHUNK))?.chunks_exact(WIDTH)) {
            even.push(row[0]).map_err(|cause| source.error(PLACE, format!("sample {i}: {cause}")))?;
        }
    }
    let read = move |rows: Range<usize>| {
        let values = matrix.read(rows)?;
        Ok([1, 2, 3].map(|column| values.iter().copied().skip(column).step_by(WIDTH).collect()))
    };
    let places = ["X", "Y", "Z"].map(|channel| format!("{PLACE}, {channel}"));
    Ok(Layout {
        timing: Some(even.finish().map_err(|cause| source.error(PLACE, cause))?),
        generation: Some(Generation::First),
        notes: vec!["its columns were taken as t, X, Y, Z of first-generation TDI, as in LDC's Radler".into()],
        ..Layout::new("LDC Radler", places, samples, false, Box::new(read))
    })
}
