//! What a heading, a comment or a file's name says about a spectrum, in plain text or in LaTeX.

use crate::io::quantity;
use crate::io::read::typesetting::{self, Log, split_log};
use crate::model::{SpectralQuantity, Unit};

/// The words of `text`, in their own letter case. An exponent stays with its word, so h^{2} is "h2".
fn words(text: &str) -> Vec<String> {
    let spellings = [
        ("\\mu ", "u"),
        ("\\mu", "u"),
        ("µ", "u"),
        ("μ", "u"),
        ("Ω", " Omega "),
        ("\u{2126}", " Omega "),
        ("ω", " omega "),
        ("ν", "nu"),
        ("√", " sqrt "),
        ("⁻", ""),
        ("²", "2"),
        ("₀", "0"),
        ("₁", "1"),
        ("**", "^"),
        ("^-", ""),
        ("^", ""),
        ("h_0", "h"),
        ("h_100", "h"),
        ("h squared", "h2"),
        ("log_10", "log10"),
    ];
    typesetting::words(&typesetting::plain(text), &spellings)
}

fn lower_case_words(text: &str) -> Vec<String> {
    words(text).iter().map(|word| word.to_lowercase()).collect()
}

/// The logarithm that a heading begins with, and its other words.
fn strip_log(mut words: Vec<String>) -> (Option<Log>, Vec<String>) {
    let Some(first) = words.first_mut() else { return (None, words) };
    let (log, rest) = split_log(first);
    *first = rest.into();
    words.retain(|word| !word.is_empty());
    (log, words)
}

/// The logarithm that a heading names.
pub fn logarithm(heading: &str) -> Option<Log> {
    let words = words(heading);
    (0..words.len())
        .filter(|&i| i == 0 || words[i].eq_ignore_ascii_case("log10"))
        .find_map(|i| strip_log(words[i..].to_vec()).0)
}

/// What follows the name of a frequency, if `heading` has one.
fn after_frequency(heading: &str) -> Option<String> {
    const NAMES: [&str; 6] = ["frequencies", "frequency", "freqs", "freq", "nu", "f"];
    const QUALIFIERS: [&str; 6] = ["gw", "obs", "observed", "today", "0", "in"];
    let (_, mut words) = strip_log(words(heading));
    words.retain(|word| !QUALIFIERS.contains(&word.to_lowercase().as_str()));
    let joined = words.concat();
    let name =
        NAMES.iter().find(|name| joined.get(..name.len()).is_some_and(|start| start.eq_ignore_ascii_case(name)))?;
    Some(joined[name.len()..].into())
}

fn is_unit_of_frequency(word: &str) -> bool {
    let word = word.to_lowercase();
    (word.ends_with("hz") && word.len() <= 4) || word.ends_with("hertz")
}

pub fn is_frequency(heading: &str) -> bool {
    let name = heading.split(['[', '/']).next().unwrap_or_default();
    let name = if logarithm(name).is_some() { name } else { name.split('(').next().unwrap_or_default() };
    [heading, name].into_iter().filter_map(after_frequency).any(|rest| rest.is_empty() || is_unit_of_frequency(&rest))
}

/// In Hz, if the heading of the frequencies gives one. Fails on what is no unit of frequency.
pub fn frequency_unit(heading: &str) -> Result<Option<f64>, String> {
    if is_scaled(heading) {
        return Err(format!("\"{heading}\" has a power of ten in its unit"));
    }
    let rest = after_frequency(heading).filter(|rest| is_unit_of_frequency(rest));
    match rest.or_else(|| words(heading).into_iter().find(|word| is_unit_of_frequency(word))) {
        Some(unit) => quantity::parse(&format!("1 {unit}"), Unit::Hertz).map(Some),
        None if after_frequency(heading).is_some_and(|rest| rest.is_empty()) => Ok(None),
        None if heading.contains(['[', '(', '/']) => {
            Err(format!("\"{heading}\" is in no unit of frequency that is known"))
        }
        None => Ok(None),
    }
}

/// The units that a remark gives the frequencies, in Hz: as in "f [mHz]" or "frequencies are given in nHz".
pub fn units_named(remark: &str) -> Vec<f64> {
    const BETWEEN: [&str; 8] = ["in", "is", "are", "given", "units", "unit", "of", "today"];
    let mut words = words(remark);
    words.retain(|word| !BETWEEN.contains(&word.to_lowercase().as_str()));
    let is_of_column = |i: usize| is_frequency(&words[i - 1]) && !(i > 1 && words[i - 2].eq_ignore_ascii_case("peak"));
    let named = (1..words.len()).filter(|&i| is_unit_of_frequency(&words[i]) && is_of_column(i));
    named.filter_map(|i| quantity::parse(&format!("1 {}", words[i]), Unit::Hertz).ok()).collect()
}

/// Whether a remark has a unit other than Hz that follows no number, and so may be that of the frequencies.
pub fn mentions_other_unit(remark: &str) -> bool {
    let words = words(remark);
    let follows_number = |i: usize| i > 0 && words[i - 1].ends_with(|c: char| c.is_ascii_digit());
    let is_other = |word: &str| quantity::parse(&format!("1 {word}"), Unit::Hertz).is_ok_and(|hertz| hertz != 1.0);
    (0..words.len()).any(|i| is_unit_of_frequency(&words[i]) && is_other(&words[i]) && !follows_number(i))
}

fn is_h_squared(word: &str) -> bool {
    let stem = word.trim_start_matches("log10");
    ["h2", "h02", "hsq", "hsquared", "hh"].into_iter().any(|name| {
        stem.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('o'))
            || (stem.starts_with('o') && stem.ends_with(name))
    })
}

/// Each quantity that a `heading` names. There, h² belongs to an Ω however far apart they stand.
pub fn quantities_headed(heading: &str) -> Vec<SpectralQuantity> {
    let mut named = quantities_named(heading);
    if lower_case_words(heading).iter().any(|word| word.contains("omega")) {
        named.retain(|quantity| ![SpectralQuantity::Omega, SpectralQuantity::HSquaredOmega].contains(quantity));
        named.push(if mentions_h_squared(heading) { SpectralQuantity::HSquaredOmega } else { SpectralQuantity::Omega });
    }
    named
}

/// Each quantity that `text` names.
pub fn quantities_named(text: &str) -> Vec<SpectralQuantity> {
    let (_, words) = strip_log(lower_case_words(text));
    let word = |i: usize| words.get(i).map_or("", String::as_str);
    let has_pair =
        |first: &str, second: &[&str]| (0..words.len()).any(|i| word(i) == first && second.contains(&word(i + 1)));
    let has = |names: &[&str]| words.iter().any(|word| names.contains(&word.as_str()));
    // In a sentence, h² belongs to an Ω that is at most this many words away.
    const REACH: usize = 3;
    // The densities of cosmology, such as Ω_m h², are no spectrum.
    const OTHERS: [&str; 12] = ["m", "r", "b", "c", "k", "rad", "dm", "cdm", "lambda", "λ", "gamma", "matter"];
    let is_omega = |i: usize| {
        word(i).contains("omega") && !OTHERS.contains(&word(i + 1).trim_end_matches("h2").trim_end_matches('0'))
    };
    let has_h_squared =
        |i: usize| (i.saturating_sub(1)..=i + REACH).any(|j| is_h_squared(word(j)) && (j <= i || !is_omega(j + 1)));
    let is_short_form = |i: usize| is_h_squared(word(i)) && (word(i).contains('o') || has(&["om", "omgw", "ogw"]));
    let named = [
        (SpectralQuantity::Omega, (0..words.len()).any(|i| is_omega(i) && !has_h_squared(i))),
        (
            SpectralQuantity::HSquaredOmega,
            (0..words.len()).any(|i| (is_omega(i) && has_h_squared(i)) || is_short_form(i)),
        ),
        (
            SpectralQuantity::CharacteristicStrain,
            has(&["hc", "hchar"]) || has_pair("h", &["c", "char"]) || has_pair("characteristic", &["strain"]),
        ),
        (
            SpectralQuantity::StrainDensity,
            has(&["sh"]) || has_pair("s", &["h"]) || has_pair("strain", &["psd", "power"]),
        ),
    ];
    named.into_iter().filter_map(|(quantity, is_named)| is_named.then_some(quantity)).collect()
}

/// Whether `text` speaks of a strain, whichever.
pub fn mentions_strain(text: &str) -> bool {
    lower_case_words(text).iter().any(|word| ["strain", "psd", "asd"].contains(&word.as_str()))
}

pub fn mentions_h_squared(text: &str) -> bool {
    lower_case_words(text).iter().any(|word| is_h_squared(word))
}

/// Whether a heading names a root, a square or a multiple of its quantity, which no key can undo.
pub fn is_transformed(heading: &str) -> bool {
    let words = lower_case_words(heading);
    let is_power = |word: &String| ["sqrt", "asd", "hc2", "c2"].contains(&word.as_str());
    words.iter().any(is_power) || is_scaled(heading) || is_over_h_squared(heading)
}

/// As in "Omega/h^2" or "Omega h^-2", which are not h²Ω. In "Omega [h^-2]" it is a unit, and that is h²Ω.
fn is_over_h_squared(heading: &str) -> bool {
    let plain = heading.replace(['{', '}', '$'], "").replace("**", "^");
    let divided = ["h^-2", "h^(-2)", "h⁻²"].iter().fold(plain, |text, inverse| text.replace(inverse, "/h2"));
    let without_units = ["[/", "[1/", "(/", "(1/", "//"].iter().fold(divided, |text, unit| text.replace(unit, " "));
    let mut divisors = without_units.split('/').skip(1).map(lower_case_words);
    divisors.any(|words| words.first().is_some_and(|word| is_h_squared(word)))
}

/// Whether a power of ten multiplies or divides a heading, or stands in its brackets. One that follows a
/// name or an equals sign, as in "Omega_Gmu=1e-15", is a parameter of the model.
pub fn is_scaled(heading: &str) -> bool {
    let heading = heading.replace("\\times", "*").replace(" x ", "*").replace(['$', ' '], "");
    let is_power = |part: &str| {
        let part = part.trim_start_matches('x');
        part.starts_with("10^")
            || part
                .strip_prefix("1e")
                .is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit() || "+-".contains(c)))
    };
    heading.split(['[', '(', '*', '/', '×']).any(is_power)
}

/// Whether a column holds the error of another, or a detector's own curve.
pub fn is_no_model(heading: &str) -> bool {
    const WORDS: [&str; 9] = ["err", "error", "std", "uncertainty", "sens", "sensitivity", "noise", "pls", "plis"];
    lower_case_words(heading).iter().any(|word| WORDS.contains(&word.as_str()))
}

pub fn mentions_lisa(heading: &str) -> bool {
    lower_case_words(heading).iter().any(|word| word == "lisa")
}

/// Whether a heading is that of a further column of frequencies, as in "f, BP1, f2, BP2" or pandas's "f.1".
pub fn is_numbered_frequency(heading: &str) -> bool {
    let mut words = words(heading);
    words.iter_mut().for_each(|word| word.truncate(word.trim_end_matches(|c: char| c.is_ascii_digit()).len()));
    is_frequency(&words.join(" "))
}

/// Whether a remark speaks of h², and not of a density that it belongs to.
pub fn has_lone_h_squared(remark: &str) -> bool {
    mentions_h_squared(remark) && !lower_case_words(remark).iter().any(|word| word.contains("omega"))
}

pub fn mentions_log10(remark: &str) -> bool {
    lower_case_words(remark).iter().any(|word| word.starts_with("log10"))
}
