//! The sections `[injection.noise]` and `[model.noise]`.

use super::Study;
use super::reader::Reader;
use crate::error::Result;
use crate::lisa::NominalNoise;
use crate::model::noise::{CurvePrior, Kind, spline};
use crate::model::{InjectedNoise, NoiseSettings, Unit};

pub const KIND: &str = "model.noise.kind";
pub const KNOTS: &str = "model.noise.interior_knots";

pub fn injected(reader: &mut Reader) -> Result<InjectedNoise> {
    Ok(InjectedNoise {
        nominal: nominal(reader, "injection.noise", &NominalNoise::default())?,
        correlated: reader.choice("injection.noise.links", &[("uncorrelated", false), ("correlated", true)])?,
        warp: reader.number("injection.noise.warp", 0.0, -5.0..=5.0)?,
        link_factors: reader.numbers("injection.noise.link_factors", [1.0; 6], 0.01..=100.0)?,
    })
}

pub fn fitted(reader: &mut Reader, study: Study, injected: &InjectedNoise) -> Result<NoiseSettings> {
    let mut kinds: Vec<(&str, Kind)> = Kind::all().into_iter().map(|kind| (kind.name, kind)).collect();
    kinds.sort_by_key(|option| option.0 != spline::KIND.name);
    let mut settings = NoiseSettings::of(reader.choice(KIND, &kinds)?);
    let knots = 5 + usize::from(settings.kind.name == "two-splines");
    settings.interior_knots = Some(reader.count(KNOTS, knots, 3..=30)?);
    settings.curves = curve_prior(reader, study)?;
    if settings.curves.flat_centre.is_some() && settings.kind.name != spline::KIND.name {
        return Err(reader.error(KIND, "the flat prior is for \"spline\" only"));
    }
    settings.nominal = nominal(reader, "model.noise", &injected.nominal)?;
    for key in settings.kind.keys {
        let value = reader.number(&format!("model.noise.{}", key.name), key.default, key.limits[0]..=key.limits[1])?;
        settings.numbers.insert(key.name.into(), value);
    }
    Ok(settings)
}

fn curve_prior(reader: &mut Reader, study: Study) -> Result<CurvePrior> {
    let default = CurvePrior::default();
    let mut priors = [("nominal", false), ("flat", true)];
    if study == Study::Order {
        priors.reverse();
    }
    if reader.choice("model.noise.prior", &priors)? {
        let [low, high] = reader.range("model.noise.ln_psd", [-100.0, -91.0], Unit::None, -130.0..=-60.0)?;
        return Ok(CurvePrior { flat_centre: Some(0.5 * (low + high)), ln_range: 0.5 * (high - low), ..default });
    }
    Ok(CurvePrior {
        knot_alpha: reader.number("model.noise.knot_alpha", default.knot_alpha, 1.0..=10.0)?,
        ln_range: reader.number("model.noise.amplitude_factor", 10.0, 1.0001..=1e6)?.ln(),
        flat_centre: None,
    })
}

fn nominal(reader: &mut Reader, section: &str, default: &NominalNoise) -> Result<NominalNoise> {
    Ok(NominalNoise {
        test_mass: reader.number(&format!("{section}.test_mass"), default.test_mass, 1e-19..=1e-11)?,
        readout: reader.number(&format!("{section}.readout"), default.readout, 1e-15..=1e-7)?,
        masses_per_link: reader.number(&format!("{section}.masses_per_link"), default.masses_per_link, 0.1..=10.0)?,
    })
}
