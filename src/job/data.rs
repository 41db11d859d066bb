//! The section `[data]`: the files of a study, the part of them that is used, and how series are cleaned.

use std::path::PathBuf;
use std::sync::Arc;

use super::Study;
use super::document::Value;
use super::grid::MOST_POINTS;
use super::reader::{DIGESTED_BYTES, Limits, Reader, list};
use crate::base::error::Result;
use crate::data::Cleaning;
use crate::detector::YEAR;
use crate::io::read::Arrays;
use crate::model::Unit;

pub const FILE: &str = "data.file";
pub const CLEANING: [&str; 2] = ["data.remove_transients", "data.remove_lines"];
const PART: [&str; 4] = ["data.group", "data.start", "data.end", "data.skip"];
const TIMES: Limits = 0.0..=100.0 * YEAR;

#[derive(Clone, Debug)]
pub struct DataFile {
    /// Their series are summed.
    pub paths: Vec<PathBuf>,
    /// They take the place of the one file.
    pub arrays: Option<Arc<Arrays>>,
    pub group: Option<String>,
    /// The times to use, and those to leave out, in seconds from the start of the file.
    pub span: [f64; 2],
    pub skip: Vec<[f64; 2]>,
    /// Whether the job gives these, and so overrules the file.
    pub has_orbits: bool,
    pub has_generation: bool,
    /// Whether the job gives a duration or a start for the observation, which the file overrules.
    pub has_span: bool,
}

impl DataFile {
    /// When they were last changed, in nanoseconds, if any is too large for its digest to tell.
    pub fn stamp(&self) -> Option<u64> {
        let stamp = |path: &PathBuf| {
            let metadata = path.metadata().ok().filter(|metadata| metadata.len() > DIGESTED_BYTES)?;
            Some(metadata.modified().ok()?.duration_since(std::time::UNIX_EPOCH).ok()?.as_nanos() as u64)
        };
        self.paths.iter().filter_map(stamp).reduce(u64::wrapping_add)
    }
}

pub fn file(reader: &mut Reader, study: Study) -> Result<Option<DataFile>> {
    let given: Vec<&str> = [FILE].into_iter().chain(PART).filter(|key| reader.get(key).is_some()).collect();
    let Some(first) = given.first() else { return Ok(None) };
    if !matches!(study, Study::Analyze | Study::Compare | Study::Order) {
        return Err(reader.error(first, "only `sgwb analyze`, `sgwb compare` and `sgwb order` read data"));
    }
    if *first != FILE {
        return Err(reader.error(first, "this is for a data file, and none is named"));
    }
    // The file has the last word on these, so the resolved job must not claim their defaults.
    let [has_duration, has_start, .., has_orbits, has_generation] =
        ["duration", "start", "sampling", "arm_length", "orbits", "tdi_generation"]
            .map(|key| reader.keep_if_given(&format!("observation.{key}")));
    let arrays = reader.arrays(FILE);
    let paths = if arrays.is_some() { vec![Arrays::NAME.into()] } else { reader.files(FILE)? };
    let group = reader.has("data.group").then(|| reader.text("data.group", "")).transpose()?;
    let mut time = |key: &str, default: f64| {
        if reader.has(key) { reader.quantity(key, default, Unit::Second, TIMES) } else { Ok(default) }
    };
    let span = [time("data.start", 0.0)?, time("data.end", f64::INFINITY)?];
    if span[0] >= span[1] {
        return Err(reader.error("data.end", "this must be later than data.start"));
    }
    let skip = skip(reader)?;
    Ok(Some(DataFile {
        paths,
        arrays,
        group,
        span,
        skip,
        has_orbits,
        has_generation,
        has_span: has_duration || has_start,
    }))
}

/// The number of the random data set that takes the place of the expected one.
pub fn realization(reader: &mut Reader, study: Study) -> Result<Option<usize>> {
    const KEY: &str = "data.realization";
    let Some(number) = reader.peek_count(KEY, 0..=MOST_POINTS)? else { return Ok(None) };
    if !study.weighs_one_data_set() {
        return Err(reader.error(KEY, "this is for `sgwb analyze` and `sgwb compare`"));
    }
    if reader.has(FILE) {
        return Err(reader.error(KEY, "this draws data from the injection, and data.file gives them already"));
    }
    reader.record(KEY, number.to_string(), false);
    Ok(Some(number))
}

/// A list of pairs, or a single pair.
fn skip(reader: &mut Reader) -> Result<Vec<[f64; 2]>> {
    const KEY: &str = "data.skip";
    let items = match reader.get(KEY) {
        None => return Ok(Vec::new()),
        Some(Value::List(items)) if items.iter().all(|item| matches!(item, Value::List(_))) => items,
        Some(single) => vec![single],
    };
    let pair = |item: &Value| match item {
        Value::List(ends) if ends.len() == 2 => {
            let from = reader.convert(KEY, &ends[0], Unit::Second, &TIMES)?;
            let to = reader.convert(KEY, &ends[1], Unit::Second, &TIMES)?;
            if from < to {
                Ok([from, to])
            } else {
                Err(reader.error(KEY, "the first time of a pair must be before the second"))
            }
        }
        other => Err(reader.wrong_type(KEY, "pairs of times, such as [[\"2 d\", \"2.5 d\"]]", other)),
    };
    let pairs = items.iter().map(pair).collect::<Result<Vec<_>>>()?;
    let shown: Vec<String> = pairs.iter().map(|pair| list(pair)).collect();
    reader.record(KEY, format!("[{}]", shown.join(", ")), pairs.is_empty());
    Ok(pairs)
}

/// The resolved job names these only if the study `has_series`, whether read or simulated.
pub fn cleaning(reader: &mut Reader, has_series: bool) -> Result<Cleaning> {
    let cleaning =
        Cleaning { remove_transients: reader.flag(CLEANING[0], true)?, remove_lines: reader.flag(CLEANING[1], true)? };
    if !has_series {
        CLEANING.iter().for_each(|key| _ = reader.keep_if_given(key));
    }
    Ok(cleaning)
}
