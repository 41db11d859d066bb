//! Text: columns t, X, Y, Z.

use std::path::Path;

use super::{Layout, timing};
use crate::error::{Error, Result};
use crate::formats::columns::{self, Columns, Wanted};
use crate::formats::{quantity, text};
use crate::lisa::Generation;
use crate::model::Unit;

/// A year at 5 s with every digit is 500 MB.
const LARGEST_FILE: u64 = 1 << 30;

const WANTED: [Wanted; 4] = [
    Wanted { name: "time", spellings: &["t", "time", "times"] },
    Wanted { name: "X", spellings: &["x", "x2", "x1", "tdix"] },
    Wanted { name: "Y", spellings: &["y", "y2", "y1", "tdiy"] },
    Wanted { name: "Z", spellings: &["z", "z2", "z1", "tdiz"] },
];

pub fn layout(path: &Path) -> Result<Layout<'static>> {
    let parsed = columns::parse(&text::read(path, LARGEST_FILE)?, &WANTED, super::MOST_SAMPLES);
    let Columns { columns: [t, x, y, z], lines } = parsed.map_err(|cause| Error::in_file(path, cause))?;
    let unit = quantity::parse(&format!("1 {}", t.unit), Unit::Second)
        .map_err(|cause| Error::in_file(path, format!("the time column: {cause}")))?;
    let mut even = timing::Even::default();
    for (t, line) in t.values.iter().zip(&lines) {
        even.push(t * unit).map_err(|cause| Error::in_file(path, format!("line {line}: {cause}")))?;
    }
    Ok(Layout {
        name: "text",
        places: ["X", "Y", "Z"].map(|name| format!("column {name}")),
        samples: lines.len(),
        timing: Some(even.finish().map_err(|cause| Error::in_file(path, cause))?),
        generation: [("x1", Generation::First), ("x2", Generation::Second)]
            .iter()
            .find(|named| named.0 == x.heading)
            .map(|named| named.1),
        travel_times: None,
        read: Box::new(move |rows| Ok([&x, &y, &z].map(|column| column.values[rows.clone()].to_vec()))),
    })
}
