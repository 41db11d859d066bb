//! What a job injects and fits at one of its points.

use std::borrow::Cow;
use std::sync::Arc;

use super::templates::Source;
use super::{Job, Point};
use crate::data::{Observation, log_spaced};
use crate::model::{Background, InjectedBackground, NoiseSettings, Parameter, Prior, Tabulated};

impl Job {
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

    pub(crate) fn signal_at(&self, point: &Point) -> InjectedBackground {
        let mut signal = self.injection.signal.with(point.signal.values().copied());
        if let Some(table) = self.table_at(point) {
            signal.template = table;
        }
        signal
    }

    /// The signal that is fitted at `point`.
    fn fitted_at(&self, point: &Point) -> Background {
        let mut signal = self.signal.clone();
        for parameter in signal.parameters.iter_mut().filter(|parameter| self.following.contains(&parameter.name)) {
            parameter.prior = Prior::Fixed(point.signal[parameter.name]);
        }
        if let (Some(table), Source::Scanned) = (self.table_at(point), &self.sources[1]) {
            signal.template = table;
        }
        signal
    }

    /// Whether the signal that is fitted at `point` may be another than the job's.
    pub(crate) fn signal_depends_on(&self, point: &Point) -> bool {
        !self.following.is_empty() || point.spectrum.is_some()
    }

    /// The job with the signal that is fitted at `point`.
    pub(crate) fn at(&self, point: &Point) -> Cow<'_, Self> {
        if !self.signal_depends_on(point) {
            return Cow::Borrowed(self);
        }
        Cow::Owned(Self { signal: self.fitted_at(point), ..self.clone() })
    }

    pub(crate) fn noise_at(&self, point: &Point) -> NoiseSettings {
        point.noise_model.iter().fold(self.noise.clone(), |noise, (name, &value)| noise.with_number(name, value))
    }

    pub(crate) fn observation_at(&self, point: &Point) -> Observation {
        Observation { duration: point.duration, ..self.observation.clone() }
    }

    /// Whether the injection at `point` lies inside the priors: each parameter of a background
    /// that the model has too, and the noise across the band. An absent background is inside.
    pub(crate) fn is_in_prior(&self, point: &Point) -> bool {
        let signal = self.fitted_at(point);
        let inside = |injected: &InjectedBackground| {
            let fitted = [&signal].into_iter().chain(&self.foregrounds).filter(|fitted| fitted.name == injected.name);
            let allows = |fitted: &Parameter| {
                injected.parameters.iter().all(|p| p.name != fitted.name || fitted.prior.contains(p.value))
            };
            injected.amplitude() == 0.0 || fitted.flat_map(|fitted| &fitted.parameters).all(allows)
        };
        let noise_inside = || {
            let mut ratios = log_spaced(self.observation.band, 17)
                .into_iter()
                .flat_map(|f| self.injection.noise.ratios(&self.noise.nominal, f));
            ratios.all(|ratio| ratio.ln().abs() <= self.noise.curves.ln_range)
        };
        inside(&self.signal_at(point))
            && self.injection.foregrounds.iter().all(inside)
            && (!self.noise.kind.is_bounded || noise_inside())
    }
}
