//! Random data sets of the job's injection.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::TaskContext;
use crate::data::{Binner, Cleaned, Observation, Simulation, Spectra, clean};
use crate::engine::{Halt, Steps};
use crate::io::write::rows::CleaningRow;
use crate::job::{Generator, Job, Point};
use crate::model::Injection;
use crate::numerics::random::{self, Stream};

#[derive(Serialize, Deserialize)]
pub struct Realization {
    pub spectra: Spectra,
    /// In its series, if it was made from one.
    pub found: Option<CleaningRow>,
}

impl TaskContext {
    /// The random data set with this number, from the job's generator.
    pub fn realization(&self, point: &Point, number: usize) -> Result<Realization, Halt> {
        self.realization_in_steps(point, number, &mut Steps::unsaved())
    }

    /// The same from the spectral generator.
    pub(super) fn drawn(&self, point: &Point, number: usize) -> Result<Spectra, String> {
        Ok(self.expected(point)?.draw(&mut self.stream_of(point, number, "spectra")))
    }

    fn stream_of(&self, point: &Point, number: usize, source: &str) -> Stream {
        random::stream(self.job.seed, &format!("realization {number} {source}"), &point.identity())
    }

    pub(super) fn realization_in_steps(
        &self,
        point: &Point,
        number: usize,
        steps: &mut Steps,
    ) -> Result<Realization, Halt> {
        if self.job.campaign.generator == Generator::Spectral {
            return Ok(Realization { spectra: self.drawn(point, number)?, found: None });
        }
        let observation = self.job.observation_at(point);
        let injection = self.job.injection_at(point);
        let binner = self.binners.get(self, point.surroundings(), |Self { job, .. }, place| {
            let observation = job.observation_at(&place);
            let gaps = observation.samples_of(&job.injection.gaps.within(observation.duration));
            Binner::new(&observation, job.conventions, &job.model.noise.nominal, &gaps).map(Arc::new)
        })?;
        let series = simulation(&self.job, &observation, &injection)
            .series(|source| self.stream_of(point, number, source), steps)?;
        let Cleaned { spectra, findings, .. } = clean(&series, &binner, self.job.cleaning, steps)?;
        let found = CleaningRow {
            transients: findings.transients.len(),
            lines: findings.lines.len(),
            removed_share: findings.share,
            stationary: findings.change.is_none(),
        };
        Ok(Realization { spectra: spectra.whitened, found: Some(found) })
    }
}

pub fn simulation<'a>(job: &Job, observation: &'a Observation, injection: &'a Injection) -> Simulation<'a> {
    Simulation { observation, conventions: job.conventions, injection, nside: job.simulation.nside }
}
