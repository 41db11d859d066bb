//! What the threads of one rank share: the job, and all that many tasks need of it.

use std::sync::Arc;

use serde::Serialize;

use crate::base::cache::Cache;
use crate::data::{Binner, Forecast, Spectra};
use crate::engine::named;
use crate::job::{Job, Point};
use crate::model::{Averages, Hypothesis, Interpolations, Model, ModelChoice, ModelName, NoiseModel, Role};

pub struct TaskContext {
    pub job: Job,
    forecasts: Shared<Arc<Forecast>>,
    forecasts_at_centres: Shared<Arc<Forecast>>,
    /// With the job's bins, and with finer ones.
    pub(super) for_resolution: Shared<Arc<[Forecast; 2]>>,
    noises: Shared<Arc<dyn NoiseModel>>,
    averages: Averages,
    tables: Interpolations,
    pub(super) binners: Shared<Arc<Binner>>,
    pub(super) rival_noises: Shared<Vec<f64>>,
}

/// A cache whose contents are made from their key and the job, and can depend on nothing else.
pub(super) struct Shared<T>(Cache<Vec<u8>, Result<T, String>>);

impl<T: Clone> Shared<T> {
    /// `make` is no closure, so that it cannot see what the key lacks.
    pub fn get<K: Serialize>(
        &self,
        context: &TaskContext,
        key: K,
        make: fn(&TaskContext, K) -> Result<T, String>,
    ) -> Result<T, String> {
        self.0.get(named::encode(&key), || make(context, key))
    }
}

impl TaskContext {
    pub fn new(job: &Job) -> Arc<Self> {
        Arc::new(Self {
            job: job.clone(),
            forecasts: Shared(Cache::new(if job.observation.segment.is_some() { 8 } else { 200 })),
            forecasts_at_centres: Shared(Cache::new(8)),
            for_resolution: Shared(Cache::new(16)),
            noises: Shared(Cache::new(200)),
            averages: Averages::default(),
            tables: Interpolations::default(),
            // A binner holds a window as long as the series.
            binners: Shared(Cache::new(2)),
            rival_noises: Shared(Cache::new(1000)),
        })
    }

    fn forecast(&self, point: &Point) -> Result<Arc<Forecast>, String> {
        self.forecasts.get(self, point.surroundings(), |Self { job, .. }, place| {
            Forecast::new(&job.observation_at(&place), job.conventions, &job.injection_at(&place)).map(Arc::new)
        })
    }

    /// Of the whole signal that is injected at `point`.
    pub fn snr(&self, point: &Point) -> Result<f64, String> {
        Ok(self.forecast(point)?.snr(&self.job.signal_at(point).scaled_parts()))
    }

    /// The same with every template at the centres of the bins.
    pub fn snr_at_centres(&self, point: &Point) -> Result<f64, String> {
        let forecast = self.forecasts_at_centres.get(self, point.surroundings(), |Self { job, .. }, place| {
            Forecast::at_centres(&job.observation_at(&place), job.conventions, &job.injection_at(&place)).map(Arc::new)
        })?;
        Ok(forecast.snr(&self.job.signal_at(point).scaled_parts()))
    }

    pub fn expected(&self, point: &Point) -> Result<Spectra, String> {
        Ok(self.forecast(point)?.expected(&self.job.signal_at(point)))
    }

    pub fn model(&self, point: &Point, name: &ModelName) -> Result<Model, String> {
        self.job.model_named(point, name)
    }

    /// That model in the bins of `data`.
    pub fn hypothesis(&self, point: &Point, name: &ModelName, data: &Spectra) -> Result<Hypothesis, String> {
        // Only a rival has other noise than H1, and no signal has a say in it.
        let role = if matches!(name.role, Role::Rival { .. }) { name.role.clone() } else { Role::H1 };
        let owner = ModelChoice { signal: None, ..name.choice.clone() }.in_role(role);
        let key = (self.job.grid.quiet(point), owner, data.centres());
        let noise = self
            .noises
            .get(self, key, |context, (place, name, bins)| Ok(context.model(&place, &name)?.noise.model(&bins)))?;
        Ok(Hypothesis::new(&self.tabulated(self.model(point, name)?, data).backgrounds, noise))
    }

    /// `model`, averaged over the bins of `data`, and with tables in place of its slow formulas.
    pub(super) fn tabulated(&self, model: Model, data: &Spectra) -> Model {
        let bins = data.frequency_bins();
        model.averaged(&self.averages, &bins).tabulated(&self.tables, &bins.centres)
    }
}
