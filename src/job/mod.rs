//! The job file: parsed, checked, and with its defaults filled in.

mod checks;
mod document;
mod grid;
mod instrument;
mod physics;
mod reader;
mod settings;
mod studies;
#[cfg(test)]
mod tests;

use std::path::Path;

use serde::{Deserialize, Serialize};

pub(crate) use grid::{Axis, Grid, Point};
pub(crate) use settings::Settings;
pub(crate) use studies::{Campaign, DataFile, Generator, Refinement, SimulationSettings};

use crate::data::{Observation, log_spaced};
use crate::error::Result;
use crate::inference::{EvidenceSettings, Hypotheses, OrderSettings};
use crate::model::{
    Background, Conventions, Hypothesis, InjectedBackground, Injection, NoiseModel, Parameter, Templates,
};
use document::{Document, Value};
use reader::Reader;

/// What a job is for. Some defaults depend on it: an empty job is the paper's study of that kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Study {
    /// Averaged Bayes factors on a grid, and the detection threshold.
    Map,
    /// Bayes factors of random data sets, and the rates of detections and false alarms.
    Realizations,
    /// X, Y, Z in the time domain.
    Simulate,
    /// The Bayes factor and the posteriors of the file `data.file`, or of the expected data.
    Analyze,
    /// The posterior of the number of knots.
    Order,
    /// Transfer matrices, spectra and sensitivity curves.
    Sensitivity,
}

impl Study {
    pub(crate) const ALL: [Self; 6] =
        [Self::Map, Self::Realizations, Self::Simulate, Self::Analyze, Self::Order, Self::Sensitivity];

    /// The command that runs it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Map => "map",
            Self::Realizations => "realizations",
            Self::Simulate => "simulate",
            Self::Analyze => "analyze",
            Self::Order => "order",
            Self::Sensitivity => "sensitivity",
        }
    }
}

/// The checked settings of one study. It displays as a job file with every key filled in.
#[derive(Clone)]
pub struct Job {
    pub(crate) study: Study,
    pub(crate) title: String,
    pub(crate) seed: u64,
    pub(crate) conventions: Conventions,
    pub(crate) observation: Observation,
    pub(crate) injection: Injection,
    pub(crate) signal: Background,
    pub(crate) foregrounds: Vec<Background>,
    pub(crate) noise: NoiseModel,
    pub(crate) grid: Grid,
    pub(crate) evidence: EvidenceSettings,
    /// The Bayes factor that counts as a detection.
    pub(crate) threshold: f64,
    pub(crate) data: Option<DataFile>,
    pub(crate) refine: Option<Refinement>,
    pub(crate) campaign: Campaign,
    pub(crate) simulation: SimulationSettings,
    pub(crate) order: OrderSettings,
    pub(crate) settings: Settings,
}

impl Job {
    /// Reads the text of a job file. Paths in it are relative to the working directory.
    pub fn parse(study: Study, text: &str, templates: &Templates) -> Result<Self> {
        Self::resolve(study, Document::parse(text, Path::new("job"))?, templates)
    }

    /// Reads a job file, or none for the defaults. `overrides` look like `section.key=value`.
    pub fn read(study: Study, file: Option<&Path>, overrides: &[String], templates: &Templates) -> Result<Self> {
        Self::resolve(study, Document::load(file, overrides)?, templates)
    }

    /// Reads a job file for the study that its keys point to: a map, unless it names data, or has
    /// a section or a grid that only another study uses.
    pub(crate) fn read_any(file: &Path, overrides: &[String], templates: &Templates) -> Result<Self> {
        let document = Document::load(Some(file), overrides)?;
        let has = |key: &str| document.entries.contains_key(key);
        let at_threshold =
            document.entries.get("grid.omega0").is_some_and(|entry| entry.value == Value::Text("threshold".into()));
        let study = match () {
            () if has("order") => Study::Order,
            () if has("data") => Study::Analyze,
            () if at_threshold || (has("realizations") && !has("refine")) => Study::Realizations,
            () => Study::Map,
        };
        Self::resolve(study, document, templates)
    }

    fn resolve(study: Study, document: Document, templates: &Templates) -> Result<Self> {
        let reader = &mut Reader::new(document);
        let title = reader.text("title", "")?;
        let seed = reader.count("seed", 1, 0..=i64::MAX as usize)? as u64;
        let conventions = physics::conventions(reader)?;
        let observation = instrument::observation(reader)?;
        let context = physics::Context { templates, conventions, band: observation.band };
        let (injection, signal, foregrounds) = physics::sky_and_noise(reader, study, &context)?;
        let noise = physics::noise_model(reader, study, &injection.noise)?;
        let grid = grid::read(reader, study, &injection.signal, &observation)?;
        let (evidence, threshold) = studies::evidence(reader)?;
        let job = Self {
            data: studies::data(reader, study)?,
            refine: studies::refinement(reader)?,
            campaign: studies::campaign(reader)?,
            simulation: studies::simulation(reader)?,
            order: studies::order(reader)?,
            settings: reader.finish(&studies::unused(study))?,
            study,
            title,
            seed,
            conventions,
            observation,
            injection,
            signal,
            foregrounds,
            noise,
            grid,
            evidence,
            threshold,
        };
        checks::check(reader, &job)?;
        Ok(job)
    }

    pub(crate) fn hypotheses(&self) -> Hypotheses {
        let with_signal = [&self.signal].into_iter().chain(&self.foregrounds).cloned().collect();
        [self.foregrounds.clone(), with_signal]
            .map(|backgrounds| Hypothesis::new(backgrounds, self.noise.curves(self.observation.band)))
    }

    pub(crate) fn observation_at(&self, point: &Point) -> Observation {
        Observation { duration: point.duration(), ..self.observation.clone() }
    }

    /// Whether the injection at `point` lies inside the priors: each parameter of a background
    /// that the model has too, and the noise across the band. An absent background is inside.
    pub(crate) fn is_in_prior(&self, point: &Point) -> bool {
        let inside = |injected: &InjectedBackground| {
            let fitted =
                [&self.signal].into_iter().chain(&self.foregrounds).filter(|fitted| fitted.name == injected.name);
            let allows = |fitted: &Parameter| {
                injected.parameters.iter().all(|p| p.name != fitted.name || fitted.prior.contains(p.value))
            };
            injected.amplitude() == 0.0 || fitted.flat_map(|fitted| &fitted.parameters).all(allows)
        };
        let noise_inside = |&source| {
            let ratio = |f: f64| self.injection.noise.psd(source, f) / self.noise.nominal.psd(source, f);
            let allows = |ratio: f64| {
                self.injection
                    .noise
                    .link_factors
                    .iter()
                    .all(|factor| (factor * ratio).ln().abs() <= self.noise.ln_range)
            };
            log_spaced(self.observation.band, 17).into_iter().all(|f| allows(ratio(f)))
        };
        inside(&self.injection.signal.with(&point.0))
            && self.injection.foregrounds.iter().all(inside)
            && self.injection.noise.sources().iter().all(noise_inside)
    }
}

impl std::fmt::Display for Job {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.settings.fmt(f)
    }
}
