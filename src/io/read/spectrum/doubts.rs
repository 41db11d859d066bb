//! What speaks against the way in which a column was read.

use std::path::Path;

use super::coverage::unit_in_words;
use super::layout::{Columns, Layout, Origin};
use super::wording;
use crate::model::SpectralQuantity::{self, CharacteristicStrain, HSquaredOmega, Omega};

/// What a table hints at, beyond the heading of any one column.
pub struct Hints<'a> {
    columns: &'a Columns<'a>,
    /// What the name of the file speaks of.
    named: Option<SpectralQuantity>,
    is_unit_named: bool,
    /// Whether some column is headed h²Ω, which explains any other mention of it.
    has_h_squared_column: bool,
}

impl<'a> Hints<'a> {
    pub fn new(columns: &'a Columns<'a>, path: &Path) -> Self {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let named = (wording::quantities_named(&name).into_iter().find(|&quantity| quantity != Omega))
            .or(wording::mentions_h_squared(&name).then_some(HSquaredOmega))
            .or(wording::mentions_strain(&name).then_some(CharacteristicStrain));
        let mut headings = columns.sheet.headings.iter().flatten();
        let has_h_squared_column = headings.any(|heading| wording::mentions_h_squared(heading));
        Self { columns, named, is_unit_named: wording::mentions_other_unit(&name), has_h_squared_column }
    }

    /// The warnings about `layout`. Fails where it would be a guess against the file's own words.
    pub fn doubts(&self, layout: &Layout) -> Result<Vec<String>, String> {
        let guesses = [self.against_omega(layout), self.against_hertz(layout)];
        if let Some(guess) = guesses.iter().flatten().next().filter(|_| !self.columns.keys.ignores_hints) {
            return Err(guess.clone());
        }
        let guesses = guesses.into_iter().flatten().map(|guess| format!("this result may be wrong: {guess}."));
        let lesser = [self.assumption(layout), self.overruled_quantity(layout), self.overruled_unit(layout)];
        Ok(guesses.chain(lesser.into_iter().flatten()).collect())
    }

    fn against_omega(&self, layout: &Layout) -> Option<String> {
        if layout.encoding.quantity != Omega || layout.of_quantity == Origin::Key {
            return None;
        }
        let remarks = &self.columns.remarks;
        let is_remarked = remarks.has_h_squared || remarks.quantities.contains(&HSquaredOmega);
        // People write Ω for h²Ω, but never for a strain.
        let counts = |hint: &(&str, SpectralQuantity)| {
            layout.of_quantity == Origin::Assumed || (hint.1 == HSquaredOmega && !self.has_h_squared_column)
        };
        let hints =
            [self.named.map(|named| ("the file's name", named)), is_remarked.then_some(("a comment", HSquaredOmega))];
        let (source, hint) = hints.into_iter().flatten().find(counts)?;
        Some(format!(
            "{} would be read as Ω ({}), but {source} suggests {}. Set {}.quantity = \"{}\", or \"omega\"",
            self.columns.sheet.describe(layout.value),
            layout.of_quantity.in_words(),
            hint.symbol(),
            self.columns.keys.section,
            hint.name()
        ))
    }

    fn against_hertz(&self, layout: &Layout) -> Option<String> {
        let hints = [(self.columns.remarks.has_other_unit, "a comment"), (self.is_unit_named, "the file's name")];
        let (_, source) = hints.into_iter().find(|hint| hint.0 && layout.of_unit == Origin::Assumed)?;
        let section = &self.columns.keys.section;
        Some(format!(
            "the frequencies have no unit, and {source} speaks of another than Hz. Set {section}.frequency_unit"
        ))
    }

    fn assumption(&self, layout: &Layout) -> Option<String> {
        let section = &self.columns.keys.section;
        let (what, keys) = match layout.of_unit {
            Origin::Assumed => ("Hz and Ω were", format!("{section}.quantity and frequency_unit")),
            _ => ("Ω was", format!("{section}.quantity")),
        };
        (layout.of_quantity == Origin::Assumed)
            .then(|| format!("{what} assumed, since the file does not say. Many codes give h²Ω. Set {keys}."))
    }

    /// A key overrules the header, and the header a comment.
    fn overruled_quantity(&self, layout: &Layout) -> Option<String> {
        let Columns { sheet, keys, remarks, .. } = self.columns;
        let (taken, source, others) = match layout.of_quantity {
            Origin::Key => ("job", "the header", wording::quantities_headed(sheet.heading(layout.value))),
            Origin::Header => ("header", "a comment", remarks.quantities.iter().copied().collect()),
            _ => return None,
        };
        let read = layout.encoding.quantity;
        let other = others.first().filter(|_| !others.contains(&read))?;
        let [read, other] = [read.symbol(), other.symbol()];
        Some(format!(
            "the {taken} says {read}, which was taken, but {source} says {other}. Check {}.quantity.",
            keys.section
        ))
    }

    fn overruled_unit(&self, layout: &Layout) -> Option<String> {
        let headed = wording::frequency_unit(self.columns.sheet.heading(layout.frequency)).ok()??;
        let [read, other] = [layout.encoding.hertz, headed].map(unit_in_words);
        let section = &self.columns.keys.section;
        (read != other).then(|| {
            format!(
                "the job says {read}, which was taken, but the header says {other}. Check {section}.frequency_unit."
            )
        })
    }
}
