//! Text: columns t, X, Y, Z, or t, A, E, T under a header.

use std::path::Path;

use super::layout::Layout;
use super::naming::generation_of;
use super::timing;
use crate::base::error::{Error, Result};
use crate::io::read::columns::{self, Columns, Wanted};
use crate::io::{quantity, text};
use crate::model::Unit;

/// A year at 5 s with every digit is 500 MB.
const LARGEST_FILE: u64 = 1 << 30;

const MICHELSON: [Wanted; 4] = [
    Wanted { name: "time", spellings: &["t", "time", "times"] },
    Wanted { name: "X", spellings: &["x", "x2", "x1", "tdix"] },
    Wanted { name: "Y", spellings: &["y", "y2", "y1", "tdiy"] },
    Wanted { name: "Z", spellings: &["z", "z2", "z1", "tdiz"] },
];

/// Only the letter case tells the channel T from the time t.
const AET: [Wanted; 4] = [
    Wanted { name: "time", spellings: &["=t", "time", "times"] },
    Wanted { name: "A", spellings: &["a", "a2", "a1", "tdia"] },
    Wanted { name: "E", spellings: &["e", "e2", "e1", "tdie"] },
    Wanted { name: "T", spellings: &["=T", "t2", "t1", "tdit"] },
];

pub fn layout(path: &Path) -> Result<Layout<'static>> {
    let text = text::read(path, LARGEST_FILE)?;
    let parse = |wanted| columns::parse(&text, wanted, super::MOST_SAMPLES);
    let (parsed, wanted) = match parse(&MICHELSON) {
        Err(cause) if cause.contains("the header has") => parse(&AET).map(|parsed| (parsed, &AET)).map_err(|other| {
            if other.contains("no column for A") || other.contains("for time") { cause } else { other }
        }),
        result => result.map(|parsed| (parsed, &MICHELSON)),
    }
    .map_err(|cause| Error::in_file(path, cause))?;
    let Columns { columns: [t, channels @ ..], lines, unused } = parsed;
    let unit = quantity::parse(&format!("1 {}", t.unit), Unit::Second)
        .map_err(|cause| Error::in_file(path, format!("the time column: {cause}")))?;
    let mut even = timing::Even::default();
    for (t, line) in t.values.iter().zip(&lines) {
        even.push(t * unit).map_err(|cause| Error::in_file(path, format!("line {line}: {cause}")))?;
    }
    let places = [1, 2, 3].map(|c| format!("column {}", wanted[c].name));
    let generation = generation_of(&channels[0].heading);
    let read =
        move |rows: std::ops::Range<usize>| Ok(channels.each_ref().map(|column| column.values[rows.clone()].to_vec()));
    let mut layout = Layout::new("text", places, lines.len(), wanted[1].name == "A", Box::new(read));
    layout.notes.extend(unused);
    Ok(Layout { timing: Some(even.finish().map_err(|cause| Error::in_file(path, cause))?), generation, ..layout })
}
