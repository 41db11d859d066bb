//! Time series of X, Y, Z, in the layouts that analysts hold: one file here for each.

mod ldc;
mod mojito;
mod plain;
#[cfg(test)]
mod tests;
mod text;
mod timing;

use std::io::Read;
use std::ops::Range;
use std::path::Path;

use super::source::{Column, Source};
use super::text::brief;
use crate::data::{Channels, Decimator, Series};
use crate::error::{Error, Result};
use crate::lisa::{Generation, Orbits};

pub use plain::write_simulation;

/// Samples in a file, and after decimation: ten years at 0.1 s, and at 5 s.
const MOST_STORED: usize = 4_000_000_000;
pub const MOST_SAMPLES: usize = 64_000_000;
/// Rows that are read at a time.
const CHUNK: usize = 1 << 20;

/// A file's series, and what the file says about them.
pub struct Recording {
    pub series: Series,
    pub generation: Option<Generation>,
    pub travel_times: Option<Orbits>,
    /// What was found and done, in words.
    pub notes: Vec<String>,
}

/// A layout's view of a file.
struct Layout<'a> {
    name: &'static str,
    /// Where each channel is, for messages.
    places: [String; 3],
    samples: usize,
    /// The first time and the step, in seconds.
    timing: Option<[f64; 2]>,
    generation: Option<Generation>,
    travel_times: Option<Orbits>,
    /// A range of samples, in fractional frequency, with NaN in gaps.
    read: Box<dyn Fn(Range<usize>) -> Result<Channels> + 'a>,
}

/// Reads any layout, decimated for a band that ends at `highest`. A file with no times is taken to
/// have the `default_timing`: a first time and a step.
pub fn read_series(path: &Path, highest: f64, default_timing: [f64; 2]) -> Result<Recording> {
    let mut signature = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(4).read_to_end(&mut signature))
        .map_err(|cause| Error::in_file(path, cause))?;
    if signature != b"\x89HDF" && !path.extension().is_some_and(|e| e == "h5" || e == "hdf5") {
        return assemble(path, text::layout(path)?, highest, default_timing);
    }
    let source = Source::open(path)?;
    let layout = match (source.has("tdis"), source.has("obs")) {
        (true, _) => mojito::layout(&source),
        (_, true) => ldc::layout(&source),
        _ => plain::layout(&source, default_timing),
    };
    assemble(path, layout?, highest, default_timing)
}

fn assemble(path: &Path, layout: Layout, highest: f64, default_timing: [f64; 2]) -> Result<Recording> {
    let Layout { name, places, samples, timing, generation, travel_times, read } = layout;
    let [start, step] = timing.unwrap_or(default_timing);
    if !(1e-3..=1e6).contains(&step) {
        return Err(Error::in_file(
            path,
            format!("samples {step} s apart are outside the limits of 1 ms to 1e6 s; is the time in seconds?"),
        ));
    }
    let mut notes = vec![format!(
        "{name} layout: {samples} samples {} s apart, {} days",
        brief(step),
        brief(samples as f64 * step / 86_400.0)
    )];
    notes.extend(
        timing.is_none().then(|| "the file has no times: assumed observation.start and observation.sampling".into()),
    );
    let mut decimators: [_; 3] = std::array::from_fn(|_| Decimator::new(step, highest));
    let factor = decimators[0].factor;
    let lag = decimators[0].lag();
    if samples / factor > MOST_SAMPLES {
        return Err(Error::in_file(
            path,
            format!("{} samples are needed for this band, and the limit is {MOST_SAMPLES}", samples / factor),
        ));
    }
    notes.extend((factor > 1).then(|| format!("low-pass filtered and decimated by {factor}")));

    let mut channels: Channels = std::array::from_fn(|_| Vec::with_capacity(samples / factor));
    let mut zeros = 0;
    let mut has_data = [false; 3];
    for first in (0..samples).step_by(CHUNK) {
        for (c, mut chunk) in read(first..samples.min(first + CHUNK))?.into_iter().enumerate() {
            if let Some(i) = chunk.iter().position(|x| x.abs() > 1e-12) {
                let cause = format!(
                    "sample {} is {:e}, which cannot be fractional frequency (about 1e-20); is it in Hz, radians or metres?",
                    first + i,
                    chunk[i]
                );
                return Err(Error::in_file(path, format!("{}: {cause}", places[c])));
            }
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
        return Err(Error::in_file(
            path,
            format!("{}: every sample is NaN, flagged, zero, or too small to be fractional frequency", places[c]),
        ));
    }
    notes.extend((zeros > 0).then(|| format!("{zeros} values in runs of exact zeros were taken as gaps")));
    let series = Series { start: start + lag * step, sampling: step * factor as f64, channels };
    Ok(Recording { series, generation, travel_times, notes })
}

/// Columns of one number a row, all of one length.
fn equal_columns<'a>(source: &'a Source, places: &[(&str, Option<&str>)]) -> Result<Vec<Column<'a>>> {
    let columns = places
        .iter()
        .map(|&(name, field)| source.column(name, field)?.shaped(1, MOST_STORED))
        .collect::<Result<Vec<_>>>()?;
    match columns.iter().find(|column| column.rows() != columns[0].rows()) {
        Some(odd) => Err(source.error(
            &odd.place,
            format!("has {} samples, but {} has {}", odd.rows(), columns[0].place, columns[0].rows()),
        )),
        None => Ok(columns),
    }
}

impl<'a> Layout<'a> {
    /// X, Y, Z from the first three of `columns`, as they are.
    fn of_columns(name: &'static str, columns: Vec<Column<'a>>) -> Self {
        Self {
            name,
            places: [0, 1, 2].map(|c| columns[c].place.clone()),
            samples: columns[0].rows(),
            timing: None,
            generation: None,
            travel_times: None,
            read: Box::new(move |rows| {
                Ok([columns[0].read(rows.clone())?, columns[1].read(rows.clone())?, columns[2].read(rows)?])
            }),
        }
    }
}
