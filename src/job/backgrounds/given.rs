//! The first pass: what a signal section says, with no default but its template.

use std::collections::BTreeMap;
use std::fmt;

use super::names;
use crate::base::error::Result;
use crate::detector::Skies;
use crate::job::document::Value;
use crate::job::reader::{Reader, limits};
use crate::job::sky;
use crate::job::templates::{self, Choice, Context};
use crate::model::{Background, Parameter, Part, Prior, SIGNAL, lasting_name, section};

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Injection,
    Model,
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Injection { "injection" } else { "model" })
    }
}

/// Where a job has a background.
#[derive(Clone, Copy)]
pub struct Site {
    pub side: Side,
    pub name: &'static str,
    pub section: &'static str,
    /// Whether its templates are by default the injected ones.
    follows_injection: bool,
}

impl Site {
    pub fn of(side: Side, name: &'static str) -> Self {
        let section = lasting_name(&format!("{side}.{}", section(name)));
        Self { side, name, section, follows_injection: side == Side::Model }
    }

    /// That of a signal which is fitted in the place of `[model.signal]`.
    pub fn of_other_signal(section: &str) -> Self {
        Self { side: Side::Model, name: SIGNAL, section: lasting_name(section), follows_injection: false }
    }
}

pub struct Given {
    /// Its parts, each on its sky, but still with the values and the priors of its template.
    pub background: Background,
    /// The template of each.
    pub choices: Vec<Choice>,
    /// The numbers and the ranges that the section has, by [the names](Background::parameters) of their parameters.
    pub numbers: BTreeMap<&'static str, Prior>,
}

impl Given {
    pub fn has(&self, parameter: &str) -> bool {
        self.numbers.contains_key(parameter)
    }

    /// The template of the part with this `name`.
    pub fn choice_of(&self, name: Option<&str>) -> Option<&Choice> {
        self.background.parts.iter().zip(&self.choices).find(|(part, _)| part.name == name).map(|found| found.1)
    }
}

pub struct Parser<'a> {
    pub reader: &'a mut Reader,
    pub context: &'a Context<'a>,
    /// The user's maps so far.
    pub skies: Skies,
}

impl<'a> Parser<'a> {
    /// The section at `site`, which may have an `injected` twin.
    pub fn section(&mut self, site: Site, injected: Option<&Given>) -> Result<Given> {
        let section = site.section;
        let parts = self.names_of_parts(section, injected.filter(|_| site.follows_injection))?;
        let mut choices = Vec::new();
        for &part in &parts {
            let within = part.map_or(section.into(), |part| format!("{section}.parts.{part}"));
            let twin = injected.and_then(|injected| injected.choice_of(part));
            let default = match twin.filter(|_| site.follows_injection) {
                Some(twin) => &twin.name,
                None => self.default_template(&within),
            };
            choices.push(templates::read(self.reader, &within, self.context, default, twin)?);
        }
        if choices.iter().filter(|choice| choice.part.is_averaged()).count() > 1 {
            return Err(self.reader.error(section, "only one part of a sum can have nodes = \"auto\""));
        }
        self.with_parts(site, &parts, choices)
    }

    /// `[models.sound-waves]` needs no key. Any other name may be a slip for one like that, and so gets a warning.
    fn default_template(&mut self, section: &str) -> &'a str {
        let Some(name) = section.strip_prefix("models.").filter(|name| !name.contains('.')) else {
            return templates::DEFAULT;
        };
        templates::spelt_like(self.context, name).unwrap_or_else(|| {
            if !["template", "n"].iter().any(|key| self.reader.has(&format!("{section}.{key}"))) {
                let warning =
                    format!("{section} names no template, and so is a power law. {section}.template chooses one.");
                self.reader.warnings.push(warning);
            }
            templates::DEFAULT
        })
    }

    /// The same for one whose template is settled.
    pub fn with_template(&mut self, site: Site, choice: Choice) -> Result<Given> {
        self.with_parts(site, &[None], vec![choice])
    }

    /// A single None, unless `section` is a sum.
    ///
    /// A model that names no template and no new part has the `injected` parts, whichever of them it has keys for.
    /// Any other has exactly those that it lists.
    fn names_of_parts(&mut self, section: &str, injected: Option<&Given>) -> Result<Vec<Option<&'static str>>> {
        let reader = &mut *self.reader;
        let [template, parts] = ["template", "parts"].map(|key| format!("{section}.{key}"));
        // This counts as known, so that a misspelt section is pointed to it.
        reader.get(&format!("{parts}.NAME.template"));
        let listed = names::within(reader, &parts)?;
        if listed.is_empty() && reader.given(&parts) == Some(&Value::Section) {
            return Err(reader.error(&parts, format!("a sum needs a part, such as [{parts}.peak]")));
        }
        if !listed.is_empty() && reader.has(&template) {
            return Err(reader.error(&template, format!("a sum has no template of its own: each of {parts} has one")));
        }
        let inherited: Vec<&'static str> =
            injected.iter().flat_map(|injected| &injected.background.parts).filter_map(|part| part.name).collect();
        let is_adjusted = |name: &&str| inherited.contains(name) && !reader.has(&format!("{parts}.{name}.template"));
        let names = if !reader.has(&template) && listed.iter().all(is_adjusted) { &inherited } else { &listed };
        if !listed.is_empty() {
            for name in inherited.iter().filter(|name| !names.contains(name)) {
                reader.notes.push(format!("{section} lists its own parts, so the injected part {name} is not fitted"));
            }
        }
        Ok(if names.is_empty() { vec![None] } else { names.iter().copied().map(Some).collect() })
    }

    fn with_parts(&mut self, site: Site, names: &[Option<&'static str>], choices: Vec<Choice>) -> Result<Given> {
        let Site { side, name, section, .. } = site;
        let parts = names.iter().zip(&choices).map(|(&name, choice)| Part { name, ..choice.part.clone() }).collect();
        let mut background = Background { name, section, factor: names[0].map(|_| Parameter::factor()), parts };
        let omega0 = format!("{section}.omega0");
        if let Some(first) = names[0].filter(|_| self.reader.has(&omega0)) {
            let cause =
                format!("a sum has no omega0. Set that of a part, as parts.{first}.omega0, or the factor on them all");
            return Err(self.reader.error(&omega0, cause));
        }

        let mut numbers = BTreeMap::new();
        for parameter in background.parameters().into_iter().filter(|parameter| parameter.node.is_none()) {
            let key = background.key_of(&parameter);
            numbers.extend(self.number(side, &key, &parameter)?.map(|number| (parameter.name, number)));
        }
        for i in 0..background.parts.len() {
            let part = &background.parts[i];
            let section = background.section_of(part);
            let nested = format!("{section}.parts");
            if part.name.is_some() && !self.reader.names_in(&nested).is_empty() {
                return Err(self
                    .reader
                    .error(&nested, "a part cannot be a sum itself: list these beside the other parts"));
            }
            background.parts[i].sky = sky::read(self.reader, &section, &part.shape, &mut self.skies)?;
        }
        Ok(Given { background, choices, numbers })
    }

    /// In the model a pair is the range of a prior.
    fn number(&mut self, side: Side, key: &str, parameter: &Parameter) -> Result<Option<Prior>> {
        let limits = limits(parameter, side == Side::Injection);
        Ok(match self.reader.given(key) {
            Some(Value::List(_)) if side == Side::Model => {
                self.reader.peek_range(key, parameter.unit, &limits)?.map(Prior::Range)
            }
            _ => self.reader.peek(key, parameter.unit, &limits)?.map(Prior::Fixed),
        })
    }
}
