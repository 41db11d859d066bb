//! A job, and what it injects and fits at each of its points.

use std::sync::Arc;

use super::{Campaign, DataFile, Document, Grid, Point, Refinement, Scan, Settings, SimulationSettings, Study};
use crate::base::error::Error;
use crate::data::{Cleaning, Observation, log_spaced};
use crate::fit::{EvidenceSettings, OrderSettings};
use crate::model::noise::Kind;
use crate::model::{
    Background, Conventions, Injection, Model, ModelChoice, ModelName, Origin, Prior, Rival, Tabulated, Templates,
    wider,
};

/// The checked settings of one study. It displays as a job file with every key filled in.
#[derive(Clone)]
pub struct Job {
    pub(crate) study: Study,
    pub(crate) title: String,
    pub(crate) seed: u64,
    pub(crate) conventions: Conventions,
    pub(crate) observation: Observation,
    pub(crate) injection: Injection,
    /// H1. Every other model is [named](Model::named) after it.
    pub(crate) model: Model,
    /// The signals that a comparison puts into it.
    pub(crate) models: Vec<Background>,
    /// The fitted signal's parameters that are fixed at whatever each point injects.
    pub(super) following: Vec<&'static str>,
    /// Whether the signal's amplitude has the paper's prior, which a wider noise model may widen.
    pub(super) prior_is_open: bool,
    /// Whether the study chooses the noise model, and that of `model` is only the one that it tries first.
    pub(crate) chooses_noise: bool,
    /// Whether it also finds out if the test masses have a red excess,
    pub(crate) looks_for_red_excess: bool,
    /// and if the data hold a Galaxy.
    pub(crate) looks_for_galaxy: bool,
    pub(crate) grid: Grid,
    pub(crate) scan: Option<Arc<Scan>>,
    pub(crate) evidence: EvidenceSettings,
    /// The Bayes factor that counts as a detection.
    pub(crate) threshold: f64,
    /// Whether an analysis may go on to try its result under other noise models.
    pub(crate) wants_robustness: bool,
    /// Whether a free-form spectrum may be fitted that the job does not name.
    pub(crate) wants_free_form: bool,
    pub(crate) data: Option<DataFile>,
    /// With no file: the number of the random data set that is weighed, if it is not the expected one.
    pub(crate) realization: Option<usize>,
    pub(crate) cleaning: Cleaning,
    pub(crate) refine: Option<Refinement>,
    pub(crate) campaign: Campaign,
    pub(crate) simulation: SimulationSettings,
    pub(crate) order: OrderSettings,
    pub(crate) settings: Settings,
    /// What was read from the files that it names, and what in it may be a mistake.
    pub(crate) notes: Vec<String>,
    pub(crate) warnings: Vec<String>,
    /// Why it may only go on in a folder that reads its files [without hints](Job::for_run).
    pub(super) refusal: Option<Error>,
    /// What it was resolved from.
    pub(super) source: Arc<(Document, Templates)>,
}

impl Job {
    /// Its own H1, by name.
    pub(crate) fn own_choice(&self) -> ModelChoice {
        ModelChoice::of(self.model.noise.kind)
    }

    /// H1 under this `kind` of noise, with that kind's prior on the signal unless the job has set one.
    pub(crate) fn choice_of(&self, kind: Kind) -> ModelChoice {
        ModelChoice { amplitude_prior: kind.amplitude_prior.filter(|_| self.prior_is_open), ..ModelChoice::of(kind) }
    }

    /// The same with the Galaxy and the signal of `other`.
    pub(crate) fn choice_like(&self, other: &ModelChoice, kind: Kind) -> ModelChoice {
        ModelChoice { galaxy: other.galaxy, signal: other.signal.clone(), ..self.choice_of(kind) }
    }

    /// The name of the template of `background`, or of each of its parts.
    pub(crate) fn template_of(&self, background: &Background) -> String {
        let settings = self.settings.identity();
        let of_part = |part| {
            settings.get(&format!("{}.template", background.section_of(part))).map(|name| name.trim_matches('"'))
        };
        background.parts.iter().filter_map(of_part).collect::<Vec<_>>().join(" + ")
    }

    /// Its own signal, its null and those that it compares, each once.
    pub(crate) fn fitted_signals(&self) -> impl Iterator<Item = &Background> {
        let own = self.model.signal().filter(|_| self.models.is_empty());
        own.into_iter().chain(&self.model.null).chain(&self.models)
    }

    /// Those and the foregrounds.
    pub(crate) fn fitted_backgrounds(&self) -> impl Iterator<Item = &Background> {
        self.fitted_signals().chain(self.model.foregrounds())
    }

    /// The model at `point` that has this `name`.
    pub(crate) fn model_named(&self, point: &Point, name: &ModelName) -> Result<Model, String> {
        let model = self.model_at(point);
        let Some(section) = &name.choice.signal else { return model.named(name) };
        let compared = self.models.iter().find(|signal| signal.section == section).cloned();
        let signal = compared.or_else(|| wider::named(section, self.observation.band));
        // Such a signal is set against noise alone.
        Model { null: None, ..model.with(signal.ok_or_else(|| format!("there is no such model as {name}"))?) }
            .named(name)
    }

    /// Those that `model` must beat, each with the number of its variants.
    pub(crate) fn rivals_of(&self, model: &Model) -> Vec<(&'static Rival, usize)> {
        Rival::all_against(model, self.data.is_some())
    }

    /// Whether an injected spectrum can change under the same name: it is the user's own.
    pub(crate) fn injects_own_template(&self) -> bool {
        self.injection.parts().iter().any(|part| matches!(part.origin, Origin::Program | Origin::Table(_)))
    }

    pub(crate) fn may_have_caveats(&self) -> bool {
        let mut parts = self.injection.signal.parts.iter();
        parts.any(|part| matches!(part.origin, Origin::Program) || !part.template.has_amplitude())
    }

    /// Each text table that it has read, with its name.
    pub(crate) fn tables(&self) -> Vec<(String, &Tabulated)> {
        let injected = self.injection.backgrounds().map(|background| ("injected", background));
        let mut tables: Vec<(String, &Tabulated)> = Vec::new();
        for (side, background) in injected.chain(self.fitted_backgrounds().map(|background| ("fitted", background))) {
            for part in &background.parts {
                let Origin::Table(table) = &part.origin else { continue };
                if tables.iter().all(|other| other.1.digest != table.digest) {
                    let name =
                        format!("{side} {}", background.name_of(part).replacen(background.name, background.label(), 1));
                    tables.push((name.trim_end_matches(" signal").into(), table));
                }
            }
        }
        tables.extend(self.scan.iter().flat_map(|scan| scan.tables()));
        tables
    }

    /// As "omega0 = 1e-13, n = 2", or by its place in a scan's input.
    pub(crate) fn describe(&self, point: &Point) -> String {
        let entry =
            self.scan.as_ref().and_then(|scan| scan.entries.iter().find(|entry| entry.point.as_ref() == Ok(point)));
        entry.map_or_else(|| self.grid.describe(point), |entry| entry.place.clone())
    }

    fn table_at(&self, point: &Point) -> Option<Arc<Tabulated>> {
        self.scan.as_ref()?.table(point.spectrum?)
    }

    /// A worker may have been unable to read a file of a scan, or have found it changed.
    pub(crate) fn has_table_of(&self, point: &Point) -> bool {
        point.spectrum.is_none() || self.table_at(point).is_some()
    }

    fn take_table(&self, point: &Point, signal: &mut Background) {
        for part in signal.parts.iter_mut().filter(|part| matches!(part.origin, Origin::Scanned)) {
            if let Some(table) = self.table_at(point) {
                part.template = table;
            }
        }
    }

    /// The signal that is injected at `point`.
    pub(crate) fn signal_at(&self, point: &Point) -> Background {
        let mut signal = self.injection.signal.with(point.signal.values().copied());
        self.take_table(point, &mut signal);
        signal
    }

    pub(crate) fn injection_at(&self, point: &Point) -> Injection {
        Injection { signal: self.signal_at(point), ..self.injection.clone() }
    }

    pub(crate) fn observation_at(&self, point: &Point) -> Observation {
        Observation { duration: point.duration, ..self.observation.clone() }
    }

    /// H1 at `point`.
    pub(crate) fn model_at(&self, point: &Point) -> Model {
        let mut model = self.model.clone();
        model.noise.numbers.extend(point.noise_model.iter().map(|(name, &value)| (name.clone(), value)));
        if let Some(signal) = model.signal_mut() {
            for (named, parameter) in signal.parameters().into_iter().zip(signal.parameters_mut()) {
                if self.following.contains(&named.name) {
                    parameter.prior = Prior::Fixed(point.signal[named.name]);
                }
            }
            self.take_table(point, signal);
        }
        model
    }

    /// The name of what the injection at `point` has outside the priors of `model`, if anything: a background with a
    /// parameter that the model has too, or "noise" if that is outside anywhere in the band. An absent part is inside.
    pub(crate) fn outside_priors(&self, model: &Model, point: &Point) -> Option<&'static str> {
        let is_outside =
            |injected: &&Background| model.background(injected.name).is_some_and(|own| !own.allows(injected));
        let noise_is_outside = || {
            let mut ratios = log_spaced(self.observation.band, 17)
                .into_iter()
                .flat_map(|f| self.injection.noise.ratios(&model.noise.nominal, f));
            !ratios.all(|ratio| ratio.ln().abs() <= model.noise.curves.ln_range)
        };
        let signal = self.signal_at(point);
        let background = [&signal].into_iter().chain(&self.injection.foregrounds).find(is_outside);
        background
            .map(|background| background.name)
            .or_else(|| (model.noise.kind.is_bounded && noise_is_outside()).then_some("noise"))
    }

    /// Whether nothing is outside those of the job's own model there.
    pub(crate) fn is_in_prior(&self, point: &Point) -> bool {
        self.outside_priors(&self.model_at(point), point).is_none()
    }
}

impl std::fmt::Display for Job {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.settings.fmt(f)
    }
}
