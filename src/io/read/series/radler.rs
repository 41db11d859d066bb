//! The first LISA Data Challenge (Radler): one matrix, whose rows are t, X, Y, Z of first-generation TDI.

use std::ops::Range;

use super::layout::{Layout, MOST_STORED};
use super::timing;
use crate::base::error::Result;
use crate::detector::Generation;
use crate::io::read::source::Source;

pub const PLACE: &str = "H5LISA/PreProcess/TDIdata";
const WIDTH: usize = 4;

pub fn layout(source: &Source) -> Result<Layout<'_>> {
    let matrix = source.column(PLACE, None)?.shaped(WIDTH, MOST_STORED)?;
    let samples = matrix.rows();
    let timing = timing::of_column(source, &matrix, None)?;
    let read = move |rows: Range<usize>| {
        let values = matrix.read(rows)?;
        Ok([1, 2, 3].map(|column| values.iter().copied().skip(column).step_by(WIDTH).collect()))
    };
    let places = ["X", "Y", "Z"].map(|channel| format!("{PLACE}, {channel}"));
    Ok(Layout {
        timing: Some(timing),
        generation: Some(Generation::First),
        notes: vec!["its columns were taken as t, X, Y, Z of first-generation TDI, as in LDC's Radler".into()],
        ..Layout::new("LDC Radler", places, samples, false, Box::new(read))
    })
}
