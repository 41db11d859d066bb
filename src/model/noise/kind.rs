//! How a job names a noise model and sets its prior.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;

use super::{CurvePrior, NoiseModel};
use crate::detector::{Component, NominalNoise, YEAR};

/// A value of `model.noise.kind`.
#[derive(Clone, Copy)]
pub struct Kind {
    pub name: &'static str,
    pub build: fn(&NoiseSettings, &BinCentres) -> Arc<dyn NoiseModel>,
    /// Its own keys in `[model.noise]`.
    pub keys: &'static [Key],
    /// Those of the [spline's](super::spline::KEYS) that it uses too.
    pub spline_keys: &'static [&'static str],
    /// Whether it trusts the nominal shapes, or takes the links as uncorrelated. It then has one more [rival](crate::model::Rival).
    pub is_narrow: bool,
    /// Whether its prior ends at `model.noise.amplitude_factor`, so that a noise can lie outside it.
    pub is_bounded: bool,
    /// The signal's default prior on Ω₀ under this model, if it is not the paper's.
    pub amplitude_prior: Option<[f64; 2]>,
    /// Whether the shapes of a fitted Galaxy and of white dwarfs are free by default under this model.
    pub frees_foregrounds: bool,
    /// The knots of each spline where the job names no number, for a duration in seconds.
    pub default_knots: fn(f64) -> usize,
}

inventory::collect!(Kind);

impl Kind {
    /// Narrow, and with no keys.
    pub const fn new(name: &'static str, build: fn(&NoiseSettings, &BinCentres) -> Arc<dyn NoiseModel>) -> Self {
        Self {
            name,
            build,
            keys: &[],
            spline_keys: &["amplitude_factor"],
            is_narrow: true,
            is_bounded: false,
            amplitude_prior: None,
            frees_foregrounds: false,
            default_knots: knots_of_one_spline,
        }
    }

    /// All that a job can name, in the order of their names.
    pub fn all() -> Vec<Self> {
        let mut kinds: Vec<Self> = inventory::iter::<Self>().copied().collect();
        kinds.sort_by_key(|kind| kind.name);
        kinds
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all().into_iter().find(|kind| kind.name == name)
    }
}

/// A longer observation measures the noise more finely. The paper's five knots follow its noise for
/// up to two years, and seven for twenty.
const fn knots_of_one_spline(duration: f64) -> usize {
    if duration <= 2.0 * YEAR { 5 } else { 7 }
}

/// A pure number in `[model.noise]`. A grid can take it as a log-spaced axis.
#[derive(Clone, Copy)]
pub struct Key {
    pub name: &'static str,
    /// For figures.
    pub label: &'static str,
    pub default: f64,
    /// The lowest and the highest value that a job may give.
    pub limits: [f64; 2],
}

/// The section `[model.noise]`.
#[derive(Clone)]
pub struct NoiseSettings {
    pub kind: Kind,
    /// The centre of every model's prior.
    pub nominal: NominalNoise,
    pub curves: CurvePrior,
    /// Of each spline, if the job names a number.
    pub interior_knots: Option<usize>,
    /// The values of [`Key`]s, by name.
    pub numbers: BTreeMap<String, f64>,
}

impl NoiseSettings {
    /// With every default.
    pub fn of(kind: Kind) -> Self {
        let numbers = BTreeMap::new();
        Self { kind, nominal: NominalNoise::default(), curves: CurvePrior::default(), interior_knots: None, numbers }
    }

    pub fn model(&self, bins: &BinCentres) -> Arc<dyn NoiseModel> {
        (self.kind.build)(self, bins)
    }

    /// Of each spline, for an observation of this `duration` in seconds.
    pub fn knots(&self, duration: f64) -> usize {
        self.interior_knots.unwrap_or((self.kind.default_knots)(duration))
    }

    pub fn number(&self, key: Key) -> f64 {
        self.numbers.get(key.name).copied().unwrap_or(key.default)
    }

    pub fn with_number(&self, key: Key, value: f64) -> Self {
        let mut changed = self.clone();
        changed.numbers.insert(key.name.into(), value);
        changed
    }

    pub fn with_kind(&self, kind: Kind) -> Self {
        if kind.name == self.kind.name {
            return self.clone();
        }
        // The flat prior is centred on the noise of a whole link, which other kinds do not have.
        let curves = if self.curves.flat_centre.is_some() { CurvePrior::default() } else { self.curves };
        Self { kind, curves, ..self.clone() }
    }

    /// The nominal spectrum of `component` in each bin, in 1/Hz.
    pub fn nominal_psd(&self, component: Component, bins: &BinCentres) -> Vec<f64> {
        bins.hertz.iter().map(|&f| self.nominal.psd(component, f)).collect()
    }
}

/// Where a noise model is to be evaluated.
#[derive(Clone, Serialize)]
pub struct BinCentres {
    /// The frequency of each bin.
    pub hertz: Vec<f64>,
    /// The middle of each time segment, in seconds from the start of the observation.
    pub times: Vec<f64>,
    /// The two ends of the band, in Hz.
    pub band: [f64; 2],
    /// Of the observation, in seconds.
    pub duration: f64,
}
