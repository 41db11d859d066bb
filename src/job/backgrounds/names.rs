//! The names that a job gives its parts and its foregrounds.

use std::collections::{BTreeSet, HashMap};

use crate::base::error::Result;
use crate::job::document::Value;
use crate::job::reader::Reader;
use crate::model::noise::Kind;
use crate::model::{BINARIES, Background, GALAXY, PlacedPart, SIGNAL, WHITE_DWARFS, lasting_name};

/// Results have a background, a group or a family of variables under each of these,
const OF_RESULTS: [&str; 13] = [
    SIGNAL,
    GALAXY,
    BINARIES,
    WHITE_DWARFS,
    "omega",
    "noise",
    "link",
    "readout",
    "test_mass",
    "map",
    "factor",
    "chain",
    "draw",
];
/// and these are the other keys of `summary.json`.
const OF_SUMMARY: [&str; 39] = [
    "assumptions",
    "beats_rivals",
    "calls",
    "chi2_per_dof",
    "complete",
    "converged",
    "detected",
    "duration",
    "evidence_band",
    "explained_by_foregrounds",
    "foregrounds",
    "format_version",
    "good_fit",
    "has_galaxy",
    "known_foregrounds",
    "ln_b",
    "ln_b_err",
    "ln_b_stones",
    "ln_z0",
    "ln_z0_err",
    "ln_z1",
    "ln_z1_err",
    "nodes",
    "noise_model",
    "null",
    "posterior_converged",
    "red_excess",
    "removed",
    "resolved",
    "rivals",
    "robustness",
    "robustness_statement",
    "segments",
    "stationary",
    "upper_limit",
    "upper_limit_uniform",
    "used_share",
    "warnings",
    "wrong_template",
];
const LONGEST: usize = 40;

/// Those of the sections within `section`.
pub fn within(reader: &Reader, section: &str) -> Result<Vec<&'static str>> {
    let checked = |name: String| {
        let key = format!("{section}.{name}");
        if let Some(value) = reader.given(&key).filter(|value| **value != Value::Section) {
            return Err(reader.wrong_type(
                &key,
                &format!("a section with a name of its own, such as [{section}.NAME]"),
                value,
            ));
        }
        match fault(&name) {
            Some(cause) => Err(reader.error(&key, cause)),
            None if !reader.has(&key) => Err(reader.error(&key, "a name cannot have a dot in it")),
            None => Ok(lasting_name(&name)),
        }
    };
    reader.names_in(section).into_iter().map(checked).collect()
}

fn fault(name: &str) -> Option<String> {
    let is_plain = name.starts_with(|letter: char| letter.is_ascii_alphabetic())
        && name.chars().all(|letter| letter.is_ascii_alphanumeric() || "_-".contains(letter))
        && name.len() <= LONGEST;
    if !is_plain {
        return Some(format!(
            "a name begins with a letter, and has up to {LONGEST} letters, digits, underscores and hyphens"
        ));
    }
    let is_of_noise = Kind::all().iter().flat_map(|kind| kind.keys).any(|key| key.name == name);
    let hint = if [GALAXY, BINARIES, WHITE_DWARFS].contains(&name) {
        format!(". The built-in one is [injection.{name}]")
    } else {
        String::new()
    };
    (OF_RESULTS.contains(&name) || OF_SUMMARY.contains(&name) || is_of_noise)
        .then(|| format!("the name {name} is taken by a key or an output: choose another{hint}"))
}

/// Of all that are injected or fitted under a name of the job's own.
pub fn of_foregrounds(reader: &mut Reader) -> Result<BTreeSet<&'static str>> {
    let mut names = BTreeSet::new();
    for section in ["injection.foregrounds", "model.foregrounds"] {
        // This counts as known, so that a misspelt section is pointed to it.
        reader.get(&format!("{section}.NAME.template"));
        names.extend(within(reader, section)?);
    }
    Ok(names)
}

/// Fails if two parameters of the `fitted` backgrounds would have one name in a posterior.
pub fn check_posterior<'a>(reader: &Reader, fitted: impl Iterator<Item = &'a Background>) -> Result<()> {
    let mut free = Vec::new();
    fitted.for_each(|background| drop(PlacedPart::all_of(background, &mut free)));
    let mut keys = HashMap::new();
    for free in &free {
        if let Some(other) = keys.insert(free.name(), &free.key) {
            let cause = format!("a posterior would call both this and {other} {}: choose another name", free.name());
            return Err(reader.error(&free.key, cause));
        }
    }
    Ok(())
}
