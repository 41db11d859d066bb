//! A grid as text: a column for each parameter, one called `f` and one called `spectrum`, and a row for each point.

use std::path::Path;

use super::grid::{Grid, SPECTRUM, key};
use crate::base::error::{Error, Result};
use crate::io::read::sheet::{Row, Sheet};
use crate::io::read::spectrum::wording::is_frequency;
use crate::io::text::{self, exact};
use crate::model::EvenAxis;

const LARGEST_FILE: u64 = 1 << 28;

/// Text is rounded, so a value may lie this many steps from its place on an even axis.
const ROUNDING: f64 = 0.01;

pub fn read(path: &Path) -> Result<Grid> {
    parse(&text::read(path, LARGEST_FILE)?).map_err(|cause| Error::in_file(path, cause))
}

fn parse(text: &str) -> Result<Grid, String> {
    let is_spectrum = |heading: &str| heading.eq_ignore_ascii_case(SPECTRUM);
    let sheet = Sheet::parse(text, &|heading| is_spectrum(heading) || is_frequency(heading))?;
    let mut columns: Vec<usize> = (0..sheet.width).collect();
    columns.sort_by_key(|&column| (is_spectrum(sheet.heading(column)), sheet.heading(column) == "f"));
    let (of_axes, of_values) = match &columns[..] {
        [.., f, values] if sheet.heading(*f) == "f" && is_spectrum(sheet.heading(*values)) => {
            (&columns[..sheet.width - 1], *values)
        }
        _ => {
            return Err(format!(
                "a grid as text has the headings f and {SPECTRUM}, and this has {}",
                sheet.list(0..sheet.width)
            ));
        }
    };
    let numbers =
        |column: usize| sheet.rows.iter().map(|row| number(&sheet, row, column)).collect::<Result<Vec<f64>, _>>();

    let mut axes = Vec::new();
    let mut places = vec![0; sheet.rows.len()];
    let mut size = 1;
    for &column in of_axes {
        let values = numbers(column)?;
        let axis = even_axis(key(sheet.heading(column))?, &values)?;
        size *= axis.count;
        if size > sheet.rows.len() {
            return Err(format!(
                "its {} rows do not fill the grid: each value of {} needs every value of the other axes",
                sheet.rows.len(),
                axis.name
            ));
        }
        for (place, value) in places.iter_mut().zip(values) {
            *place = *place * axis.count + ((value - axis.start) / axis.step).round() as usize;
        }
        axes.push(axis);
    }
    // There are no fewer rows than places, so unless two rows have one place, each is filled.
    let mut stored = vec![None; size];
    for ((row, place), value) in sheet.rows.iter().zip(places).zip(numbers(of_values)?) {
        if let Some((line, _)) = stored[place].replace((row.line, value)) {
            return Err(format!("lines {line} and {} give one point of the grid", row.line));
        }
    }
    Ok((axes, stored.into_iter().flatten().map(|(_, value)| value).collect()))
}

fn number(sheet: &Sheet, row: &Row, column: usize) -> Result<f64, String> {
    let number = match &row.fault {
        Some(cause) => Err(cause.clone()),
        None => text::number(&row.cells[column]).ok_or_else(|| format!("{} is no number", sheet.describe(column))),
    };
    number.map_err(|cause| format!("line {}: {cause}", row.line))
}

fn even_axis(name: &'static str, values: &[f64]) -> Result<EvenAxis, String> {
    let mut points = values.to_vec();
    points.sort_by(f64::total_cmp);
    points.dedup();
    let [start, .., end] = points[..] else { return Err(format!("{name} needs at least two values")) };
    let step = (end - start) / (points.len() - 1) as f64;
    let is_in_place =
        |&(i, point): &(usize, &f64)| step.is_normal() && ((point - start) / step - i as f64).abs() <= ROUNDING;
    match points.iter().enumerate().find(|point| !is_in_place(point)) {
        None => Ok(EvenAxis { name, start, step, count: points.len() }),
        Some((_, &point)) => Err(format!(
            "{name} is not evenly spaced, at {}. If it is in its logarithm, give that instead",
            exact(point)
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_and_columns_may_come_in_any_order() {
        let (axes, stored) = parse("spectrum f a\n4 -2 7\n1 -3 5\n3 -3 7\n2 -2 5").unwrap();
        let axes: Vec<_> = axes.iter().map(|axis| (axis.name, axis.start, axis.step, axis.count)).collect();
        assert_eq!(axes, [("a", 5.0, 2.0, 2), ("f", -3.0, 1.0, 2)]);
        assert_eq!(stored, [1.0, 2.0, 3.0, 4.0]);
    }

    #[test]
    fn what_is_no_even_and_whole_grid_is_refused() {
        for (text, expected) in [
            ("a f spectrum\n5 -3 1\n5 -2 2\n7 -3 3", "do not fill the grid"),
            ("a f spectrum\n5 -3 1\n5 -2 2\n7 -3 3\n7 -3 4", "lines 4 and 5"),
            ("f spectrum\n1e-3 1\n1e-2 2\n1e-1 3", "f is not evenly spaced, at 0.01"),
            ("f spectrum\n1 1\nnan 2\n3 3", "f is not evenly spaced"),
            ("a f omega\n5 -3 1\n5 -2 2", "has the headings f and spectrum"),
        ] {
            assert!(parse(text).err().unwrap().contains(expected), "{text}");
        }
    }
}
