//! A user's spectra, as theorists save them: text tables, and PTArcade's grids.

mod coverage;
mod doubts;
mod keys;
mod layout;
mod ptarcade;
mod samples;
#[cfg(test)]
mod tests;
mod wording;

use std::path::Path;

pub use keys::{ColumnChoice, Keys};
pub use ptarcade::read_ptarcade;

use super::sheet::Sheet;
use super::source::is_hdf5;
use crate::base::error::{Error, Result};
use crate::io::text::{self, brief};
use crate::model::{Conventions, Tabulated};
use coverage::{coverage, unit_in_words};
use doubts::Hints;
use layout::{Columns, Layout, Origin};

const LARGEST_FILE: u64 = 1 << 26;

/// A smaller Ω than this counts as none.
pub const FAINTEST: f64 = 1e-30;

#[derive(Clone)]
pub struct Spectrum {
    pub table: Tabulated,
    /// The frequency and the Ω of its highest point, and of its highest within the band.
    pub peak: [f64; 2],
    pub peak_in_band: [f64; 2],
    /// What was read, and what in that may be wrong.
    pub note: String,
    pub warnings: Vec<String>,
}

/// One column of a table of many.
pub struct Column {
    /// Its heading, or else its number.
    pub name: String,
    pub spectrum: Result<Spectrum, String>,
}

/// The spectra of a file, and warnings about what else it holds.
pub type Spectra = (Vec<Column>, Vec<String>);

/// How tables are to be read.
pub struct SpectrumReader<'a> {
    pub keys: &'a Keys,
    pub conventions: Conventions,
    pub band: [f64; 2],
}

impl SpectrumReader<'_> {
    /// The one spectrum of a file.
    pub fn one(&self, path: &Path) -> Result<Spectrum> {
        only(self.read(path, false)?).map_err(|cause| Error::in_file(path, cause))
    }

    /// Every spectrum of a file.
    pub fn all(&self, path: &Path) -> Result<Spectra> {
        self.read(path, true)
    }

    fn read(&self, path: &Path, many: bool) -> Result<Spectra> {
        if is_hdf5(path)? {
            return Err(Error::in_file(
                path,
                "a table must be text. For one of PTArcade's models, use template = \"ptarcade\"",
            ));
        }
        self.parse(&text::read(path, LARGEST_FILE)?, path, many).map_err(|cause| Error::in_file(path, cause))
    }

    pub(super) fn parse(&self, text: &str, path: &Path, many: bool) -> Result<Spectra, String> {
        let is_known =
            |heading: &str| wording::is_frequency(heading) || !wording::quantities_headed(heading).is_empty();
        let sheet = &Sheet::parse(text, &is_known)?;
        let columns = Columns::new(sheet, self.keys, self.band);
        let hints = Hints::new(&columns, path);
        let frequency = columns.frequency(many)?;
        let taken = columns.candidates(frequency, many)?;
        let column = |&value: &usize| Column {
            name: sheet.headings.as_ref().map_or((value + 1).to_string(), |headings| headings[value].clone()),
            spectrum: columns
                .layout(frequency, value)
                .and_then(|layout| self.spectrum(&columns, &layout, &hints, path)),
        };
        // A job that names its column has said what becomes of the others.
        let is_unused = |&column: &usize| {
            let is_empty = || sheet.rows.iter().all(|row| row.cells.get(column).is_none_or(String::is_empty));
            self.keys.column.is_none() && column != frequency && taken.binary_search(&column).is_err() && !is_empty()
        };
        let unused = sheet.list((0..sheet.width).filter(is_unused));
        let unused = (!unused.is_empty())
            .then(|| format!("not read as a spectrum: {unused}. {}.column chooses a column.", self.keys.section));
        let warnings =
            unused.into_iter().chain(sheet.skipped_rows()).map(|words| format!("{}: {words}", path.display()));
        Ok((taken.iter().map(column).collect(), warnings.collect()))
    }

    fn spectrum(&self, columns: &Columns, layout: &Layout, hints: &Hints, path: &Path) -> Result<Spectrum, String> {
        let doubts = hints.doubts(layout)?;
        let sheet = columns.sheet;
        let (rows, filler) = samples::read(columns, layout, self.conventions)?;
        let span = [rows[0][0], rows[rows.len() - 1][0]];
        let (support, gap) = coverage(span, self.band, layout.of_unit != Origin::Assumed, &self.keys.section)?;
        let table = Tabulated::new(&rows, support);
        let higher = |a: [f64; 2], b: [f64; 2]| if b[1] > a[1] { b } else { a };
        let peak = rows.iter().copied().fold(rows[0], higher);
        let [low_end, high_end] = self.band.map(|f| [f, table.omega(f)]);
        let in_band = rows.iter().copied().filter(|row| (self.band[0]..self.band[1]).contains(&row[0]));
        let peak_in_band = in_band.chain([high_end]).fold(low_end, higher);

        let encoding = layout.encoding;
        let note = format!(
            "{}: {} rows from {} to {} Hz. The frequency is {}, {}in {} ({}). The spectrum is {}, {}{} ({}). Its peak is Ω = {} at {} mHz.",
            path.display(),
            rows.len(),
            brief(span[0]),
            brief(span[1]),
            sheet.describe(layout.frequency),
            encoding.of_frequency.in_words().replace("of ", "of it "),
            unit_in_words(encoding.hertz),
            layout.of_unit.in_words(),
            sheet.describe(layout.value),
            encoding.of_value.in_words(),
            encoding.quantity.in_words(self.conventions),
            layout.of_quantity.in_words(),
            brief(peak[1]),
            brief(1e3 * peak[0]),
        );
        let warnings = doubts.into_iter().chain(filler).chain(gap).map(|words| format!("{}: {words}", path.display()));
        Ok(Spectrum { table, peak, peak_in_band, note, warnings: warnings.collect() })
    }
}

/// The first spectrum of a file, with the warnings about the file too.
fn only((mut columns, warnings): Spectra) -> Result<Spectrum, String> {
    let mut spectrum = columns.remove(0).spectrum?;
    spectrum.warnings.extend(warnings);
    Ok(spectrum)
}
