//! `sgwb simulate`: X, Y, Z in the time domain.

use std::path::Path;

use super::Findings;
use crate::data::{Observation, Simulation};
use crate::engine::Stop;
use crate::error::{Error, Result};
use crate::formats::text::brief;
use crate::formats::write_simulation;
use crate::job::Job;
use crate::model::Injection;
use crate::random;

pub fn simulation<'a>(job: &Job, observation: &'a Observation, injection: &'a Injection) -> Simulation<'a> {
    Simulation { observation, conventions: job.conventions, injection, nside: job.simulation.nside }
}

/// Writes the job's injection to `path`. If it is stopped, there is no file and nothing to show.
pub fn simulate(job: &Job, path: &Path, stop: &Stop) -> Result<Option<Findings>> {
    if let Some(folder) = path.parent() {
        std::fs::create_dir_all(folder)
            .map_err(|cause| Error::in_file(folder, format!("cannot make this folder: {cause}")))?;
    }
    let observation = &job.observation;
    let mut findings = Findings::new(job);
    let mut stopped = false;
    let written = write_simulation(path, &findings.archive, observation, job.simulation.save_links, |write| {
        let stream = |source: &str| random::stream(job.seed, &format!("simulation {source}"), &[]);
        simulation(job, observation, &job.injection).run(stream, |block| {
            stopped = stop.reason().is_some();
            if stopped { Err(Error::Failure("stopped".into())) } else { write(block) }
        })
    });
    let samples = observation.samples();
    let days = brief(observation.duration / 86_400.0);
    findings.verdict = format!("Simulated {samples} samples {} s apart: {days} days.", observation.sampling);
    if stopped { Ok(None) } else { written.map(|()| Some(findings)) }
}
