//! Where a template comes from.

use super::{FreeForm, Tabulated};

#[derive(Clone)]
pub enum Origin {
    BuiltIn,
    /// The user's own program.
    Program,
    FreeForm(FreeForm),
    Table(Tabulated),
    /// A grid of spectra in a file.
    Grid,
    /// Each point of a scan has a table of its own.
    Scanned,
}
