//! The one data set of a study as binned spectra, with everything that had to be assumed on the way.

mod assumptions;
mod orientation;
mod removal;

use serde::{Deserialize, Serialize};

pub use removal::Removal;

use super::TaskContext;
use crate::base::error::Error;
use crate::data::{Bases, Binner, Cell, Cleaned, Observation, Series, Spectra, Usage, clean};
use crate::detector::YEAR;
use crate::engine::{Checkpoint, Halt, Steps};
use crate::fit::DataKind;
use crate::io::read::{Request, read_series};
use crate::io::text::brief;
use crate::job::{DataFile, Job, Study};
use crate::model::{GALAXY, GALAXY_YEARS};

#[derive(Serialize, Deserialize)]
pub struct Dataset {
    /// To fit.
    pub spectra: Spectra,
    /// The same bins as X, Y, Z and averaged over time, to show, if `spectra` are in another basis.
    pub michelson: Option<Spectra>,
    pub kind: DataKind,
    /// What was found and what was assumed, in words,
    pub notes: Vec<String>,
    /// and what may make the result wrong.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// For a file.
    #[serde(default)]
    pub removal: Option<Removal>,
    /// What gaps and cleaning have left. Version 0.2 did not measure it.
    #[serde(default)]
    pub usage: Option<Usage>,
}

/// With less of the information than this, a warning says where the rest was.
const LOW_USAGE: f64 = 0.5;

impl Dataset {
    /// Measures what is left of this `observation`, if it `has_lost` anything, and says so.
    fn with_usage(mut self, has_lost: bool, observation: &Observation, job: &Job) -> Result<Self, Halt> {
        self.usage = Some(Usage::WHOLE);
        if has_lost {
            let usage = Usage::of(&self.spectra, observation, &job.model.noise.nominal)?;
            let percent = brief(100.0 * usage.share);
            let [from, to] = usage.lost_between.map(|f| brief(1e3 * f));
            let lowest = brief(1e3 * (self.spectra.hertz[0] - 0.5 * self.spectra.widths[0]));
            self.notes
                .push(format!("{percent}% of the information on a flat background is left, from {lowest} mHz up"));
            self.warnings.extend((usage.share < LOW_USAGE).then(|| {
                format!("Only {percent}% of the information on a flat background is left. Most of the rest lay between {from} and {to} mHz.")
            }));
            self.usage = Some(usage);
        }
        Ok(self)
    }
}

impl TaskContext {
    pub fn dataset(&self, in_segments: bool, checkpoint: &mut Checkpoint) -> Result<Dataset, Halt> {
        let steps = &mut Steps::saved(checkpoint);
        let origin = self.job.grid.origin();
        let made = |spectra, kind, note: &str| Dataset {
            spectra,
            michelson: None,
            kind,
            notes: vec![note.into()],
            warnings: Vec::new(),
            removal: None,
            usage: None,
        };
        match &self.job.data {
            Some(file) => load(&self.job, file, in_segments, steps),
            None if self.job.study == Study::Order => Ok(made(
                self.realization_in_steps(&origin, 0, steps)?.spectra,
                DataKind::Random,
                "a simulation of the job's injection",
            )),
            None => {
                let dataset = match self.job.realization {
                    Some(number) => made(
                        self.drawn(&origin, number)?,
                        DataKind::Random,
                        &format!("no file: random spectra of the job's injection, number {number}"),
                    ),
                    None => made(
                        self.expected(&origin)?,
                        DataKind::Expected { snr: self.snr(&origin)? },
                        "no file: the expected spectra of the job's injection",
                    ),
                };
                let has_gaps = !self.job.injection.gaps.kinds.is_empty();
                dataset.with_usage(has_gaps, &self.job.observation, &self.job)
            }
        }
    }
}

fn load(job: &Job, file: &DataFile, in_segments: bool, steps: &mut Steps) -> Result<Dataset, Halt> {
    let refuse = |cause: String| Halt::Refused(Error::in_file(&file.paths[0], cause).to_string());
    let Observation { band, start, sampling, .. } = job.observation;
    let request = Request {
        paths: &file.paths,
        arrays: file.arrays.as_deref(),
        group: file.group.as_deref(),
        band,
        default_timing: [start, sampling],
    };
    steps.report("reading the series")?;
    let mut recording = read_series(&request).map_err(|cause| Halt::Refused(cause.to_string()))?;
    let mut notes = std::mem::take(&mut recording.notes);
    let mut warnings = Vec::new();
    notes.extend(trim(&mut recording.series, recording.first_time, file).map_err(refuse)?);
    let mut observation = assumptions::observation(job, file, &recording, &mut notes, &mut warnings);
    if in_segments {
        observation.segment = Some(observation.usual_segment());
    }
    let orientation = orientation::find(job, file, &recording, &observation);
    observation.facing = Some(orientation.orbits);
    notes.push(orientation.note);
    let fits_a_map = in_segments
        || job.fitted_backgrounds().flat_map(|background| &background.parts).any(|part| !part.is_isotropic());
    warnings.extend(orientation.doubt.filter(|_| fits_a_map));
    let series = &recording.series;
    observation.orbits.cover(series.start, series.start + series.duration() - series.sampling).map_err(refuse)?;

    steps.report("finding the response in each bin")?;
    let gaps = series.gaps();
    let binner = Binner::new(&observation, job.conventions, &job.model.noise.nominal, &gaps).map_err(refuse)?;
    let missing = gaps.iter().map(|gap| gap.len()).sum::<usize>() as f64 * series.sampling / 3600.0;
    notes.push(format!("{} gap(s), {} hours in all", gaps.len(), brief(missing)));
    if (job.model.background(GALAXY).is_some() || in_segments) && !GALAXY_YEARS.contains(&(series.duration() / YEAR)) {
        notes.push("the Galactic confusion is that of the nearest duration from 0.25 to 10 years".into());
    }

    let Cleaned { spectra: Bases { whitened, michelson }, findings, overview } =
        clean(series, &binner, job.cleaning, steps).map_err(|halt| match halt {
            Halt::Failed(cause) => refuse(cause),
            other => other,
        })?;
    check_independence(&whitened).map_err(refuse)?;
    let offset = series.start - recording.first_time;
    let removal = Removal { findings, overview, times: [offset, offset + whitened.duration] };
    notes.push(removal.in_words(job.cleaning));
    warnings.extend(removal.warnings(job.cleaning));
    match whitened.segments[..] {
        [[start, end], _, ..] => {
            notes.push(format!("{} segments of {} days", whitened.segments.len(), brief((end - start) / 86_400.0)))
        }
        _ => warnings.extend(removal.on_change()),
    }
    warnings.extend(assumptions::on_level(&whitened, &job.model.noise.nominal));
    let has_lost = !gaps.is_empty() || removal.counts(job.cleaning) != [0, 0];
    let dataset = Dataset {
        spectra: whitened,
        michelson: Some(michelson),
        kind: DataKind::Random,
        notes,
        warnings,
        removal: Some(removal),
        usage: None,
    };
    dataset.with_usage(has_lost, &observation, job)
}

/// Leaves of `series` what the job asks for, and says so. `first_time` is that of the file.
fn trim(series: &mut Series, first_time: f64, file: &DataFile) -> Result<Vec<String>, String> {
    let days = |seconds: f64| brief(seconds / 86_400.0);
    let length = series.start + series.duration() - first_time;
    let beyond = |key: &str, time: f64| {
        format!("{key} is at day {}, and the file ends at day {}; times count from its start", days(time), days(length))
    };
    let mut notes = Vec::new();
    for &skipped in &file.skip {
        if skipped[0] >= length {
            return Err(beyond("a stretch of data.skip", skipped[0]));
        }
        series.skip(series.samples_between(skipped.map(|t| first_time + t)));
    }
    notes.extend((!file.skip.is_empty()).then(|| format!("{} stretch(es) skipped", file.skip.len())));
    if file.span[0] >= length {
        return Err(beyond("data.start", file.span[0]));
    }
    if file.span != [0.0, f64::INFINITY] {
        series.keep(series.samples_between(file.span.map(|t| first_time + t)));
        notes.push(format!("only days {} to {} are used", days(file.span[0]), days(file.span[1].min(length))));
    }
    notes.extend(
        file.has_span.then(|| "observation.duration and start do not cut a file: data.start and data.end do".into()),
    );
    Ok(notes)
}

fn check_independence(spectra: &Spectra) -> Result<(), String> {
    for Cell { bin, periodogram, .. } in &spectra.cells {
        let least = 1e-12 * periodogram.diagonal().product().re;
        if !periodogram.cholesky().is_some_and(|factor| factor.determinant() > least) {
            return Err(format!(
                "X, Y and Z are not independent at {} Hz; is one a copy of another?",
                brief(spectra.hertz[*bin])
            ));
        }
    }
    Ok(())
}
