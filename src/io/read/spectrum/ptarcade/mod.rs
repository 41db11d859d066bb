//! PTArcade's tabulated models: spectra on an even grid of parameters and frequencies, as HDF5 or as text.

mod binary;
mod grid;
mod text;

use std::path::Path;

use super::Keys;
use super::coverage::{coverage, unit_in_words};
use crate::base::error::{Error, Result};
use crate::io::read::source::is_hdf5;
use crate::io::text::brief;
use crate::model::{Conventions, Encoding, EvenAxis, Gridded, Logarithm};
use grid::SPECTRUM;

/// Each evaluation takes 2^this corners of a cell.
const MOST_PARAMETERS: usize = 8;

/// Stands for the logarithm of 0, which cannot be interpolated.
const LOG_OF_NOTHING: f64 = -200.0;

/// The model, what was read, and a warning if it leaves out part of the `band`.
pub fn read_ptarcade(
    path: &Path,
    keys: &Keys,
    conventions: Conventions,
    band: [f64; 2],
) -> Result<(Gridded, String, Option<String>)> {
    if path.extension().is_some_and(|extension| extension == "py") {
        let cause = "a model in Python needs the package: give sgwb.ptarcade_model(FILE) as the template";
        return Err(Error::in_file(path, cause));
    }
    let (mut axes, stored) = if is_hdf5(path)? { binary::read(path)? } else { text::read(path)? };
    let section = &keys.section;
    let (Some(quantity), Some(log10)) = (keys.quantity, keys.log10) else {
        let cause = format!(
            "such a file does not say what it holds: set {section}.quantity and log10. PTArcade's own example has \"h2omega\" and true"
        );
        return Err(Error::in_file(path, cause));
    };
    let [of_frequency, of_value] = log10.map(|is_log| if is_log { Logarithm::Decimal } else { Logarithm::None });
    let encoding = Encoding { hertz: keys.frequency_unit.unwrap_or(1.0), of_frequency, quantity, of_value };

    let refuse = |cause: String| Error::in_file(path, cause);
    let stored = checked(stored, &axes, of_value, section).map_err(refuse)?;
    if axes.len() > MOST_PARAMETERS + 1 {
        return Err(refuse(format!("there are more parameters than the limit of {MOST_PARAMETERS}")));
    }
    let frequency = axes.pop().ok_or_else(|| refuse("there is no axis".into()))?;
    let span = frequency.ends().map(|end| of_frequency.undo(end) * encoding.hertz);
    // An axis from 0 may end a rounding below it.
    if span[0] < -1e-9 * span[1].abs() {
        let [name, lowest] = [frequency.name, &brief(frequency.ends()[0])];
        return Err(refuse(format!(
            "{name}: the frequencies begin at {lowest}. If these are logarithms, set {section}.log10 to true or \"frequency\""
        )));
    }
    let (_, gap) = coverage(span, band, keys.frequency_unit.is_some(), section)
        .map_err(|cause| refuse(format!("{}: {cause}", frequency.name)))?;

    let describe =
        |axis: &EvenAxis| format!("{} from {} to {}", axis.name, brief(axis.ends()[0]), brief(axis.ends()[1]));
    let note = format!(
        "{}: spectra over {}. The axis {} is {}the frequency in {}, and runs from {} to {} Hz. The values are {}{}.",
        path.display(),
        axes.iter().map(describe).collect::<Vec<_>>().join(", "),
        frequency.name,
        of_frequency.in_words(),
        unit_in_words(encoding.hertz),
        brief(span[0]),
        brief(span[1]),
        of_value.in_words(),
        quantity.in_words(conventions),
    );
    Ok((Gridded { axes, frequency, stored, encoding }, note, gap.map(|gap| format!("{}: {gap}", path.display()))))
}

fn checked(stored: Vec<f64>, axes: &[EvenAxis], logarithm: Logarithm, section: &str) -> Result<Vec<f64>, String> {
    let lowest = if logarithm == Logarithm::None { 0.0 } else { f64::NEG_INFINITY };
    if let Some(i) = stored.iter().position(|value| !(lowest..f64::INFINITY).contains(value)) {
        let stride = |a: usize| axes[a + 1..].iter().map(|axis| axis.count).product::<usize>();
        let index: Vec<usize> = (0..axes.len()).map(|a| i / stride(a) % axes[a].count).collect();
        let hint =
            if stored[i] < 0.0 { format!(". If these are logarithms, set {section}.log10") } else { String::new() };
        return Err(format!("{SPECTRUM}: the value at {index:?} is {}{hint}", stored[i]));
    }
    if logarithm != Logarithm::None && stored.iter().all(|&value| value >= 0.0) {
        return Err(format!(
            "{SPECTRUM}: no value is negative, so these are no logarithms of a spectrum. Check {section}.log10"
        ));
    }
    Ok(stored.into_iter().map(|value| value.max(LOG_OF_NOTHING)).collect())
}
