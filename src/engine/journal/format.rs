//! The journal's bytes: a header, then checksummed records that are only ever appended.
//!
//! ```text
//! header  "SGWBJRNL", the version as a u32, and its complement
//! record  MARK, the payload's length as a u32, the payload, its XXH3-64
//! ```
//!
//! Integers are little-endian. A payload is a [`Record`] in CBOR, and so are the task and the outcome
//! within it. Version 1 had bincode in both places. After damage, reading goes on at the next mark
//! that starts a valid record.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::engine::{named, wire};

pub const VERSION: u32 = 2;
const MAGIC: &[u8; 8] = b"SGWBJRNL";
const HEADER_LENGTH: usize = 16;
const MARK: &[u8; 4] = b"\xffREC";

/// Version 1 knew the first five kinds by their numbers, and their fields by their order.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Record {
    /// A run has opened the folder, for this study.
    Study(String),
    /// At this Unix time, `missing` of `total` tasks were still to do.
    Plan { total: usize, missing: usize, time: f64 },
    Finished {
        #[serde(with = "serde_bytes")]
        task: Vec<u8>,
        #[serde(with = "serde_bytes")]
        outcome: Vec<u8>,
        cost: f64,
        seconds: f64,
    },
    Failed {
        #[serde(with = "serde_bytes")]
        task: Vec<u8>,
        description: String,
        cause: String,
    },
    /// The run did all its work and wrote its results.
    Closed,
    /// The folder holds a new state of this task.
    Saved {
        #[serde(with = "serde_bytes")]
        task: Vec<u8>,
        description: String,
        progress: String,
    },
}

pub fn header() -> Vec<u8> {
    [MAGIC.as_slice(), &VERSION.to_le_bytes(), &(!VERSION).to_le_bytes()].concat()
}

pub fn append(record: &Record, bytes: &mut Vec<u8>) {
    let payload = named::encode(record);
    bytes.extend(MARK);
    bytes.extend((payload.len() as u32).to_le_bytes());
    bytes.extend(&payload);
    bytes.extend(xxh3_64(&payload).to_le_bytes());
}

#[derive(Debug, Default)]
pub struct Contents {
    pub records: Vec<Record>,
    pub is_version_1: bool,
    /// Stretches that hold no valid record, other than a torn tail.
    pub damage: Vec<Range<usize>>,
    /// Where the last valid record ends.
    pub end: usize,
}

/// Everything in `bytes` that can be trusted. Fails only for a journal of a later version.
pub fn read(bytes: &[u8]) -> Result<Contents, String> {
    let mut contents = Contents::default();
    if let (Some(version), Some(complement)) = (word(bytes, 8), word(bytes, 12))
        && bytes.starts_with(MAGIC)
        && version == !complement
    {
        if version > VERSION {
            return Err(format!(
                "it has format version {version}, and this sgwb reads up to {VERSION}: use a newer sgwb"
            ));
        }
        contents.is_version_1 = version == 1;
        contents.end = HEADER_LENGTH;
    }
    let mut at = contents.end;
    while at < bytes.len() {
        let Some((record, end, is_version_1)) = record_at(bytes, at) else {
            at += 1;
            continue;
        };
        contents.is_version_1 |= is_version_1;
        contents.damage.extend((at > contents.end).then_some(contents.end..at));
        contents.records.push(record);
        at = end;
        contents.end = end;
    }
    // A write that was cut short leaves the start of a record. Anything else there is damage.
    let tail = &bytes[contents.end..];
    let torn = match word(tail, 4) {
        _ if contents.end == 0 => header().starts_with(tail),
        Some(length) => tail.starts_with(MARK) && tail.len() < length as usize + 16,
        None => true,
    };
    contents.damage.extend((!torn).then_some(contents.end..bytes.len()));
    Ok(contents)
}

fn word(bytes: &[u8], at: usize) -> Option<u32> {
    Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}

/// The record, where it ends, and whether it is of version 1. Each shows its own version, so a
/// damaged header costs nothing.
fn record_at(bytes: &[u8], at: usize) -> Option<(Record, usize, bool)> {
    let body = bytes[at..].strip_prefix(MARK)?;
    let length = Some(word(body, 0)? as usize).filter(|&length| length <= wire::LARGEST)?;
    let (payload, rest) = body[4..].split_at_checked(length)?;
    if u64::from_le_bytes(*rest.first_chunk()?) != xxh3_64(payload) {
        return None;
    }
    let end = at + length + 16;
    match named::decode(payload) {
        Ok(record) => Some((record, end, false)),
        Err(_) => Some((wire::decode(payload).ok()?, end, true)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    /// A journal of twenty records, and the bytes that each takes.
    fn sample() -> (Vec<u8>, Vec<(Record, Range<usize>)>) {
        let mut bytes = header();
        let mut records = Vec::new();
        for i in 0..20u8 {
            // Outcomes that hold the mark test the search for the next record.
            let outcome = MARK.iter().copied().cycle().take(usize::from(i) * 3).collect();
            let record = Record::Finished { task: vec![i], outcome, cost: 1.0, seconds: 0.5 };
            let start = bytes.len();
            append(&record, &mut bytes);
            records.push((record, start..bytes.len()));
        }
        (bytes, records)
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(4000))]

        #[test]
        fn cuts_and_flips_lose_exactly_the_records_that_they_touch(
            cut in 0.0..1.3f64,
            flips in prop::collection::btree_map(0..sample().0.len(), 1..=255u8, 0..4),
        ) {
            let (mut bytes, records) = sample();
            flips.iter().for_each(|(&at, bits)| bytes[at] ^= bits);
            bytes.truncate((cut * bytes.len() as f64) as usize);
            let contents = read(&bytes).unwrap();
            let intact = |span: &Range<usize>| span.end <= bytes.len() && flips.range(span.clone()).next().is_none();
            let expected: Vec<_> = records.iter().filter(|r| intact(&r.1)).map(|r| r.0.clone()).collect();
            prop_assert_eq!(&contents.records, &expected);
            for &at in flips.keys().filter(|&&at| at < contents.end) {
                prop_assert!(contents.damage.iter().any(|span| span.contains(&at)));
            }
            prop_assert!(!flips.is_empty() || contents.damage.is_empty());
        }

        #[test]
        fn noise_holds_no_record(bytes in prop::collection::vec(any::<u8>(), 0..200)) {
            prop_assert!(read(&[&header(), MARK.as_slice(), &bytes].concat()).unwrap().records.is_empty());
        }
    }

    #[test]
    fn a_newer_version_is_refused_and_not_taken_for_damage() {
        let newer = [MAGIC.as_slice(), &3u32.to_le_bytes(), &(!3u32).to_le_bytes()].concat();
        assert!(read(&newer).unwrap_err().contains("version 3"));
    }
}
