//! Which columns of a table hold a spectrum, and what their numbers stand for.

use std::collections::BTreeSet;

use super::wording;
use super::{ColumnChoice, Keys};
use crate::io::read::sheet::{Row, Sheet};
use crate::io::read::typesetting::Log;
use crate::io::text::{self, exact};
use crate::model::{Encoding, Logarithm, SpectralQuantity};

const QUANTITIES: &str = "\"omega\", \"h2omega\", \"hc\" or \"sh\"";

/// Where the meaning of a column comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Key,
    Header,
    Comment,
    Assumed,
}

impl Origin {
    pub fn in_words(self) -> &'static str {
        ["as the job says", "as the header says", "as a comment says", "assumed"][self as usize]
    }
}

pub struct Layout {
    pub frequency: usize,
    pub value: usize,
    pub encoding: Encoding,
    pub of_unit: Origin,
    pub of_quantity: Origin,
}

/// What the comments above a table say.
pub struct Remarks {
    pub quantities: BTreeSet<SpectralQuantity>,
    /// Of the frequencies, in Hz.
    units: Vec<f64>,
    pub has_other_unit: bool,
    pub has_h_squared: bool,
    has_strain: bool,
    has_log10: bool,
}

/// A table and the job's keys for it.
pub struct Columns<'a> {
    pub sheet: &'a Sheet,
    pub keys: &'a Keys,
    pub remarks: Remarks,
    pub band: [f64; 2],
}

impl<'a> Columns<'a> {
    pub fn new(sheet: &'a Sheet, keys: &'a Keys, band: [f64; 2]) -> Self {
        let all = || sheet.remarks.iter().map(String::as_str);
        let remarks = Remarks {
            quantities: all().flat_map(wording::quantities_named).collect(),
            units: all().flat_map(wording::units_named).collect(),
            has_other_unit: all().any(wording::mentions_other_unit),
            has_h_squared: all().any(wording::has_lone_h_squared),
            has_strain: all().any(wording::mentions_strain),
            has_log10: all().any(wording::mentions_log10),
        };
        Self { sheet, keys, remarks, band }
    }

    fn key(&self, name: &str) -> String {
        format!("{}.{name}", self.keys.section)
    }

    fn chosen(&self, choice: &ColumnChoice, key: &str) -> Result<usize, String> {
        let all = 0..self.sheet.width;
        let found: Vec<usize> = match choice {
            ColumnChoice::Number(number) => all.clone().filter(|column| column + 1 == *number).collect(),
            ColumnChoice::Heading(name) => {
                let exact: Vec<usize> =
                    all.clone().filter(|&column| self.sheet.heading(column) == name.trim()).collect();
                let loose = all.clone().filter(|&column| self.sheet.heading(column).eq_ignore_ascii_case(name.trim()));
                if exact.is_empty() { loose.collect() } else { exact }
            }
        };
        match found[..] {
            [column] => Ok(column),
            [] => Err(format!("{} names no column of this table, which has {}", self.key(key), self.sheet.list(all))),
            _ => Err(format!("{} names {}; give its number", self.key(key), self.sheet.list(found))),
        }
    }

    /// Those that hold numbers, and do not just count the rows.
    fn numeric(&self) -> Vec<usize> {
        let is_data = |&column: &usize| self.sheet.is_numeric(column) && !self.sheet.is_index(column);
        (0..self.sheet.width).filter(|column| self.sheet.width == 2 || is_data(column)).collect()
    }

    /// In a table of `many` spectra with no header, it is the first.
    pub fn frequency(&self, many: bool) -> Result<usize, String> {
        if self.sheet.width == 1 {
            return Err("there is only one column, and the frequencies are needed too".into());
        }
        if let Some(choice) = &self.keys.frequency_column {
            return self.chosen(choice, "frequency_column");
        }
        let named: Vec<usize> =
            (0..self.sheet.width).filter(|&column| wording::is_frequency(self.sheet.heading(column))).collect();
        let value = self.keys.column.as_ref().map(|choice| self.chosen(choice, "column")).transpose()?;
        let is_value =
            |column: usize| Some(column) == value || !wording::quantities_headed(self.sheet.heading(column)).is_empty();
        let others: Vec<usize> = self.numeric().into_iter().filter(|&column| !is_value(column)).collect();
        let is_first = others.first() == Some(&0) && (many || self.sheet.width == 2);
        match (&named[..], &others[..]) {
            ([column], _) | ([], [column]) => Ok(*column),
            ([], _) if is_first => Ok(0),
            ([], _) => Err(format!(
                "there are {} columns, and no header says which hold the frequency and the spectrum: set {} and {}",
                self.sheet.width,
                self.key("frequency_column"),
                self.key("column")
            )),
            _ => Err(format!("the frequency may be {}: set {}", self.sheet.list(named), self.key("frequency_column"))),
        }
    }

    /// Every column that may hold a spectrum. Where headings name a quantity, only those count.
    pub fn candidates(&self, frequency: usize, many: bool) -> Result<Vec<usize>, String> {
        if let Some(choice) = &self.keys.column {
            let column = self.chosen(choice, "column")?;
            let same = || format!("{} names the column of the frequencies", self.key("column"));
            return if column == frequency { Err(same()) } else { Ok(vec![column]) };
        }
        let mut all = self.numeric();
        all.retain(|&column| {
            let heading = self.sheet.heading(column);
            let is_no_model =
                wording::is_no_model(heading) || (self.keys.ignores_hints && wording::mentions_lisa(heading));
            column != frequency && (self.sheet.width == 2 || !is_no_model) && !wording::is_frequency(heading)
        });
        let is_axis =
            |&column: &usize| !self.keys.ignores_hints && wording::is_numbered_frequency(self.sheet.heading(column));
        let differs =
            |column: usize| self.sheet.rows.iter().any(|row| row.cells.get(column) != row.cells.get(frequency));
        if let Some(other) = (0..self.sheet.width).filter(is_axis).find(|&column| differs(column)) {
            return Err(format!(
                "{} hold different frequencies. Give each its own file, or set {} and {}",
                self.sheet.list([frequency, other]),
                self.key("frequency_column"),
                self.key("column")
            ));
        }
        all.retain(|column| !is_axis(column));
        let naming = |wanted: &[SpectralQuantity]| -> Vec<usize> {
            let names = |&column: &usize| {
                wording::quantities_headed(self.sheet.heading(column)).iter().any(|quantity| wanted.contains(quantity))
            };
            all.iter().copied().filter(names).collect()
        };
        let preferred = [
            naming(self.keys.quantity.as_slice()),
            naming(&[SpectralQuantity::Omega, SpectralQuantity::HSquaredOmega]),
            naming(&SpectralQuantity::NAMED.map(|named| named.1)),
        ];
        let found = preferred.into_iter().find(|columns| !many && !columns.is_empty()).unwrap_or(all);
        match found.len() {
            0 => Err("there is no column of numbers beside the frequencies".into()),
            2.. if !many => Err(format!(
                "the spectrum may be {}: set {} to a header or a number",
                self.sheet.list(found),
                self.key("column")
            )),
            _ => Ok(found),
        }
    }

    pub fn layout(&self, frequency: usize, value: usize) -> Result<Layout, String> {
        let (hertz, of_unit) = self.unit(frequency)?;
        let (quantity, of_quantity) = self.quantity(value)?;
        let of_frequency = self.logarithm(frequency, self.keys.log10.map(|both| both[0]), &|_| true)?;
        // Outside the band, a negative number may stand for no value.
        let is_in_band = |row: &Row| {
            let stored = row.cells.get(frequency).and_then(|cell| text::number(cell));
            stored.is_none_or(|stored| (self.band[0]..=self.band[1]).contains(&(of_frequency.undo(stored) * hertz)))
        };
        let of_value = self.logarithm(value, self.keys.log10.map(|both| both[1]), &is_in_band)?;
        let encoding = Encoding { hertz, of_frequency, quantity, of_value };
        Ok(Layout { frequency, value, encoding, of_unit, of_quantity })
    }

    fn unit(&self, column: usize) -> Result<(f64, Origin), String> {
        if let Some(hertz) = self.keys.frequency_unit {
            return Ok((hertz, Origin::Key));
        }
        let remedy = |cause: &str| format!("{cause}: set {}", self.key("frequency_unit"));
        if let Some(hertz) = wording::frequency_unit(self.sheet.heading(column)).map_err(|cause| remedy(&cause))? {
            return Ok((hertz, Origin::Header));
        }
        let named = &self.remarks.units;
        match named.first() {
            None => Ok((1.0, Origin::Assumed)),
            Some(first) if named.iter().all(|other| other == first) => Ok((*first, Origin::Comment)),
            Some(_) => Err(remedy("the comments name more than one unit of frequency")),
        }
    }

    fn quantity(&self, column: usize) -> Result<(SpectralQuantity, Origin), String> {
        if let Some(quantity) = self.keys.quantity {
            return Ok((quantity, Origin::Key));
        }
        let heading = self.sheet.heading(column);
        let described = self.sheet.describe(column);
        let remedy = |cause: String| format!("{cause}: set {} to {QUANTITIES}", self.key("quantity"));
        if wording::is_transformed(heading) {
            return Err(remedy(format!(
                "{described} seems to hold a power or a multiple of a spectrum. Save the spectrum itself, or if it is"
            )));
        }
        match wording::quantities_headed(heading)[..] {
            [quantity] => return Ok((quantity, Origin::Header)),
            [] if !wording::mentions_strain(heading) && !wording::mentions_h_squared(heading) => {}
            _ => return Err(remedy(format!("it is not clear which quantity {described} holds"))),
        }
        let remarked = Vec::from_iter(self.remarks.quantities.iter().copied());
        match remarked[..] {
            [] if self.remarks.has_strain => Err(remedy("a comment speaks of strain, but not of which".into())),
            [] => Ok((SpectralQuantity::Omega, Origin::Assumed)),
            [quantity] => Ok((quantity, Origin::Comment)),
            _ => {
                let symbols: Vec<&str> = remarked.iter().map(|quantity| quantity.symbol()).collect();
                Err(remedy(format!("the comments speak of {}", symbols.join(" and "))))
            }
        }
    }

    /// A comment that speaks of log10 is believed only of a column that has negative numbers. A few of those are
    /// no fault, except in a row that `counts`.
    fn logarithm(
        &self,
        column: usize,
        by_key: Option<bool>,
        counts: &dyn Fn(&Row) -> bool,
    ) -> Result<Logarithm, String> {
        let number = |row: &Row| text::number(row.cells.get(column)?);
        let negatives: Vec<(&Row, f64)> =
            self.sheet.rows.iter().filter_map(|row| Some((row, number(row).filter(|&number| number < 0.0)?))).collect();
        let is_mostly_negative = 4 * negatives.len() > self.sheet.rows.len();
        let is_all_negative = negatives.len() == self.sheet.rows.len();
        let negative = negatives.into_iter().find(|(row, _)| is_all_negative || counts(row));
        let described = self.sheet.describe(column);
        let remedy = format!("set {} to true, \"frequency\" or \"value\"", self.key("log10"));
        match (by_key, wording::logarithm(self.sheet.heading(column)), negative) {
            (Some(true), ..) | (None, Some(Log::Decimal), _) => Ok(Logarithm::Decimal),
            (None, Some(Log::Natural), _) => Ok(Logarithm::Natural),
            (None, Some(Log::Unclear), _) => {
                Err(format!("{described} does not give the base of its logarithm. If that is 10, {remedy}"))
            }
            (None, None, Some(_)) if self.remarks.has_log10 && is_mostly_negative => Ok(Logarithm::Decimal),
            (_, _, Some((row, value))) => Err(format!(
                "line {}: {described} has the negative value {}. If it holds logarithms, {remedy}",
                row.line,
                exact(value)
            )),
            _ => Ok(Logarithm::None),
        }
    }
}
