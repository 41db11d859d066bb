//! Time series of X, Y, Z, in the layouts that analysts hold.
//!
//! Each layout has a file here that makes a [`Layout`] of it, and `locate` chooses among them.

mod filters;
mod layout;
mod ldc;
mod locate;
mod mojito;
mod naming;
mod plain;
mod positions;
mod processed;
mod radler;
#[cfg(test)]
mod tests;
mod text;
mod timing;

use std::path::{Path, PathBuf};

use super::Arrays;
use super::source::{Source, is_hdf5};
use crate::base::error::{Error, Result};
use crate::data::{Channels, Decimator, Series, log_spaced};
use crate::detector::{Generation, Orbits};
use crate::io::text::brief;
use crate::numerics::spline::LogLog;
use filters::Filters;
use layout::Layout;
use timing::CHUNK;

/// Samples after decimation: ten years at 5 s.
pub const MOST_SAMPLES: usize = 64_000_000;
/// In fractional frequency, noise is about 1e-20. Most samples must lie below the first of these, and all below the second.
const LARGEST: [f64; 2] = [1e-12, 1.0];
/// Filters that leave less than this of an amplitude cannot be divided out safely.
const LEAST_GAIN: f64 = 0.1;

pub struct Request<'a> {
    /// Their series are summed.
    pub paths: &'a [PathBuf],
    /// They take the place of the one file.
    pub arrays: Option<&'a Arrays>,
    /// The HDF5 group that holds the series.
    pub group: Option<&'a str>,
    /// In Hz. The series are decimated for it.
    pub band: [f64; 2],
    /// The first time and the step of a file that has none.
    pub default_timing: [f64; 2],
}

/// The series of some files, and what those say about them.
pub struct Recording {
    pub series: Series,
    /// That of the first sample in the file, which decimation may have dropped.
    pub first_time: f64,
    pub has_times: bool,
    pub generation: Option<Generation>,
    pub travel_times: Option<Orbits>,
    /// Those of the first file that has any, or why they cannot be read. Only a sky with a map needs them.
    pub positions: Option<Result<Orbits>>,
    /// What was found and done, in words.
    pub notes: Vec<String>,
}

/// There must be at least one path.
pub fn read_series(request: &Request) -> Result<Recording> {
    let Request { paths, group, default_timing, .. } = *request;
    let open = |path: &PathBuf| match request.arrays {
        Some(arrays) => arrays.as_file().map(Some),
        None => is_hdf5(path)?.then(|| Source::open(path)).transpose(),
    };
    let sources = paths.iter().map(open).collect::<Result<Vec<_>>>()?;
    let layout = |file: usize| match &sources[file] {
        Some(source) => locate::layout(source, group, default_timing),
        None if group.is_some() => Err(Error::in_file(&paths[file], "this is text, which has no data.group")),
        None => text::layout(&paths[file]),
    };
    let mut sum = layout(0)?;
    for file in 1..paths.len() {
        let refuse =
            |cause| Error::in_file(&paths[file], format!("cannot be added to {}: {cause}", paths[0].display()));
        sum = sum.plus(layout(file)?).map_err(refuse)?;
    }
    sum.notes.extend((paths.len() > 1).then(|| format!("the sum of {} files", paths.len())));
    Ok(Recording {
        positions: sources.iter().flatten().find_map(positions::read),
        ..assemble(&paths[0], sum, request)?
    })
}

fn assemble(path: &Path, layout: Layout, request: &Request) -> Result<Recording> {
    let refuse = |cause: String| Error::in_file(path, cause);
    let [first_time, step] = layout.timing.unwrap_or(request.default_timing);
    if !(1e-3..=1e6).contains(&step) {
        return Err(refuse(format!(
            "samples {step} s apart are outside the limits of 1 ms to 1e6 s; is the time in seconds?"
        )));
    }
    let samples = layout.samples;
    let days = brief(samples as f64 * step / 86_400.0);
    let mut notes = vec![format!("{} layout: {samples} samples {} s apart, {days} days", layout.name, brief(step))];
    notes.extend(layout.notes.iter().cloned());
    if layout.timing.is_none() {
        notes.push("the file has no times: assumed observation.start and observation.sampling".into());
    }
    let mut decimators: [_; 3] = std::array::from_fn(|_| Decimator::new(step, request.band[1]));
    let factor = decimators[0].factor;
    if samples / factor > MOST_SAMPLES {
        return Err(refuse(format!(
            "{} samples are needed for this band, and the limit is {MOST_SAMPLES}",
            samples / factor
        )));
    }
    notes.extend((factor > 1).then(|| format!("low-pass filtered and decimated by {factor}")));

    let mut channels: Channels = std::array::from_fn(|_| Vec::with_capacity(samples / factor));
    let mut zeros = 0;
    let mut has_data = [false; 3];
    for first in (0..samples).step_by(CHUNK) {
        for (c, mut chunk) in (layout.read)(first..samples.min(first + CHUNK))?.into_iter().enumerate() {
            check_size(&chunk, first).map_err(|cause| refuse(format!("{}: {cause}", layout.places[c])))?;
            // Noise is never zero twice running: that is a gap, or a chunk that was never written.
            for run in chunk.chunk_by_mut(|a, b| *a == 0.0 && *b == 0.0).filter(|run| run.len() > 1) {
                run.fill(f64::NAN);
                zeros += run.len();
            }
            has_data[c] |= chunk.iter().any(|x| x.abs() > 1e-32);
            decimators[c].push(&chunk, &mut channels[c]);
        }
    }
    if let Some(c) = has_data.iter().position(|has| !has) {
        let cause = "every sample is NaN, flagged, zero, or too small to be fractional frequency";
        return Err(refuse(format!("{}: {cause}", layout.places[c])));
    }
    notes.extend((zeros > 0).then(|| format!("{zeros} values in runs of exact zeros were taken as gaps")));
    let series = Series {
        start: first_time + decimators[0].lag() * step,
        sampling: step * factor as f64,
        channels,
        gain: layout.filters.map(|filters| gain(&filters, request.band)).transpose().map_err(refuse)?,
    };
    let Layout { generation, travel_times, timing, .. } = layout;
    Ok(Recording { series, first_time, has_times: timing.is_some(), generation, travel_times, positions: None, notes })
}

/// `chunk` begins with sample `first`. A few large values are a transient, which is dealt with later.
fn check_size(chunk: &[f64], first: usize) -> Result<(), String> {
    let above = |limit: f64| chunk.iter().filter(|x| x.abs() > limit).count();
    let limit = if 2 * above(LARGEST[0]) > above(0.0) { LARGEST[0] } else { LARGEST[1] };
    match chunk.iter().position(|x| x.abs() > limit) {
        Some(i) => Err(format!(
            "sample {} is {:e}, which cannot be fractional frequency (about 1e-20); is it in Hz, radians or metres?",
            first + i,
            chunk[i]
        )),
        None => Ok(()),
    }
}

/// That of `filters` across the `band`, as a table.
fn gain(filters: &Filters, band: [f64; 2]) -> Result<LogLog, String> {
    let rows: Vec<[f64; 2]> = log_spaced(band, 2000).into_iter().map(|f| [f, filters.gain(f)]).collect();
    match rows.iter().find(|[_, gain]| !(LEAST_GAIN..2.0).contains(gain)) {
        Some([f, _]) => Err(format!("its filters leave too little at {} Hz; narrow observation.band", brief(*f))),
        None => Ok(LogLog::new(rows)),
    }
}
