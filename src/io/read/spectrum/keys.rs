//! What a job says of a file of spectra.

use crate::model::SpectralQuantity;

#[derive(Clone, Debug)]
pub enum ColumnChoice {
    /// From 1.
    Number(usize),
    Heading(String),
}

/// What the job says of a table. It overrules the table's own words.
#[derive(Clone, Debug, Default)]
pub struct Keys {
    /// Where they stand in the job.
    pub section: String,
    pub quantity: Option<SpectralQuantity>,
    pub column: Option<ColumnChoice>,
    pub frequency_column: Option<ColumnChoice>,
    /// In Hz.
    pub frequency_unit: Option<f64>,
    /// Of the frequency and of the value.
    pub log10: Option<[bool; 2]>,
    /// Whether a hint against what is assumed is only a warning: `conventions.hints = false`.
    pub ignores_hints: bool,
}
