//! The second pass: from what a signal section says to a background, with every default filled in.

use super::given::Given;
use crate::job::Study;
use crate::model::{Background, Parameter, Part, Prior, WIDE_OMEGA0, is_named_foreground};

/// Those that depend on the noise model.
#[derive(Clone, Copy)]
pub struct Defaults {
    /// The prior on the Ω₀ of a single part, if it is not the template's.
    pub omega0: Option<[f64; 2]>,
    /// The factor around its value within which a parameter is free that would else be fixed.
    pub free_shape: Option<f64>,
}

/// In one that `is_absent`, each part has the amplitude 0 unless the section gives one.
pub fn injected(given: &Given, is_absent: bool) -> Background {
    let mut background = given.background.clone();
    if is_absent {
        background.parts.iter_mut().for_each(|part| part.amplitude.value = 0.0);
    }
    for (named, parameter) in given.background.parameters().iter().zip(background.parameters_mut()) {
        if let Some(&Prior::Fixed(value)) = given.numbers.get(named.name) {
            parameter.value = value;
        }
    }
    background
}

/// A parameter that is fixed by default has the value that it has in the `injected` twin of its part.
pub fn fitted(given: &Given, injected: Option<(&Given, &Background)>, defaults: Defaults) -> Background {
    let mut background = given.background.clone();
    let is_new_kind = background.factor.is_some() || is_named_foreground(background.name);
    let omega0 = if is_new_kind { Some(WIDE_OMEGA0) } else { defaults.omega0 };
    for part in &mut background.parts {
        if let Some(range) = omega0.filter(|_| part.amplitude.is_omega0()) {
            part.amplitude.prior = Prior::Range(range);
        }
        let twins = injected.filter(|(of_injection, _)| has_twin(part, given, of_injection));
        let twin = twins.and_then(|(_, twins)| twins.parts.iter().find(|twin| twin.name == part.name));
        for parameter in part.shape.iter_mut().filter(|parameter| !parameter.is_free()) {
            let same = twin.and_then(|twin| twin.shape.iter().find(|own| own.name == parameter.name));
            parameter.prior = Prior::Fixed(same.map_or(parameter.value, |same| same.value));
        }
        if let Some(factor) = defaults.free_shape {
            *part = part.with_shape_within(factor);
        }
    }
    for (named, parameter) in given.background.parameters().iter().zip(background.parameters_mut()) {
        parameter.prior = given.numbers.get(named.name).copied().unwrap_or(parameter.prior);
    }
    background
}

/// The fixed parameters of the fitted signal that the job leaves open. In a scan, and for a template with no `omega0`,
/// each point is fitted with its own values of them.
pub fn following(given: &Given, injected: &Given, study: Study) -> Vec<&'static str> {
    let follows =
        |part: &&Part| has_twin(part, given, injected) && (study == Study::Scan || !part.amplitude.is_omega0());
    let mut names = Vec::new();
    for part in given.background.parts.iter().filter(follows) {
        let name = |parameter: &Parameter| part.name.map_or(parameter.name, |part| parameter.of_part(part).name);
        names.extend(part.shape.iter().filter(|parameter| !parameter.is_free()).map(name));
    }
    let injected = injected.background.parameters();
    names.retain(|name| !given.has(name) && injected.iter().any(|parameter| parameter.name == *name));
    names
}

/// Whether a part of the same name and template is `injected`.
fn has_twin(part: &Part, given: &Given, injected: &Given) -> bool {
    let [own, twin] = [given, injected].map(|side| side.choice_of(part.name).map(|choice| &choice.name));
    own == twin
}
