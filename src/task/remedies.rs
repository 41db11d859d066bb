//! Trial fits after a bad fit: which single change to the job would make its model fit?

use super::TaskContext;
use crate::data::Spectra;
use crate::detector::Component;
use crate::fit::{DataKind, quick_fit};
use crate::io::text::brief;
use crate::job::Point;
use crate::model::noise::{CurvePrior, Kind, flexible, red_excess};
use crate::model::{Background, Model, NoiseSettings, Part, Prior, galaxy};
use crate::numerics::random;

/// The numbers of knots that are tried.
const KNOTS: [usize; 6] = [7, 8, 10, 12, 16, 20];
/// The widest priors that are tried, on an Ω₀ and on the level of the noise.
const WIDE_AMPLITUDE: [f64; 2] = [1e-15, 1e-7];
const WIDE_FACTOR: f64 = 1e4;

/// Each change that was found to fit, as the keys that make it.
pub type Remedies = Vec<String>;
/// The one remedy where the fitted template cannot follow the injected one.
pub const INJECTED_TEMPLATE: &str = "the injected template";

/// Tries other noise models on `data`, and other priors if none fits or if there is a Galaxy.
pub fn remedies(context: &TaskContext, model: &Model, data: &Spectra, kind: DataKind) -> Remedies {
    let trials = Trials { context, model, data, kind };
    let mut remedies: Vec<String> = Kind::all().into_iter().filter_map(|other| trials.noise_model(other)).collect();
    if remedies.is_empty() || galaxy::among(&model.backgrounds).is_some() {
        let changes = [trials.amplitudes(), trials.galaxies(), trials.noise_priors()].concat();
        remedies.extend(changes.into_iter().filter(|(_, model)| trials.fits(model)).map(|(keys, _)| keys));
    }
    remedies
}

/// The same for the expected data of `point`, whose true signal is known. If that fits, the template is what fails.
pub fn remedies_at(context: &TaskContext, point: &Point) -> Result<Remedies, String> {
    let model = &context.job.model_at(point);
    let data = &context.expected(point)?;
    let kind = DataKind::Expected { snr: context.snr(point)? };
    let mut truth = Background { section: "model.signal", ..context.job.signal_at(point) };
    truth.parameters_mut().for_each(|parameter| parameter.prior = Prior::Fixed(parameter.value));
    let trials = Trials { context, model, data, kind };
    if point.has_signal() && trials.fits(&model.with(truth)) && !trials.fits(model) {
        return Ok(vec![INJECTED_TEMPLATE.into()]);
    }
    Ok(remedies(context, model, data, kind))
}

pub(super) struct Trials<'a> {
    pub context: &'a TaskContext,
    /// The one that failed.
    pub model: &'a Model,
    pub data: &'a Spectra,
    pub kind: DataKind,
}

impl Trials<'_> {
    pub fn fits_with_a_wider_amplitude(&self) -> bool {
        self.amplitudes().iter().any(|(_, model)| self.fits(model))
    }

    pub fn fits(&self, model: &Model) -> bool {
        let hypothesis = self.context.tabulated(model.clone(), self.data).on(&self.data.centres());
        quick_fit(&hypothesis, self.data, &mut random::stream(self.context.job.seed, "advice", &[])).is_good(self.kind)
    }

    /// The keys with which `kind` fits, with the fewest knots that it needs.
    fn noise_model(&self, kind: Kind) -> Option<String> {
        let noise = self.model.noise.with_kind(kind);
        let is_other = kind.name != self.model.noise.kind.name;
        let named = format!("model.noise.kind = \"{}\"", kind.name);
        let prior = self.context.job.choice_of(kind).amplitude_prior;
        if is_other && self.fits(&self.model.with_noise(noise.clone()).with_amplitude_prior(prior)) {
            return Some(named);
        }
        let knots = noise.model(&self.data.centres()).as_curves()?.knots();
        let with = |knots| self.model.with_noise(NoiseSettings { interior_knots: Some(knots), ..noise.clone() });
        let enough =
            KNOTS.into_iter().filter(|&more| knots > 0 && more > knots).find(|&more| self.fits(&with(more)))?;
        let more = format!("model.noise.interior_knots = {enough}");
        Some(if is_other { format!("{named} with {more}") } else { more })
    }

    /// A wider prior on each Ω₀ in turn.
    fn amplitudes(&self) -> Vec<(String, Model)> {
        let mut changes = Vec::new();
        for background in &self.model.backgrounds {
            for (i, part) in background.parts.iter().enumerate().filter(|(_, part)| part.amplitude.is_omega0()) {
                let mut louder = background.clone();
                louder.parts[i].amplitude.prior = Prior::Range(WIDE_AMPLITUDE);
                let keys =
                    format!("{}.omega0 = [{}]", background.section_of(part), WIDE_AMPLITUDE.map(brief).join(", "));
                changes.push((keys, self.model.with(louder)));
            }
        }
        changes
    }

    fn galaxies(&self) -> Vec<(String, Model)> {
        let fitted = galaxy::among(&self.model.backgrounds);
        let own = fitted.cloned().unwrap_or_else(galaxy::nominal);
        let mut galaxies = Vec::new();
        match fitted {
            None => galaxies.push(("a fitted Galaxy, [model.galaxy]".into(), own.clone())),
            Some(_) if own.has_fixed_shape_parameter() => {
                let words = "ranges for alpha, f1_factor, knee_factor and f2 in [model.galaxy]".into();
                galaxies.push((words, own.with_shape_within(galaxy::FREE_SHAPE)));
            }
            Some(_) => {}
        }
        if self.context.job.observation.skies.is_some() {
            let sky_uncertainty = galaxy::USUAL_SKY_UNCERTAINTY;
            if own.sky == Component::Sky {
                galaxies.push(("model.galaxy.sky = \"milky-way\"".into(), Part { sky: Component::MilkyWay, ..own }));
            } else if own.sky_uncertainty < sky_uncertainty {
                galaxies.push((
                    format!("model.galaxy.sky_uncertainty = {sky_uncertainty}"),
                    Part { sky_uncertainty, ..own },
                ));
            }
        }
        galaxies.into_iter().map(|(keys, other)| (keys, self.model.with(galaxy::as_background(other)))).collect()
    }

    fn noise_priors(&self) -> Vec<(String, Model)> {
        let noise = &self.model.noise;
        let mut changes = Vec::new();
        if noise.kind.is_bounded && noise.curves.flat_centre.is_none() {
            let wider =
                NoiseSettings { curves: CurvePrior { ln_range: WIDE_FACTOR.ln(), ..noise.curves }, ..noise.clone() };
            changes.push((format!("model.noise.amplitude_factor = {}", brief(WIDE_FACTOR)), wider));
        }
        if !self.model.has_red_excess() {
            let keys =
                if noise.kind.name == flexible::KIND.name { "" } else { "model.noise.kind = \"flexible\" with " };
            changes.push((
                format!("{keys}model.noise.red_excess = true"),
                red_excess::added_to(&noise.with_kind(flexible::KIND)),
            ));
        }
        for &key in noise.kind.keys {
            let value = (10.0 * noise.number(key).max(key.default)).min(key.limits[1]);
            changes.push((format!("model.noise.{} = {}", key.name, brief(value)), noise.with_number(key, value)));
        }
        changes.into_iter().map(|(keys, noise)| (keys, self.model.with_noise(noise))).collect()
    }
}
