//! A list of model points: one to a row, with a column for each parameter that it gives.

mod carried;
mod locate;
mod names;
#[cfg(test)]
mod tests;

use std::path::Path;

use super::sheet::Sheet;
use super::spectrum::ColumnChoice;
use crate::base::error::{Error, Result};
use crate::io::{Array, text};
use crate::model::Parameter;
pub use locate::{Given, Mapping};
use names::{Heading, Relation};

const LARGEST_FILE: u64 = 1 << 28;

/// Each becomes a dataset, and HDF5 lists them all in one attribute of at most 64 kB.
const MOST_COLUMNS: usize = 2000;

pub struct PointList {
    pub given: Vec<Given>,
    /// The line of each row, and its values of those parameters or why it has none.
    pub rows: Vec<(usize, Result<Vec<f64>, String>)>,
    /// Every column, as the file has it.
    pub columns: Vec<Array>,
    /// The headings of the columns of numbers that are no parameter.
    pub unused: Vec<String>,
    pub warnings: Vec<String>,
}

pub fn read_points(path: &Path, parameters: &[Parameter], mapping: &Mapping) -> Result<PointList> {
    parse(&text::read(path, LARGEST_FILE)?, parameters, mapping).map_err(|cause| Error::in_file(path, cause))
}

pub(super) fn parse(text: &str, parameters: &[Parameter], mapping: &Mapping) -> Result<PointList, String> {
    let is_known = |text: &str| {
        let heading = Heading::parse(text);
        parameters.iter().any(|parameter| match mapping.columns.get(parameter.name) {
            Some(Some(ColumnChoice::Heading(name))) => names::is_called(text, name),
            _ => {
                names::is_called(text, parameter.name)
                    || (!mapping.ignores_hints && heading.relation(parameter.name) == Relation::Usual)
            }
        })
    };
    let sheet = Sheet::parse(text, &is_known)?;
    if sheet.width > MOST_COLUMNS {
        return Err(format!("there are more columns than the limit of {MOST_COLUMNS}. For spectra, use --spectra"));
    }
    let (given, mut warnings) = locate::all(&sheet, parameters, mapping)?;
    if given.is_empty() {
        let names: Vec<&str> =
            parameters.iter().filter(|parameter| !parameter.is_factor()).map(|parameter| parameter.name).collect();
        let headings = sheet
            .headings
            .as_ref()
            .map_or("there is no header".into(), |headings| format!("the header has {}", headings.join(", ")));
        return Err(format!(
            "no column is a parameter of the template, which has {}; {headings}. Set injection.signal.template, or scan.columns",
            names.join(", ")
        ));
    }
    warnings.extend(sheet.skipped_rows());
    let rows = sheet.rows.iter().map(|row| match &row.fault {
        Some(cause) => (row.line, Err(cause.clone())),
        None => (row.line, given.iter().map(|given| given.value(&row.cells[given.column])).collect()),
    });
    let rows = rows.collect();
    let is_given = |column: usize| given.iter().any(|given| given.column == column);
    let columns: Vec<Array> =
        (0..sheet.width).map(|column| carried::as_array(&sheet, column, is_given(column))).collect();
    let unused =
        (0..sheet.width).filter(|&column| !is_given(column) && sheet.is_numeric(column) && !sheet.is_index(column));
    let unused = unused.map(|column| columns[column].name.clone()).collect();
    Ok(PointList { given, rows, columns, unused, warnings })
}
