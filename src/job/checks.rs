//! What can only be checked once all the keys are known.

use super::grid::MOST_POINTS;
use super::reader::Reader;
use super::{Generator, Job, Study};
use crate::data::Observation;
use crate::error::Result;
use crate::formats::MOST_SAMPLES;
use crate::lisa::YEAR;
use crate::model::{GALAXY_YEARS, NoiseKind};

pub fn check(reader: &Reader, job: &Job) -> Result<()> {
    if job.study == Study::Order && (job.noise.kind != NoiseKind::Spline || !job.foregrounds.is_empty()) {
        return Err(reader.error("model", "`sgwb order` fits one spline and no foregrounds"));
    }
    let points = job.grid.axes[0].values.len() * job.grid.axes[1].values.len();
    if job.study == Study::Realizations && points * job.campaign.per_point > MOST_POINTS {
        return Err(reader.error(
            "realizations.per_point",
            format!("at {points} points, that is more than the limit of {MOST_POINTS} in all"),
        ));
    }
    if job.data.is_some() {
        return Ok(());
    }
    let is_sweep = matches!(job.study, Study::Map | Study::Realizations);
    let on_grid = job
        .grid
        .axes
        .iter()
        .filter(|axis| is_sweep && axis.is_duration() && axis.is_given)
        .flat_map(|axis| &axis.values);
    let mut durations: Vec<_> = on_grid.map(|&duration| ("grid.duration", duration)).collect();
    if durations.is_empty() || job.study == Study::Realizations {
        durations.push(("observation.duration", job.observation.duration));
    }
    durations.into_iter().try_for_each(|(key, duration)| {
        check_observation(reader, job, key, &Observation { duration, ..job.observation.clone() })
    })
}

/// `key` is the one that sets the duration.
fn check_observation(reader: &Reader, job: &Job, key: &str, observation: &Observation) -> Result<()> {
    if job.study != Study::Simulate {
        observation.binning(observation.window_loss()).map_err(|cause| reader.error(key, cause))?;
    }
    let covered = observation.orbits.cover(observation.start, observation.start + observation.duration);
    covered.map_err(|cause| reader.error("observation.orbits", cause))?;
    if ["injection.galaxy", "model.galaxy"].iter().any(|section| reader.has(section))
        && !GALAXY_YEARS.contains(&(observation.duration / YEAR))
    {
        return Err(reader.error(key, "the fit to the Galactic confusion holds for 0.25 to 10 years"));
    }
    let draws_series =
        matches!(job.study, Study::Realizations | Study::Order) && job.campaign.generator == Generator::TimeDomain;
    if draws_series || job.study == Study::Simulate {
        observation.check_sampling().map_err(|cause| reader.error("observation.sampling", cause))?;
        // The filters that colour a series span 48 periods of the lowest frequency.
        let samples = observation.samples().max((400.0 / (observation.band[0] * observation.sampling)) as usize);
        if samples > MOST_SAMPLES {
            return Err(reader.error(
                "observation.sampling",
                format!("this duration and band need {samples} samples, and the limit is {MOST_SAMPLES}"),
            ));
        }
    }
    Ok(())
}
