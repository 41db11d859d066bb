//! The key `sky` of each background, and the time segments that a map calls for.

use std::sync::Arc;

use super::instrument::SEGMENT;
use super::reader::{Reader, is_spelling_of, quoted};
use crate::base::error::Result;
use crate::data::Observation;
use crate::detector::{Component, Skies};
use crate::io::read::healpix::{FRAMES, MapLayout, ORDERINGS, read_sky_map};
use crate::io::text::exact;
use crate::model::{Background, Injection, Parameter, galaxy};

const MILKY_WAY: &str = "milky-way";

/// The sky of `section`, whose template has these `parameters`. A user's map is added to `skies`.
pub fn read(reader: &mut Reader, section: &str, parameters: &[Parameter], skies: &mut Skies) -> Result<Component> {
    // A template from before there were maps may have a parameter of this name.
    if parameters.iter().any(|parameter| parameter.name == "sky") {
        return Ok(Component::Sky);
    }
    let key = format!("{section}.sky");
    let Some(name) = reader.peek_text(&key)? else { return Ok(Component::Sky) };
    if is_spelling_of(&name, "isotropic") {
        return Ok(Component::Sky);
    }
    if is_spelling_of(&name, MILKY_WAY) {
        reader.record(&key, quoted(MILKY_WAY), false);
        return Ok(Component::MilkyWay);
    }
    let given = MapLayout {
        frame: reader.choice_if_given(&format!("{key}_frame"), &FRAMES)?,
        ordering: reader.choice_if_given(&format!("{key}_ordering"), &ORDERINGS)?,
    };
    let read = reader.file(&key, |path| {
        let unknown = || crate::Error::in_file(path, "this is not \"isotropic\", \"milky-way\" or an existing file");
        if path.exists() { read_sky_map(path, given, &key) } else { Err(unknown()) }
    })?;
    reader.notes.push(read.note);
    reader.warnings.extend(read.warnings);
    Ok(skies.add(Arc::new(read.map)))
}

/// The σ of the fitted Galaxy's map. The resolved job names it only if it has one.
pub fn uncertainty(reader: &mut Reader) -> Result<f64> {
    const KEY: &str = "model.galaxy.sky_uncertainty";
    let size = reader.peek(KEY, crate::model::Unit::None, &(0.0..=1.0))?.unwrap_or(0.0);
    if size > 0.0 {
        reader.record(KEY, exact(size), false);
    }
    Ok(size)
}

/// Gives `observation` the `skies` if anything needs them, and segments if a `fitted` background does.
pub fn settle(
    reader: &mut Reader,
    observation: &mut Observation,
    skies: Skies,
    injection: &Injection,
    fitted: &[Background],
) {
    let fits_a_map = fitted.iter().flat_map(|background| &background.parts).any(|part| !part.is_isotropic());
    if fits_a_map && !reader.has(SEGMENT) {
        observation.segment = Some(observation.usual_segment());
        reader.amend(SEGMENT, exact(observation.usual_segment()));
    } else {
        reader.keep_if_given(SEGMENT);
    }
    let mut injects_a_map = false;
    for background in injection.backgrounds() {
        let twin = fitted.iter().find(|twin| twin.name == background.name);
        for part in background.parts.iter().filter(|part| part.sky != Component::Sky) {
            injects_a_map = true;
            let section = background.section_of(part);
            let twin = twin.filter(|twin| twin.parts.iter().any(|own| own.name == part.name));
            if let Some(key) = twin.map(|twin| twin.section_of(part) + ".sky").filter(|key| !reader.has(key)) {
                reader
                    .notes
                    .push(format!("{section} has a map, and is fitted as isotropic: {key} gives the model one"));
            }
        }
    }
    // The rivals of a Galaxy have the Milky Way's map, and any data file may hold one.
    let has_rivals = reader.has(super::data::FILE) || galaxy::among(fitted).is_some();
    observation.skies = (fits_a_map || has_rivals || injects_a_map).then(|| Arc::new(skies));
}
