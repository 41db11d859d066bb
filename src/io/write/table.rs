//! CSV files: one header row, no comments, and numbers that read back exactly.

use std::path::Path;

use crate::base::error::{Error, Result};
use crate::io::{Array, Values, text};

/// Columns of equal length.
#[derive(Clone, Debug)]
pub struct Table(pub Vec<Array>);

impl Table {
    fn row(&self, row: usize) -> Vec<String> {
        let cell = |column: &Array| match &column.values {
            Values::Real(values) => text::exact(values[row]),
            Values::Whole(values) => values[row].to_string(),
            Values::Flag(values) => values[row].to_string(),
            Values::Text(values) => as_text(&values[row]),
        };
        self.0.iter().map(cell).collect()
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        let fill = |draft: &Path| {
            // That quotes a label with a #, which would else pass for a comment.
            let mut writer = csv::WriterBuilder::new().comment(Some(b'#')).from_path(draft)?;
            writer.write_record(self.0.iter().map(|column| as_text(&column.name)))?;
            let rows = self.0.first().map_or(0, |column| column.values.count());
            (0..rows).try_for_each(|row| writer.write_record(self.row(row)))?;
            writer.into_inner().map_err(csv::IntoInnerError::into_error)
        };
        crate::base::atomic::replace(path, fill).map_err(|cause| Error::writing(path, cause))
    }
}

/// A spreadsheet runs a cell that begins like a formula. An apostrophe before it keeps it text.
fn as_text(cell: &str) -> String {
    let is_formula = cell.trim_start().starts_with(['=', '+', '-', '@']) && cell.parse::<f64>().is_err();
    if is_formula { format!("'{cell}") } else { cell.into() }
}
