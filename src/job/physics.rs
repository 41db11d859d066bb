//! The sections `[conventions]`, `[injection]` and `[model]`.

use std::sync::Arc;

use super::Study;
use super::document::Value;
use super::reader::{Limits, Reader};
use crate::error::Result;
use crate::formats::read_spectrum;
use crate::lisa::NoiseLevels;
use crate::model::{
    Background, Conventions, InjectedBackground, InjectedNoise, Injection, NoiseKind, NoiseModel, Parameter, Prior,
    Scale, Template, Templates, Unit, foreground_templates,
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

/// The injection, and the fitted signal and foregrounds.
pub fn sky_and_noise(
    reader: &mut Reader,
    study: Study,
    context: &Context,
) -> Result<(Injection, Background, Vec<Background>)> {
    let mut choice = template(reader, "injection.signal", context, None)?;
    if study == Study::Order {
        choice.amplitude.value = 0.0;
    }
    let signal = injected(reader, "signal", &choice)?;
    let noise = InjectedNoise {
        levels: levels(reader, "injection.noise", NoiseLevels::default())?,
        correlated: reader.choice("injection.noise.links", &[("uncorrelated", false), ("correlated", true)])?,
        warp: reader.number("injection.noise.warp", 0.0, -5.0..=5.0)?,
        link_factors: reader.numbers("injection.noise.link_factors", [1.0; 6], 0.01..=100.0)?,
    };
    let mut injection = Injection { signal, foregrounds: Vec::new(), noise };
    let fitted_choice = template(reader, "model.signal", context, Some(&choice))?;
    let twin = (fitted_choice.name == choice.name).then_some(&injection.signal);
    let signal = fitted(reader, "signal", &fitted_choice, twin)?;

    let mut foregrounds = Vec::new();
    for (name, template, amplitude) in foreground_templates(context.conventions) {
        let choice = Choice { name: name.into(), template, amplitude };
        let sections = ["injection", "model"].map(|side| format!("{side}.{name}"));
        let [is_injected, is_named] = sections.each_ref().map(|section| reader.has(section));
        // Both sections count as known, so that a misspelt one is pointed to them.
        sections.iter().for_each(|section| drop(reader.get(&format!("{section}.{}", choice.amplitude.name))));
        let twin = is_injected.then(|| injected(reader, name, &choice)).transpose()?;
        // What is injected is fitted too, unless the job says otherwise.
        if is_injected || is_named {
            let is_fitted = reader.flag(&format!("model.{name}.fitted"), true)?;
            foregrounds.extend(Some(fitted(reader, name, &choice, twin.as_ref())?).filter(|_| is_fitted));
        }
        injection.foregrounds.extend(twin);
        sections.iter().for_each(|section| reader.opt_in(section));
    }
    Ok((injection, signal, foregrounds))
}

pub fn noise_model(reader: &mut Reader, study: Study, injected: &InjectedNoise) -> Result<NoiseModel> {
    let mut model =
        NoiseModel { kind: reader.choice("model.noise.kind", &NoiseModel::KINDS)?, ..NoiseModel::default() };
    // Five knots follow a year's test-mass noise so poorly that a signal is "detected" in its place.
    let knots = model.interior_knots + usize::from(model.kind == NoiseKind::TwoSplines);
    model.interior_knots = reader.count("model.noise.interior_knots", knots, 3..=30)?;
    let mut priors = [("nominal", false), ("flat", true)];
    priors.sort_by_key(|prior| prior.1 != (study == Study::Order));
    if reader.choice("model.noise.prior", &priors)? {
        let [low, high] = reader.range("model.noise.ln_psd", [-100.0, -91.0], Unit::None, -130.0..=-60.0)?;
        model.flat_centre = Some(0.5 * (low + high));
        model.ln_range = 0.5 * (high - low);
    } else {
        model.knot_alpha = reader.number("model.noise.knot_alpha", model.knot_alpha, 1.0..=10.0)?;
        model.ln_range = reader.number("model.noise.amplitude_factor", 10.0, 1.0001..=1e6)?.ln();
    }
    if model.flat_centre.is_some() && model.kind != NoiseKind::Spline {
        return Err(reader.error("model.noise.kind", "the flat prior is for \"spline\" only"));
    }
    model.nominal = levels(reader, "model.noise", injected.levels)?;
    Ok(model)
}

fn levels(reader: &mut Reader, section: &str, default: NoiseLevels) -> Result<NoiseLevels> {
    Ok(NoiseLevels {
        test_mass: reader.number(&format!("{section}.test_mass"), default.test_mass, 1e-19..=1e-11)?,
        readout: reader.number(&format!("{section}.readout"), default.readout, 1e-15..=1e-7)?,
        masses_per_link: reader.number(&format!("{section}.masses_per_link"), default.masses_per_link, 0.1..=10.0)?,
    })
}

/// What a template may depend on.
pub struct Context<'a> {
    pub templates: &'a Templates,
    pub conventions: Conventions,
    pub band: [f64; 2],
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
            let mut taken = vec!["omega0", "duration", "template", "file"];
            for parameter in template.parameters() {
                if taken.contains(&parameter.name) {
                    let cause = format!("\"{name}\" has a parameter {}, a name that is taken", parameter.name);
                    return Err(reader.error(&format!("{section}.template"), cause));
                }
                taken.push(parameter.name);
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

impl Choice {
    fn parameters(&self) -> impl Iterator<Item = Parameter> {
        [self.amplitude.clone()].into_iter().chain(self.template.parameters())
    }
}

fn injected(reader: &mut Reader, name: &'static str, choice: &Choice) -> Result<InjectedBackground> {
    let read = |parameter: Parameter| {
        let key = format!("injection.{name}.{}", parameter.name);
        Ok(Parameter {
            value: reader.quantity(&key, parameter.value, parameter.unit, limits(&parameter, true))?,
            ..parameter
        })
    };
    Ok(InjectedBackground {
        name,
        template: Arc::clone(&choice.template),
        parameters: choice.parameters().map(read).collect::<Result<_>>()?,
    })
}

/// A pair is the range of a prior, and a number fixes the parameter. One that is fixed by default
/// has its value in the injected `twin`.
fn fitted(
    reader: &mut Reader,
    name: &'static str,
    choice: &Choice,
    twin: Option<&InjectedBackground>,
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
            (_, Prior::Fixed(_)) => Prior::Fixed(reader.quantity(&key, value, parameter.unit, limits)?),
            (_, Prior::Range(_)) => Prior::Fixed(reader.quantity(&key, f64::NAN, parameter.unit, limits)?),
        };
        Ok(Parameter { prior, ..parameter })
    };
    Ok(Background {
        name,
        template: Arc::clone(&choice.template),
        parameters: choice.parameters().enumerate().map(read).collect::<Result<_>>()?,
    })
}
