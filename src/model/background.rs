//! The signal, or one foreground: a single [`Part`], or a sum of named ones.

use super::{Node, Parameter, Part, Prior, lasting_name};

/// The names of the backgrounds that have sections of their own in a job.
pub const SIGNAL: &str = "signal";
pub const GALAXY: &str = "galaxy";
pub const BINARIES: &str = "binaries";
pub const WHITE_DWARFS: &str = "white_dwarfs";

#[derive(Clone)]
pub struct Background {
    pub name: &'static str,
    /// Where a job has it: `injection.galaxy`, `model.null` or `models.peak`.
    pub section: &'static str,
    /// It multiplies every part of a sum. A single part has none.
    pub factor: Option<Parameter>,
    pub parts: Vec<Part>,
}

impl Background {
    /// Of a model.
    pub fn single(name: &'static str, part: Part) -> Self {
        Self { name, section: lasting_name(&format!("model.{}", section(name))), factor: None, parts: vec![part] }
    }

    /// The parameter that multiplies all of it.
    pub fn amplitude(&self) -> &Parameter {
        self.factor.as_ref().unwrap_or(&self.parts[0].amplitude)
    }

    pub fn amplitude_mut(&mut self) -> &mut Parameter {
        self.factor.as_mut().unwrap_or(&mut self.parts[0].amplitude)
    }

    /// All of them, the amplitude first. Those of a sum's parts are called `PART.parameter`.
    pub fn parameters(&self) -> Vec<Parameter> {
        let mut all = Vec::from_iter(self.factor.clone());
        for part in &self.parts {
            all.extend(part.parameters().map(|own| part.name.map_or_else(|| own.clone(), |name| own.of_part(name))));
        }
        all
    }

    /// In the same order.
    pub fn parameters_mut(&mut self) -> impl Iterator<Item = &mut Parameter> {
        self.factor.iter_mut().chain(self.parts.iter_mut().flat_map(Part::parameters_mut))
    }

    /// The same with the leading `values` for its parameters.
    pub fn with(&self, values: impl IntoIterator<Item = f64>) -> Self {
        let mut changed = self.clone();
        changed.parameters_mut().zip(values).for_each(|(parameter, value)| parameter.value = value);
        changed
    }

    /// Its parts, with the factor of a sum taken into the value and the prior of each amplitude.
    pub fn scaled_parts(&self) -> Vec<Part> {
        let mut parts = self.parts.clone();
        let Some(factor) = &self.factor else { return parts };
        for Part { amplitude, .. } in &mut parts {
            amplitude.value *= factor.value;
            amplitude.prior = Prior::Range([0, 1].map(|end| amplitude.prior.ends()[end] * factor.prior.ends()[end]));
        }
        parts
    }

    /// Why the formula of a part may not hold at its values.
    pub fn caveats(&self) -> Vec<&'static str> {
        self.scaled_parts().iter().flat_map(Part::caveats).collect()
    }

    /// Whether its priors hold each part of `injected` that it has too.
    pub fn allows(&self, injected: &Self) -> bool {
        let injected = injected.scaled_parts();
        let allows = |fitted: &Part| injected.iter().all(|part| part.name != fitted.name || fitted.allows(part));
        self.scaled_parts().iter().all(allows)
    }

    /// What results call one of its parts: `galaxy`, or `signal.peak`.
    pub fn name_of(&self, part: &Part) -> String {
        part.name.map_or(self.name.into(), |part| format!("{}.{part}", self.name))
    }

    /// Where a job has that part: `model.galaxy`, or `injection.signal.parts.peak`.
    pub fn section_of(&self, part: &Part) -> String {
        part.name.map_or(self.section.into(), |part| format!("{}.parts.{part}", self.section))
    }

    /// Where a job has one of [its parameters](Self::parameters). The heights of all nodes have one key.
    pub fn key_of(&self, parameter: &Parameter) -> String {
        let is_of_part = self.factor.as_ref().is_some_and(|factor| factor.name != parameter.name);
        let name = match parameter.node {
            Some(Node::Height) => parameter.name.trim_end_matches(|letter: char| letter == '_' || letter.is_numeric()),
            _ => parameter.name,
        };
        format!("{}.{}{name}", self.section, if is_of_part { "parts." } else { "" })
    }

    /// The NAME of `[models.NAME]`, and else the last word of its section.
    pub fn label(&self) -> &'static str {
        self.section.rsplit('.').next().unwrap_or_default()
    }
}

/// Whether the background with this `name` is a foreground that the job has named itself.
pub fn is_named_foreground(name: &str) -> bool {
    ![SIGNAL, GALAXY, BINARIES, WHITE_DWARFS].contains(&name)
}

/// Where a job has the background with this `name`, below `injection` or `model`.
pub fn section(name: &str) -> String {
    if is_named_foreground(name) { format!("foregrounds.{name}") } else { name.into() }
}
