//! The sections `[conventions]`, `[injection]` and `[model]`.

use std::sync::Arc;

use super::document::Value;
use super::reader::{Limits, Reader};
use crate::error::Result;
use crate::lisa::NoiseLevels;
use crate::model::{
    Background, Conventions, InjectedBackground, InjectedNoise, Injection, NoiseKind, NoiseModel, Parameter, Prior,
    Scale, Template, Templates, Unit,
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

/// The injection, and the name of its signal's template.
pub fn injection(reader: &mut Reader, templates: &Templates) -> Result<(Injection, String)> {
    let (name, template) = template(reader, "injection.signal", templates, "power-law")?;
    let signal = injected(reader, "signal", template, Parameter::omega0())?;
    let noise = InjectedNoise {
        levels: levels(reader, "injection.noise", NoiseLevels::default())?,
        correlated: reader.choice("injection.noise.links", &[("uncorrelated", false), ("correlated", true)])?,
        warp: reader.number("injection.noise.warp", 0.0, -5.0..=5.0)?,
        link_factors: reader.numbers("injection.noise.link_factors", [1.0; 6], 0.01..=100.0)?,
    };
    Ok((Injection { signal, foregrounds: Vec::new(), noise }, name))
}

/// The fitted signal, whose template is the `injected` one by default, and the fitted foregrounds.
pub fn backgrounds(
    reader: &mut Reader,
    templates: &Templates,
    injected: &str,
) -> Result<(Background, Vec<Background>)> {
    let (_, template) = template(reader, "model.signal", templates, injected)?;
    Ok((fitted(reader, "signal", template, Parameter::omega0())?, Vec::new()))
}

pub fn noise_model(reader: &mut Reader, injected: &InjectedNoise) -> Result<NoiseModel> {
    let default = NoiseModel::default();
    let kinds =
        [("spline", NoiseKind::Spline), ("two-splines", NoiseKind::TwoSplines), ("known-shape", NoiseKind::KnownShape)];
    Ok(NoiseModel {
        kind: reader.choice("model.noise.kind", &kinds)?,
        interior_knots: reader.count("model.noise.interior_knots", default.interior_knots, 3..=30)?,
        knot_alpha: reader.number("model.noise.knot_alpha", default.knot_alpha, 1.0..=10.0)?,
        ln_range: reader.number("model.noise.amplitude_factor", 10.0, 1.0001..=1e6)?.ln(),
        nominal: levels(reader, "model.noise", injected.levels)?,
    })
}

fn levels(reader: &mut Reader, section: &str, default: NoiseLevels) -> Result<NoiseLevels> {
    Ok(NoiseLevels {
        test_mass: reader.number(&format!("{section}.test_mass"), default.test_mass, 1e-19..=1e-11)?,
        readout: reader.number(&format!("{section}.readout"), default.readout, 1e-15..=1e-7)?,
        masses_per_link: reader.number(&format!("{section}.masses_per_link"), default.masses_per_link, 0.1..=10.0)?,
    })
}

fn template(
    reader: &mut Reader,
    section: &str,
    templates: &Templates,
    default: &str,
) -> Result<(String, Arc<dyn Template>)> {
    let mut options: Vec<_> = templates.iter().map(|(name, template)| (name, (name.to_string(), template))).collect();
    options.sort_by_key(|option| option.0 != default);
    reader.choice(&format!("{section}.template"), &options)
}

fn injected(
    reader: &mut Reader,
    name: &'static str,
    template: Arc<dyn Template>,
    amplitude: Parameter,
) -> Result<InjectedBackground> {
    let read = |parameter: Parameter| {
        let key = format!("injection.{name}.{}", parameter.name);
        Ok(Parameter {
            value: reader.quantity(&key, parameter.value, parameter.unit, limits(&parameter, true))?,
            ..parameter
        })
    };
    let parameters = [amplitude].into_iter().chain(template.parameters()).map(read).collect::<Result<_>>()?;
    Ok(InjectedBackground { name, template, parameters })
}

/// A pair is the range of a prior, and a number fixes the parameter.
fn fitted(
    reader: &mut Reader,
    name: &'static str,
    template: Arc<dyn Template>,
    amplitude: Parameter,
) -> Result<Background> {
    let read = |parameter: Parameter| {
        let (key, limits) = (format!("model.{name}.{}", parameter.name), limits(&parameter, false));
        let prior = match (reader.get(&key), parameter.prior) {
            (None | Some(Value::List(_)), Prior::Range(range)) => {
                Prior::Range(reader.range(&key, range, parameter.unit, limits)?)
            }
            (Some(Value::List(_)), Prior::Fixed(value)) => {
                Prior::Range(reader.range(&key, [value; 2], parameter.unit, limits)?)
            }
            (_, Prior::Fixed(value)) => Prior::Fixed(reader.quantity(&key, value, parameter.unit, limits)?),
            (_, Prior::Range(_)) => Prior::Fixed(reader.quantity(&key, f64::NAN, parameter.unit, limits)?),
        };
        Ok(Parameter { prior, ..parameter })
    };
    let parameters = [amplitude].into_iter().chain(template.parameters()).map(read).collect::<Result<_>>()?;
    Ok(Background { name, template, parameters })
}
