//! The frequencies of a file of spectra: their unit, and how much of the band they cover.

use crate::io::text::brief;

/// A table that ends within this fraction of the band's edge is taken to reach it.
const ROUNDING: f64 = 1e-3;

pub fn unit_in_words(hertz: f64) -> String {
    let names = [(1.0, "Hz"), (1e-3, "mHz"), (1e-6, "µHz"), (1e-9, "nHz"), (1e3, "kHz")];
    names.into_iter().find(|name| name.0 == hertz).map_or(format!("units of {} Hz", brief(hertz)), |name| name.1.into())
}

/// How far a table over `span` holds, and a warning if that is not all of the `band`. Beyond an end that
/// lies outside the band it is level, which only a simulation sees.
pub fn coverage(
    span: [f64; 2],
    band: [f64; 2],
    is_unit_stated: bool,
    section: &str,
) -> Result<([f64; 2], Option<String>), String> {
    let [first, last, low, high] = [span[0], span[1], band[0], band[1]].map(brief);
    if span[0] >= band[1] || span[1] <= band[0] {
        let side = if span[0] >= band[1] { "above" } else { "below" };
        let remedy = match is_unit_stated {
            true => String::new(),
            false => format!(". Hz was assumed: check {section}.frequency_unit, frequency_column and log10"),
        };
        return Err(format!(
            "the table runs from {first} to {last} Hz, {side} the band of {low} to {high} Hz, so the detector cannot see it{remedy}"
        ));
    }
    let reaches = [span[0] <= band[0] * (1.0 + ROUNDING), span[1] >= band[1] * (1.0 - ROUNDING)];
    let support = [if reaches[0] { 0.0 } else { span[0] }, if reaches[1] { f64::INFINITY } else { span[1] }];
    let gap = format!(
        "the table covers only {first} to {last} Hz, and the band is {low} to {high} Hz. Beyond the table Ω is taken as 0."
    );
    Ok((support, reaches.contains(&false).then_some(gap)))
}
