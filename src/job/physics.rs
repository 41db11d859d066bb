//! The section `[conventions]`, and the backgrounds of `[injection]` and `[model]`.

use std::sync::Arc;

use super::document::Value;
use super::reader::{Limits, Reader};
use super::{Study, sky};
use crate::error::Result;
use crate::formats::read_spectrum;
use crate::lisa::Skies;

use crate::model::noise::Kind;
use crate::model::{
    Background, Conventions, InjectedBackground, Injection, Parameter, Prior, Scale, Template, Templates, Unit,
    foreground_templates, galaxy,
};

pub fn conventions(reader: &mut Reader) -> Result<Conventions> {
    let default = Conventions::default();
    Ok(Conventions {
        hubble: reader.number("conventions.hubble", default.hubble, 10.0..=1000.0)?,
        pivot: reader.quantity("conventions.pivot", default.pivot, Unit::Hertz, 1e-10..=1e4)?,
    })
}

/// The values that a parameter may take. Only an injected amplitude may be zero.
pub fn limits(parameter: &Parameter, may_vanish: bool) -> Limits {
    match (parameter.name, parameter.scale) {
        ("omega0", _) if may_vanish => 0.0..=1.0,
        ("omega0", _) => 1e-30..=1.0,
        (_, Scale::Log) => 1e-60..=1e60,
        (_, Scale::Linear) => -1000.0..=1000.0,
    }
}

pub struct Backgrounds {
    pub injection: Injection,
    /// What is fitted.
    pub signal: Background,
    pub foregrounds: Vec<Background>,
    /// Whether the injected signal has a template from the user's own program.
    pub has_own_template: bool,
    /// Whether the signal's amplitude has the paper's prior, which a wider noise model may widen.
    pub prior_is_open: bool,
    /// With the user's maps.
    pub skies: Skies,
}

pub fn backgrounds(reader: &mut Reader, study: Study, context: &Context) -> Result<Backgrounds> {
    let mut choice = template(reader, "injection.signal", context, None)?;
    if study == Study::Order {
        choice.amplitude.value = 0.0;
    }
    let mut skies = Skies::default();
    let signal = injected(reader, "signal", &choice, &mut skies)?;
    let noise = super::noise::injected(reader, context.band)?;
    let disturbances = super::disturbances::read(reader)?;
    let mut injection = Injection { signal, foregrounds: Vec::new(), noise, disturbances };
    let mut fitted_choice = template(reader, "model.signal", context, Some(&choice))?;
    if let Some(range) = context.noise_kind.and_then(|kind| kind.amplitude_prior) {
        fitted_choice.amplitude.prior = Prior::Range(range);
    }
    let twin = (fitted_choice.name == choice.name).then_some(&injection.signal);
    let signal = fitted(reader, "signal", &fitted_choice, twin, false, &mut skies)?;

    let prior_is_open = match context.noise_kind {
        // The resolved job must not claim a prior that depends on the model to be chosen.
        None => !reader.keep_if_given("model.signal.omega0"),
        Some(kind) => kind.amplitude_prior.is_none() && signal.parameters[0].prior == Parameter::omega0().prior,
    };

    let mut foregrounds = Vec::new();
    for (name, template, amplitude) in foreground_templates(context.conventions) {
        let choice = Choice { name: name.into(), template, amplitude };
        let sections = ["injection", "model"].map(|side| format!("{side}.{name}"));
        let [is_injected, is_named] = sections.each_ref().map(|section| reader.has(section));
        // Both sections count as known, so that a misspelt one is pointed to them.
        sections.iter().for_each(|section| drop(reader.get(&format!("{section}.{}", choice.amplitude.name))));
        let twin = is_injected.then(|| injected(reader, name, &choice, &mut skies)).transpose()?;
        // What is injected is fitted too, unless the job says otherwise.
        if is_injected || is_named {
            let is_fitted = reader.flag(&format!("model.{name}.fitted"), true)?;
            let is_galaxy = name == galaxy::NAME;
            let frees_shape = is_galaxy && context.noise_kind.is_none_or(|kind| kind.frees_galaxy);
            let mut foreground = fitted(reader, name, &choice, twin.as_ref(), frees_shape, &mut skies)?;
            if is_galaxy {
                foreground.sky_uncertainty = sky::uncertainty(reader)?;
            }
            foregrounds.extend(is_fitted.then_some(foreground));
        }
        injection.foregrounds.extend(twin);
        sections.iter().for_each(|section| reader.opt_in(section));
    }
    Ok(Backgrounds {
        injection,
        signal,
        foregrounds,
        prior_is_open,
        skies,
        has_own_template: context.templates.is_users(&choice.name),
    })
}

/// What a template may depend on.
pub struct Context<'a> {
    pub templates: &'a Templates,
    pub conventions: Conventions,
    pub band: [f64; 2],
    /// None for "auto".
    pub noise_kind: Option<Kind>,
}

#[derive(Clone)]
struct Choice {
    name: String,
    template: Arc<dyn Template>,
    amplitude: Parameter,
}

/// The template of `section`. The model's is by default the `injected` one.
fn template(reader: &mut Reader, section: &str, context: &Context, injected: Option<&Choice>) -> Result<Choice> {
    const TABLE: &str = "table";
    let named = context.templates.iter().map(|(name, template)| (name, Some(template)));
    let mut options: Vec<_> =
        named.chain([(TABLE, None)]).map(|(name, template)| (name, (name.to_string(), template))).collect();
    options.sort_by_key(|option| option.0 != injected.map_or("power-law", |choice| &choice.name));
    let (name, template) = reader.choice(&format!("{section}.template"), &options)?;
    let key = format!("{section}.file");
    match (template, injected) {
        (Some(template), _) => {
            if let Some(taken) = taken_name(&*template) {
                let cause = format!("\"{name}\" has a parameter {taken}, a name that is taken");
                return Err(reader.error(&format!("{section}.template"), cause));
            }
            Ok(Choice { name, template, amplitude: Parameter::omega0() })
        }
        (None, Some(choice)) if choice.name == TABLE && reader.get(&key).is_none() => Ok(choice.clone()),
        (None, _) => {
            let table = reader.file(&key, |path| read_spectrum(path, context.conventions, context.band))?;
            let amplitude = Parameter { value: table.omega(context.conventions.pivot), ..Parameter::omega0() };
            Ok(Choice { name, template: Arc::new(table), amplitude })
        }
    }
}

/// A parameter of `template` whose name is that of another key, or of another parameter.
fn taken_name(template: &dyn Template) -> Option<&'static str> {
    let mut names = std::collections::HashSet::from(["omega0", "duration", "template", "file"]);
    template.parameters().into_iter().map(|parameter| parameter.name).find(|name| !names.insert(name))
}

impl Choice {
    fn parameters(&self) -> impl Iterator<Item = Parameter> {
        [self.amplitude.clone()].into_iter().chain(self.template.parameters())
    }
}

fn injected(reader: &mut Reader, name: &'static str, choice: &Choice, skies: &mut Skies) -> Result<InjectedBackground> {
    let read = |parameter: Parameter| {
        let key = format!("injection.{name}.{}", parameter.name);
        Ok(Parameter {
            value: reader.quantity(&key, parameter.value, parameter.unit, limits(&parameter, true))?,
            ..parameter
        })
    };
    let parameters: Vec<_> = choice.parameters().map(read).collect::<Result<_>>()?;
    let sky = sky::read(reader, &format!("injection.{name}"), &parameters, skies)?;
    Ok(InjectedBackground { name, template: Arc::clone(&choice.template), parameters, sky })
}

/// A pair is the range of a prior, and a number fixes the parameter. One that is fixed by default
/// has its value in the injected `twin`, or is free around that value if the model `frees_shape`.
fn fitted(
    reader: &mut Reader,
    name: &'static str,
    choice: &Choice,
    twin: Option<&InjectedBackground>,
    frees_shape: bool,
    skies: &mut Skies,
) -> Result<Background> {
    let read = |(i, parameter): (usize, Parameter)| {
        let key = format!("model.{name}.{}", parameter.name);
        let limits = limits(&parameter, false);
        let value = twin.map_or(parameter.value, |twin| twin.parameters[i].value);
        let prior = match (reader.get(&key), parameter.prior) {
            (None | Some(Value::List(_)), Prior::Range(range)) => {
                Prior::Range(reader.range(&key, range, parameter.unit, limits)?)
            }
            (Some(Value::List(_)), Prior::Fixed(_)) => {
                Prior::Range(reader.range(&key, [value; 2], parameter.unit, limits)?)
            }
            (None, Prior::Fixed(_)) if frees_shape => {
                let around = [value / galaxy::FREE_SHAPE, value * galaxy::FREE_SHAPE];
                Prior::Range(reader.range(&key, around, parameter.unit, limits)?)
            }
            (_, Prior::Fixed(_)) => Prior::Fixed(reader.quantity(&key, value, parameter.unit, limits)?),
            (_, Prior::Range(_)) => Prior::Fixed(reader.quantity(&key, f64::NAN, parameter.unit, limits)?),
        };
        Ok(Parameter { prior, ..parameter })
    };
    let parameters: Vec<_> = choice.parameters().enumerate().map(read).collect::<Result<_>>()?;
    let sky = sky::read(reader, &format!("model.{name}"), &parameters, skies)?;
    Ok(Background { sky, ..Background::new(name, Arc::clone(&choice.template), parameters) })
}
