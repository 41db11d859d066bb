//! The sections `[injection.noise]` and `[model.noise]`.

use std::sync::Arc;

use super::document::Value;
use super::reader::{Reader, is_spelling_of, quoted};
use super::{Grid, Study};
use crate::base::error::Result;
use crate::detector::NominalNoise;
use crate::io::read::read_noise_table;
use crate::model::noise::{CurvePrior, Kind, flexible, red_excess, spline};
use crate::model::{InjectedNoise, Links, NoiseSettings, Unit};

pub const KIND: &str = "model.noise.kind";
pub const KNOTS: &str = "model.noise.interior_knots";
pub const RED_EXCESS: &str = "model.noise.red_excess";
pub const LOW_KNEE: &str = "injection.noise.low_knee";
/// The value of any of the first three that leaves the choice to the data.
pub const AUTO: &str = "auto";

pub fn injected(reader: &mut Reader, band: [f64; 2]) -> Result<InjectedNoise> {
    let options =
        [("uncorrelated", Links::Uncorrelated), ("correlated", Links::Correlated), ("instrument", Links::Instrument)];
    let links = reader.choice("injection.noise.links", &options)?;
    let factors =
        |reader: &mut Reader, name: &str| reader.numbers(&format!("injection.noise.{name}"), [1.0; 6], 0.01..=100.0);
    Ok(InjectedNoise {
        nominal: nominal(reader, "injection.noise", &InjectedNoise::of(links).nominal, band)?,
        links,
        warp: reader.number("injection.noise.warp", 0.0, -5.0..=5.0)?,
        low_knee: reader.quantity(LOW_KNEE, 0.0, Unit::Hertz, 0.0..=0.01)?,
        link_factors: factors(reader, "link_factors")?,
        readout_factors: factors(reader, "readout_factors")?,
        test_mass_factors: factors(reader, "test_mass_factors")?,
    })
}

/// The values of `model.noise.kind`, the default first. "auto" has no kind yet.
fn kinds(reader: &Reader, study: Study) -> Vec<(&'static str, Option<Kind>)> {
    let default = if study.weighs_one_data_set() && reader.has("data.file") { AUTO } else { spline::KIND.name };
    let mut kinds: Vec<_> = Kind::all().into_iter().map(|kind| (kind.name, Some(kind))).chain([(AUTO, None)]).collect();
    kinds.sort_by_key(|option| option.0 != default);
    kinds
}

/// The kind, or none for "auto", without noting it in the resolved job.
pub fn peek_kind(reader: &mut Reader, study: Study) -> Result<Option<Kind>> {
    let kinds = kinds(reader, study);
    Ok(kinds[reader.peek_choice(KIND, &kinds)?].1)
}

/// Under "auto" these are the settings of the model that is tried first.
pub fn fitted(reader: &mut Reader, study: Study, injected: &InjectedNoise, band: [f64; 2]) -> Result<NoiseSettings> {
    let kind = reader.choice(KIND, &kinds(reader, study))?;
    if kind.is_none() && study.is_sweep() {
        return Err(reader.error(
            KIND,
            "\"auto\" is for `sgwb analyze` and `sgwb compare`: results under different models cannot share a table",
        ));
    }
    let mut settings = NoiseSettings::of(kind.unwrap_or(spline::KIND));
    settings.interior_knots = match reader.get(KNOTS) {
        Some(Value::Text(text)) if is_spelling_of(&text, AUTO) => None,
        _ => reader.peek_count(KNOTS, 3..=30)?,
    };
    reader.record(KNOTS, settings.interior_knots.map_or(quoted(AUTO), |knots| knots.to_string()), false);
    settings.curves = curve_prior(reader, study)?;
    if settings.curves.flat_centre.is_some() && settings.kind.name != spline::KIND.name {
        return Err(reader.error(KIND, "the flat prior is for \"spline\" only"));
    }
    settings.nominal = nominal(reader, "model.noise", &injected.nominal, band)?;

    let own = kind.unwrap_or(flexible::KIND);
    let fits_noise = !matches!(study, Study::Simulate | Study::Sensitivity);
    let is_idle = |name: &&str| !own.spline_keys.contains(name) && reader.has(&format!("model.noise.{name}"));
    let idle: Vec<&str> = spline::KEYS.into_iter().filter(is_idle).collect();
    if fits_noise && kind.is_some() && !idle.is_empty() {
        let keys = idle.join(", ");
        reader.warnings.push(format!(
            "model.noise.{keys}: this belongs to \"spline\", and changes no ln B under \"{}\".",
            own.name
        ));
    }
    // The keys of other kinds may be given too, for the rivals and the ladder.
    for owner in [own].into_iter().chain(Kind::all()) {
        for key in owner.keys {
            let name = format!("model.noise.{}", key.name);
            if settings.numbers.contains_key(key.name) || (owner.name != own.name && reader.get(&name).is_none()) {
                continue;
            }
            settings.numbers.insert(key.name.into(), reader.number(&name, key.default, key.limits[0]..=key.limits[1])?);
            if owner.name != own.name && fits_noise {
                reader
                    .warnings
                    .push(format!("{name} belongs to \"{}\", and changes no ln B under \"{}\".", owner.name, own.name));
            }
        }
    }
    Ok(settings)
}

/// Adds the red excess to `settings` if the job asks for it. Says whether that is left to the data, as it is by default
/// where they choose the `kind` too.
pub fn red_excess(reader: &mut Reader, kind: Option<Kind>, settings: &mut NoiseSettings) -> Result<bool> {
    let is_open = match reader.get(RED_EXCESS) {
        Some(Value::Text(text)) => is_spelling_of(&text, AUTO),
        given => given.is_none(),
    };
    if is_open && kind.is_none() {
        reader.record(RED_EXCESS, quoted(AUTO), true);
        return Ok(true);
    }
    let is_wanted = reader.flag(RED_EXCESS, false)?;
    if is_wanted {
        *settings = red_excess::added_to(settings);
    }
    if let Some(other) = kind.filter(|kind| kind.name != flexible::KIND.name) {
        reader.keep_if_given(RED_EXCESS);
        let warning = format!("{RED_EXCESS} belongs to \"flexible\", and changes no ln B under \"{}\".", other.name);
        reader.warnings.extend(is_wanted.then_some(warning));
    }
    Ok(false)
}

/// Where the number of knots follows the duration and all durations give the same, the resolved job names it.
pub fn settle_knots(reader: &mut Reader, settings: &mut NoiseSettings, grid: &Grid) {
    let points = grid.noise_only_points();
    let knots: Vec<usize> = points.iter().chain([&grid.origin()]).map(|point| settings.knots(point.duration)).collect();
    if !reader.has(KNOTS) && !reader.has("data.file") && knots.iter().all(|&count| count == knots[0]) {
        settings.interior_knots = Some(knots[0]);
        reader.amend(KNOTS, knots[0].to_string());
    }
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

/// A table that `section` names, or else its levels. Where it gives neither, a table of `default` stays.
fn nominal(reader: &mut Reader, section: &str, default: &NominalNoise, band: [f64; 2]) -> Result<NominalNoise> {
    let [file, test_mass, readout] = ["file", "test_mass", "readout"].map(|name| format!("{section}.{name}"));
    let level = [&test_mass, &readout].into_iter().find(|key| reader.get(key).is_some());
    let mut nominal = default.clone();
    match (reader.get(&file), level) {
        (Some(_), Some(level)) => return Err(reader.error(level, format!("{file} gives this spectrum already"))),
        (Some(_), None) => {
            let (table, note) = reader.file(&file, |path| read_noise_table(path, band))?;
            nominal.table = Some(Arc::new(table));
            reader.notes.push(note);
        }
        (None, None) if default.table.is_some() => {}
        (None, _) => {
            nominal.table = None;
            nominal.test_mass = reader.number(&test_mass, default.test_mass, 1e-19..=1e-11)?;
            nominal.readout = reader.number(&readout, default.readout, 1e-15..=1e-7)?;
        }
    }
    nominal.masses_per_link =
        reader.number(&format!("{section}.masses_per_link"), default.masses_per_link, 0.1..=10.0)?;
    Ok(nominal)
}
