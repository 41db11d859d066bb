//! The job file: parsed, checked, and with its defaults filled in.

mod document;
mod grid;
mod instrument;
mod physics;
mod reader;
mod settings;
#[cfg(test)]
mod tests;

use std::path::Path;

use serde::{Deserialize, Serialize};

pub(crate) use grid::{Axis, Grid, Point};
pub(crate) use settings::Settings;

use crate::data::Observation;
use crate::error::Result;
use crate::inference::{EvidenceSettings, Hypotheses};
use crate::model::{
    Background, Conventions, Hypothesis, InjectedBackground, Injection, NoiseModel, Parameter, Templates,
};
use crate::sampler::Route;
use document::Document;
use reader::Reader;

/// What a job is for. Some defaults depend on it: an empty job is the paper's study of that kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Study {
    /// Averaged Bayes factors on a grid, and the detection threshold.
    Map,
    /// Transfer matrices, spectra and sensitivity curves.
    Sensitivity,
}

impl Study {
    pub(crate) const ALL: [Self; 2] = [Self::Map, Self::Sensitivity];

    /// The command that runs it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Map => "map",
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

    fn resolve(study: Study, document: Document, templates: &Templates) -> Result<Self> {
        let reader = &mut Reader::new(document);
        let title = reader.text("title", "")?;
        let seed = reader.count("seed", 1, 0..=i64::MAX as usize)? as u64;
        let conventions = physics::conventions(reader)?;
        let observation = instrument::observation(reader)?;
        let (injection, template) = physics::injection(reader, templates)?;
        let (signal, foregrounds) = physics::backgrounds(reader, templates, &template)?;
        let noise = physics::noise_model(reader, &injection.noise)?;
        let grid = grid::read(reader, &injection.signal, &observation)?;
        let (evidence, threshold) = evidence(reader)?;
        let settings = reader.finish()?;
        instrument::check(reader, &observation, &grid)?;
        Ok(Self {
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
            settings,
        })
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
        let [low, high] = self.observation.band;
        let noise_inside = |&source| {
            let ratio = |f: f64| self.injection.noise.psd(source, f) / self.noise.nominal.psd(source, f);
            (0..=16).all(|i| ratio(low * (high / low).powf(f64::from(i) / 16.0)).ln().abs() <= self.noise.ln_range)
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

fn evidence(reader: &mut Reader) -> Result<(EvidenceSettings, f64)> {
    let default = EvidenceSettings::default();
    let settings = EvidenceSettings {
        route: reader.choice("evidence.path", &[("fitted", Route::Fitted), ("prior", Route::Prior)])?,
        tolerance: reader.number("evidence.tolerance", default.tolerance, 1e-4..=100.0)?,
        relative_tolerance: reader.number("evidence.relative_tolerance", default.relative_tolerance, 0.0..=1.0)?,
        budget: reader.count("evidence.budget", default.budget as usize, 1..=1_000_000_000_000)? as u64,
    };
    Ok((settings, reader.number("evidence.threshold", 30.0, 1.0..=1e100)?))
}
