//! The one data set of a study as binned spectra, with everything that had to be assumed on the way.

use serde::{Deserialize, Serialize};

use super::TaskContext;
use crate::engine::Halt;
use crate::inference::DataKind;

use crate::data::{Binner, Observation, Spectra};
use crate::error::{Error, Result};
use crate::formats::text::brief;
use crate::formats::{Recording, read_series};
use crate::job::{DataFile, Job, Study};
use crate::lisa::{Generation, Orbits, YEAR};
use crate::model::GALAXY_YEARS;

#[derive(Serialize, Deserialize)]
pub struct Dataset {
    /// To fit.
    pub spectra: Spectra,
    /// The same bins as X, Y, Z, to show, if `spectra` are in another basis.
    pub michelson: Option<Spectra>,
    pub kind: DataKind,
    /// What was found and what was assumed, in words.
    pub notes: Vec<String>,
}

impl TaskContext {
    pub(super) fn dataset(&self) -> Result<Dataset, Halt> {
        let origin = self.job.grid.origin();
        let made = |spectra, kind, note: &str| Dataset { spectra, michelson: None, kind, notes: vec![note.into()] };
        match &self.job.data {
            Some(file) => load(&self.job, file).map_err(|cause| Halt::Refused(cause.to_string())),
            None if self.job.study == Study::Order => {
                Ok(made(self.realization(&origin, 0)?, DataKind::Random, "a simulation of the job's injection"))
            }
            None => {
                let kind = DataKind::Expected { snr: self.snr(&origin)? };
                Ok(made(self.expected(&origin)?, kind, "no file: the expected spectra of the job's injection"))
            }
        }
    }
}

fn load(job: &Job, file: &DataFile) -> Result<Dataset> {
    let defaults = &job.observation;
    let Recording { series, generation, travel_times, mut notes } =
        read_series(&file.path, defaults.band[1], [defaults.start, defaults.sampling])?;

    notes.extend(file.has_span.then(|| "the whole file is used: observation.duration and start do not cut it".into()));

    let (generation, origin) = match generation {
        _ if file.has_generation => (defaults.generation, "as the job says"),
        Some(generation) => (generation, "as the file says"),
        None => (defaults.generation, "assumed; observation.tdi_generation sets it"),
    };
    notes.push(format!(
        "{} generation TDI ({origin})",
        if generation == Generation::First { "first" } else { "second" }
    ));
    let (orbits, origin) = match (travel_times, &defaults.orbits) {
        _ if file.has_orbits => (defaults.orbits.clone(), "from --orbits or observation.orbits"),
        (Some(orbits), _) => (orbits, "from the file"),
        (None, &Orbits::Keplerian(arm_length)) if generation == Generation::First => {
            (Orbits::EqualArm(arm_length), "of equal arms assumed, as the file has none; --orbits sets them")
        }
        (None, _) => (
            defaults.orbits.clone(),
            "of Keplerian orbits from t = 0 assumed, as the file has none; --orbits sets them",
        ),
    };
    notes.push(format!("travel times {origin}"));

    let duration = series.samples() as f64 * series.sampling;
    let observation = Observation {
        start: series.start,
        duration,
        sampling: series.sampling,
        orbits,
        generation,
        ..defaults.clone()
    };
    let refuse = |cause| Error::in_file(&file.path, cause);
    observation.orbits.cover(series.start, series.start + duration - series.sampling).map_err(refuse)?;
    let gaps = series.gaps();
    let binner = Binner::new(&observation, job.conventions, &job.noise.nominal, &gaps).map_err(refuse)?;
    let missing = gaps.iter().map(|gap| gap.len()).sum::<usize>() as f64 * series.sampling / 3600.0;
    notes.push(format!(
        "{} gap(s), {} hours in all; with the tapers, {:.1}% of the time counts",
        gaps.len(),
        brief(missing),
        100.0 * binner.efficiency
    ));
    if job.foregrounds.iter().any(|foreground| foreground.name == "galaxy")
        && !GALAXY_YEARS.contains(&(duration / YEAR))
    {
        notes.push("the Galactic confusion is that of the nearest duration from 0.25 to 10 years".into());
    }
    let [spectra, michelson] = binner.spectra(series.channels);
    if let Some(j) = spectra
        .periodogram
        .iter()
        .position(|p| !p.cholesky().is_some_and(|c| c.determinant() > 1e-12 * p.diagonal().product().re))
    {
        return Err(refuse(format!(
            "X, Y and Z are not independent at {} Hz; is one a copy of another?",
            brief(spectra.bins[j].frequency)
        )));
    }
    Ok(Dataset { spectra, michelson: Some(michelson), kind: DataKind::Random, notes })
}
