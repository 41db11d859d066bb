//! A user's spectrum: a text file of f and Ω.

use std::path::Path;

use super::columns::{self, Columns, Wanted};
use super::{quantity, text};
use crate::error::{Error, Result};
use crate::model::{Conventions, Tabulated, Unit};

pub(super) const FREQUENCY: Wanted =
    Wanted { name: "frequency", spellings: &["f", "freq", "frequency", "frequencies", "fhz", "frequencyhz"] };
const WANTED: [Wanted; 2] =
    [FREQUENCY, Wanted { name: "Ω", spellings: &["omega", "omegagw", "h2omega", "h2omegagw", "omegah2", "omegagwh2"] }];

/// Reads a table that covers `band` and the pivot. A column headed h²Ω is converted to Ω.
pub fn read_spectrum(path: &Path, conventions: Conventions, band: [f64; 2]) -> Result<Tabulated> {
    parse(&text::read(path, 1 << 26)?, conventions, band).map_err(|cause| Error::in_file(path, cause))
}

fn parse(text: &str, conventions: Conventions, band: [f64; 2]) -> Result<Tabulated, String> {
    let Columns { columns: [f, omega], lines } = columns::parse(text, &WANTED, 1_000_000)?;
    let hertz = quantity::parse(&format!("1 {}", f.unit), Unit::Hertz)
        .map_err(|cause| format!("the frequency column: {cause}"))?;
    let is_times_h_squared =
        omega.heading.contains("h2") || ["h2", "h^2", "h²", "h^-2", "h⁻²", "1/h^2"].contains(&&*omega.unit);
    let h_squared = if is_times_h_squared { (conventions.hubble / 100.0).powi(2) } else { 1.0 };
    let mut rows = Vec::new();
    for ((&f, &omega), line) in f.values.iter().zip(&omega.values).zip(lines) {
        if !(f > 0.0 && f.is_finite() && (0.0..=1.0).contains(&omega)) {
            let [f, omega] = [f, omega].map(text::exact);
            return Err(format!(
                "line {line}: expected a positive frequency and an Ω from 0 to 1, not their logarithms; found {f} and {omega}"
            ));
        }
        rows.push((f * hertz, omega / h_squared, line));
    }
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    rows.dedup_by(|a, b| (a.0, a.1) == (b.0, b.1));
    if let Some(pair) = rows.windows(2).find(|pair| pair[0].0.ln() == pair[1].0.ln()) {
        return Err(format!("lines {} and {} give different values at one frequency", pair[0].2, pair[1].2));
    }
    let needed = [band[0].min(conventions.pivot), band[1].max(conventions.pivot)];
    let span = [rows[0].0, rows[rows.len() - 1].0];
    if span[0] > needed[0] * (1.0 + 1e-9) || span[1] < needed[1] * (1.0 - 1e-9) {
        let [first, last, low, high] = [span[0], span[1], needed[0], needed[1]].map(text::brief);
        return Err(format!(
            "the table runs from {first} to {last} Hz, and must cover {low} to {high} Hz; add rows of 0 where there is no signal"
        ));
    }
    let table = Tabulated::new(rows.iter().map(|row| [row.0, row.1]));
    if table.omega(conventions.pivot) < 1e-30 {
        return Err(
            "Ω vanishes at the pivot, where its amplitude is given; move conventions.pivot into the signal".into()
        );
    }
    Ok(table)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at_one_millihertz(text: &str) -> Result<f64, String> {
        parse(text, Conventions { hubble: 50.0, ..Conventions::default() }, [1e-4, 5e-2]).map(|table| table.omega(1e-3))
    }

    #[test]
    fn units_order_and_h_squared_are_understood() {
        for text in [
            "1e-4 1e-13\n1e-1 1e-10",
            "f,Omega [theory]\n1e-4,1e-13\n0.1,1e-10",
            "f,Omega [h^-2]\n1e-4,2.5e-14\n0.1,2.5e-11",
            "Omega;f [mHz]\n1e-10;100\n1e-13;0,1",
            "f (Hz),h²Ω\n1e-4,2.5e-14\n0.1,2.5e-11",
        ] {
            assert!((at_one_millihertz(text).unwrap() / 1e-12 - 1.0).abs() < 1e-12, "{text}");
        }
    }

    #[test]
    fn tables_that_would_mislead_are_refused() {
        for (text, expected) in [
            ("-4 -13\n-1 -10", "line 1: expected a positive frequency"),
            ("1e-3 1e-12\n1e-1 1e-12", "must cover 1e-4 to 0.05 Hz"),
            ("1e-4 1e-12\n1e-4 2e-12\n1 1e-12", "lines 1 and 2"),
            ("1e-4 1e-12\n1e-3 0\n1 0", "vanishes at the pivot"),
        ] {
            assert!(at_one_millihertz(text).unwrap_err().contains(expected), "{text}");
        }
    }
}
