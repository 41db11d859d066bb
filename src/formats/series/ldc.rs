//! The LISA Data Challenge (Sangria, Spritz): the compound `obs/tdi`, and no travel times.

use super::{Layout, equal_columns, timing};
use crate::error::Result;
use crate::formats::source::Source;
use crate::lisa::Generation;

const GENERATION: &str = "instru/config/TDI_GENERATION";

pub fn layout(source: &Source) -> Result<Layout<'_>> {
    let columns = equal_columns(source, &["X", "Y", "Z", "t"].map(|field| ("obs/tdi", Some(field))))?;
    // Blind releases leave the generation out. LDC's 1.5 is the paper's first.
    let stated =
        source.has(GENERATION).then(|| source.column(GENERATION, None)?.shaped(1, 1)?.read(0..1)).transpose()?;
    let generation = match stated.as_deref() {
        None => None,
        Some([1.0 | 1.5]) => Some(Generation::First),
        Some([2.0]) => Some(Generation::Second),
        Some(other) => return Err(source.error(GENERATION, format!("{other:?} is neither 1.5 nor 2"))),
    };
    Ok(Layout {
        timing: Some(timing::of_column(source, &columns[3])?),
        generation,
        ..Layout::of_columns("LDC", columns)
    })
}
