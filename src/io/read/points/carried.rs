//! A column of a list, as the results carry it along.

use std::collections::HashSet;

use super::names::Heading;
use crate::io::read::cells::is_missing;
use crate::io::read::sheet::Sheet;
use crate::io::{Array, Values, text};

/// Numbers stay numbers, and all else is text as it stands.
pub fn as_array(sheet: &Sheet, column: usize, is_parameter: bool) -> Array {
    let cells: Vec<&str> = sheet.rows.iter().map(|row| row.cells.get(column).map_or("", String::as_str)).collect();
    let heading = sheet.heading(column);
    let whole = |cell: &&str| cell.parse().ok().filter(|number: &i64| number.to_string() == *cell);
    let real = |cell: &&str| text::number(cell).or(is_missing(cell).then_some(f64::NAN));
    let are_measures =
        |numbers: &Vec<f64>| sheet.is_numeric(column) && (is_parameter || !are_labels(heading, &cells, numbers));
    let values = (cells.iter().map(whole).collect::<Option<_>>().map(Values::Whole))
        .or_else(|| cells.iter().map(real).collect::<Option<_>>().filter(are_measures).map(Values::Real))
        .unwrap_or_else(|| Values::Text(cells.iter().map(|&cell| cell.into()).collect()));
    let name = if heading.is_empty() { format!("column_{}", column + 1) } else { heading.into() };
    Array::new(&name, &name, values)
}

/// Whether `cells` only look like `numbers`: the heading says so, one is like 007 or too long to be held, or two
/// that differ, like 1.1 and 1.10, would become one.
fn are_labels(heading: &str, cells: &[&str], numbers: &[f64]) -> bool {
    let has_leading_zero = |cell: &str| cell.starts_with('0') && cell[1..].starts_with(|c: char| c.is_ascii_digit());
    let is_too_long = |cell: &str| cell.len() > f64::DIGITS as usize && cell.bytes().all(|byte| byte.is_ascii_digit());
    let filled = || cells.iter().zip(numbers).filter(|pair| !pair.1.is_nan());
    let spellings: HashSet<&str> = filled().map(|pair| *pair.0).collect();
    let values: HashSet<u64> = filled().map(|pair| pair.1.to_bits()).collect();
    Heading::parse(heading).is_of_labels()
        || cells.iter().any(|cell| has_leading_zero(cell) || is_too_long(cell))
        || values.len() < spellings.len()
}
