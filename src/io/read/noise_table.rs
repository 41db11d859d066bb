//! A user's nominal noise: a text file of f and two amplitude spectral densities.

use std::path::Path;

use super::columns::{self, Column, Columns, Wanted};
use crate::base::error::{Error, Result};
use crate::detector::{Component, NoiseTable, NominalNoise, per_unit};
use crate::io::{quantity, text};
use crate::model::Unit;
use crate::numerics::spline::LogLog;

const WANTED: [Wanted; 3] = [
    Wanted { name: "frequency", spellings: &["f", "freq", "frequency", "frequencies", "fhz", "frequencyhz"] },
    Wanted { name: "readout", spellings: &["readout", "oms"] },
    Wanted { name: "test_mass", spellings: &["testmass", "tm", "acceleration", "acc"] },
];
const UNITS: [&str; 2] = ["m Hz^-½", "m s⁻² Hz^-½"];
/// Within the band, an amplitude that is further than this factor from the paper's is in other units.
const PLAUSIBLE: f64 = 300.0;

/// Reads a table that covers `band`. Also gives what was read, in words.
pub fn read_noise_table(path: &Path, band: [f64; 2]) -> Result<(NoiseTable, String)> {
    let (table, note) = parse(&text::read(path, 1 << 26)?, band).map_err(|cause| Error::in_file(path, cause))?;
    Ok((table, format!("{}: {note}", path.display())))
}

pub(super) fn parse(text: &str, band: [f64; 2]) -> Result<(NoiseTable, String), String> {
    let Columns { columns: [f, readout, test_mass], lines, unused } = columns::parse(text, &WANTED, 1_000_000)?;
    let hertz = quantity::parse(&format!("1 {}", f.unit), Unit::Hertz)
        .map_err(|cause| format!("the frequency column: {cause}"))?;
    let prefixes = [prefix(&readout), prefix(&test_mass)];
    let mut rows = Vec::new();
    for (i, line) in lines.into_iter().enumerate() {
        let row = [f.values[i] * hertz, readout.values[i] * prefixes[0], test_mass.values[i] * prefixes[1]];
        if !row.iter().all(|value| *value > 0.0 && value.is_finite()) {
            return Err(format!(
                "line {line}: expected three positive numbers, and found {}",
                row.map(text::exact).join(", ")
            ));
        }
        rows.push((row, line));
    }
    rows.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]));
    rows.dedup_by(|a, b| a.0 == b.0);
    if let Some(pair) = rows.windows(2).find(|pair| pair[0].0[0].ln() == pair[1].0[0].ln()) {
        return Err(format!("lines {} and {} give different values at one frequency", pair[0].1, pair[1].1));
    }
    let span = [rows[0].0[0], rows[rows.len() - 1].0[0]];
    let [first, last] = span.map(text::brief);
    if span[0] > band[0] * (1.0 + 1e-9) || span[1] < band[1] * (1.0 - 1e-9) {
        let [low, high] = band.map(text::brief);
        return Err(format!("the table runs from {first} to {last} Hz, and must cover the band, {low} to {high} Hz"));
    }
    let [readout, test_mass] = [1, 2].map(|column| LogLog::new(rows.iter().map(|(row, _)| [row[0], row[column]])));
    let table = NoiseTable { readout, test_mass };
    let middle = (band[0] * band[1]).sqrt();
    let [readout, test_mass] = check_units(&table, middle)?.map(text::brief);
    let unused = unused.map(|unused| format!(". {unused}")).unwrap_or_default();
    let note = format!(
        "{} rows from {first} to {last} Hz, taken as amplitude spectral densities. At {} mHz the readout is {readout} {}, and a test mass {test_mass} {}{unused}",
        rows.len(),
        text::brief(1e3 * middle),
        UNITS[0],
        UNITS[1],
    );
    Ok((table, note))
}

/// The factor of a heading such as "readout [pm/√Hz]".
fn prefix(column: &Column) -> f64 {
    let prefixes = [("nm", 1e-9), ("pm", 1e-12), ("fm", 1e-15)];
    prefixes
        .into_iter()
        .find(|(unit, _)| column.unit.trim().to_lowercase().starts_with(unit))
        .map_or(1.0, |(_, factor)| factor)
}

/// The two amplitudes at `f`, if they can be in the units that are asked for.
fn check_units(table: &NoiseTable, f: f64) -> Result<[f64; 2], String> {
    let amplitudes = [&table.readout, &table.test_mass].map(|column| column.ln_at(f.ln()).exp());
    for (i, component) in [Component::Readout, Component::TestMass].into_iter().enumerate() {
        let usual = NominalNoise::default().psd(component, f).sqrt() / per_unit(f)[i];
        if (amplitudes[i] / usual).ln().abs() > PLAUSIBLE.ln() {
            let [found, f, usual] = [amplitudes[i], f, usual].map(text::brief);
            return Err(format!(
                "{} is {found} at {f} Hz, where LISA's is about {usual}. It must be an amplitude spectral density in {}, \
                 and without a header the columns are frequency, readout, test_mass",
                WANTED[i + 1].name,
                UNITS[i]
            ));
        }
    }
    Ok(amplitudes)
}

#[cfg(test)]
mod tests {
    use super::*;

    const BAND: [f64; 2] = [1e-4, 5e-2];

    #[test]
    fn units_and_the_order_of_rows_and_columns_are_understood() {
        for text in [
            "1e-4 1e-9 1e-14\n1 1e-13 1e-16",
            "```\n1e-4 1e-9 1e-14\n1 1e-13 1e-16\n```",
            "Test mass;f [mHz];readout\n1e-16;1000;1e-13\n1e-14;0,1;1e-9",
            "frequency,readout [pm/sqrt(Hz)],test_mass [fm s^-2/sqrt(Hz)]\n1e-4,1000,10\n1,0.1,0.1",
        ] {
            let (table, _) = parse(text, BAND).unwrap();
            let found = [table.readout, table.test_mass].map(|column| column.ln_at(0.01f64.ln()).exp());
            assert!((found[0] / 1e-11 - 1.0).abs() < 1e-12 && (found[1] / 1e-15 - 1.0).abs() < 1e-12, "{text}");
        }
    }

    #[test]
    fn tables_that_would_mislead_are_refused() {
        for (text, expected) in [
            ("1e-4 2e-22 9e-30\n1 2e-22 9e-30", "must be an amplitude spectral density in m Hz"),
            ("1e-4 3e-15 15e-12\n1 3e-15 15e-12", "the columns are frequency, readout, test_mass"),
            ("1e-3 15e-12 3e-15\n1 15e-12 3e-15", "must cover the band"),
            ("1e-4 15e-12 0\n1 15e-12 3e-15", "line 1: expected three positive numbers"),
            ("1e-4 15e-12 3e-15\n1e-4 16e-12 3e-15\n1 15e-12 3e-15", "lines 1 and 2"),
        ] {
            assert!(parse(text, BAND).unwrap_err().contains(expected), "{text}");
        }
    }
}
