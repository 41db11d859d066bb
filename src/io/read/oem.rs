//! ESA's orbits: one text file for each spacecraft, as a CCSDS Orbit Ephemeris Message.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use nalgebra::Vector3;

use super::date;
use crate::base::error::{Error, Result};
use crate::detector::{LINKS, OrbitTable, Orbits, travel_time};
use crate::io::text;

const LARGEST_FILE: u64 = 1 << 28;
/// Between the epochs of the table that is made from the files, in seconds.
const STEP: f64 = 43_200.0;
/// The files ask for Hermite interpolation of degree 7: the positions and velocities of four rows.
const ROWS_AT_ONCE: usize = 4;
/// TCB gains on TDB at this rate (IAU 2006, Resolution B3). They agreed this many seconds before 2035.
const TCB_RATE: f64 = 1.550_519_768e-8;
const SINCE_1977: f64 = 21_184.0 * 86_400.0;

/// In seconds of TCB, metres, and metres per second.
struct State {
    time: f64,
    position: Vector3<f64>,
    velocity: Vector3<f64>,
}

/// The segments of one spacecraft's orbit. No interpolation crosses from one to the next.
pub(super) struct Ephemeris(Vec<Vec<State>>);

/// `path` is any one of the three files.
pub fn read(path: &Path) -> Result<Orbits> {
    let read = |path: &Path| parse(&text::read(path, LARGEST_FILE)?).map_err(|cause| Error::in_file(path, cause));
    read(path)?;
    let unnamed = "the name does not say which spacecraft this is. Each of the three has a file, named like lisa1.oem or orbits.oem1";
    let paths = siblings(path).ok_or_else(|| Error::in_file(path, unnamed))?;
    let spacecraft = paths.iter().map(|path| read(path)).collect::<Result<Vec<_>>>()?;

    let start = spacecraft.iter().map(|ephemeris| ephemeris.span()[0]).fold(f64::MIN, f64::max);
    let end = spacecraft.iter().map(|ephemeris| ephemeris.span()[1]).fold(f64::MAX, f64::min);
    if end <= start {
        return Err(Error::in_file(path, "the files of the three spacecraft have no time in common"));
    }
    let steps = (((end - start) / STEP).ceil() as usize).clamp(3, 100_000);
    let times: Vec<f64> = (0..=steps).map(|i| start + (end - start) * i as f64 / steps as f64).collect();
    let position = |craft: usize, t: f64| spacecraft[craft].position(t);
    let travel_times: Vec<_> = times.iter().map(|&t| LINKS.map(|link| travel_time(position, link, t))).collect();
    let positions: Vec<_> = times.iter().map(|&t| [0, 1, 2].map(|craft| position(craft, t).into())).collect();
    let table =
        OrbitTable::new(&times, &travel_times, Some(&positions)).map_err(|cause| Error::in_file(path, cause))?;
    Ok(Orbits::Table(Arc::new(table)))
}

/// The files of spacecraft 1, 2 and 3. Only their names tell them apart.
fn siblings(path: &Path) -> Option<[PathBuf; 3]> {
    let name = path.file_name()?.to_str()?;
    let lower = name.to_ascii_lowercase();
    let after = |word: &'static str| lower.rmatch_indices(word).map(move |found| found.0 + word.len());
    let digit = after(".oem").chain(after("lisa")).find(|&i| lower[i..].starts_with(['1', '2', '3']))?;
    Some([1, 2, 3].map(|craft| path.with_file_name(format!("{}{craft}{}", &name[..digit], &name[digit + 1..]))))
}

pub(super) fn parse(text: &str) -> Result<Ephemeris, String> {
    if !text.trim_start().starts_with("CCSDS_OEM_VERS") {
        return Err("this is neither a lisaorbits file nor one of ESA's, which begin with CCSDS_OEM_VERS".into());
    }
    let mut segments: Vec<Vec<State>> = Vec::new();
    let mut is_tdb = false;
    for (line, number) in text.lines().map(str::trim).zip(1..) {
        let refuse = |cause: String| format!("line {number}: {cause}");
        match line.split_once('=').map(|(key, value)| (key.trim(), value.trim())) {
            Some(("TIME_SYSTEM", system @ ("TCB" | "TDB"))) => is_tdb = system == "TDB",
            Some(("CENTER_NAME", "SUN")) => {}
            Some(("TIME_SYSTEM" | "CENTER_NAME", value)) => {
                return Err(refuse(format!("expected the Sun as the centre, and TCB or TDB as the time, not {value}")));
            }
            None if line == "META_START" => segments.push(Vec::new()),
            None if line.starts_with(|c: char| c.is_ascii_digit()) => {
                let state = state(line, is_tdb).map_err(refuse)?;
                let segment = segments.last_mut().ok_or_else(|| refuse("a row comes before META_START".into()))?;
                if segment.last().is_some_and(|last| last.time >= state.time) {
                    return Err(refuse("time does not increase".into()));
                }
                segment.push(state);
            }
            _ => {}
        }
    }
    if segments.is_empty() || segments.iter().any(|segment| segment.len() < 2) {
        return Err("a segment has fewer than two rows; is the file cut off?".into());
    }
    Ok(Ephemeris(segments))
}

/// A date, then a position in km and a velocity in km/s, and perhaps an acceleration.
fn state(row: &str, is_tdb: bool) -> Result<State, String> {
    let mut cells = row.split_whitespace();
    let time = date::seconds(cells.next().unwrap_or_default())?;
    let numbers: Option<Vec<f64>> = cells.map(|cell| text::number(cell).filter(|x| x.is_finite())).collect();
    let numbers = numbers.filter(|numbers| [6, 9].contains(&numbers.len()));
    let numbers = numbers.ok_or("expected 6 or 9 numbers after the date; is the file cut off?")?;
    Ok(State {
        time: if is_tdb { time + TCB_RATE * (time + SINCE_1977) } else { time },
        position: 1e3 * Vector3::from_column_slice(&numbers[..3]),
        velocity: 1e3 * Vector3::from_column_slice(&numbers[3..6]),
    })
}

impl Ephemeris {
    fn span(&self) -> [f64; 2] {
        let last = &self.0[self.0.len() - 1];
        [self.0[0][0].time, last[last.len() - 1].time]
    }

    /// By Newton's divided differences, with each epoch taken twice.
    fn position(&self, t: f64) -> Vector3<f64> {
        let segment = self.0.iter().rfind(|segment| segment[0].time <= t).unwrap_or(&self.0[0]);
        let count = ROWS_AT_ONCE.min(segment.len());
        let first =
            segment.partition_point(|state| state.time <= t).saturating_sub(count / 2).min(segment.len() - count);
        let node = |i: usize| &segment[first + i / 2];
        let mut differences: Vec<Vector3<f64>> = (0..2 * count).map(|i| node(i).position).collect();
        for order in 1..2 * count {
            for i in (order..2 * count).rev() {
                let interval = node(i).time - node(i - order).time;
                differences[i] =
                    if interval == 0.0 { node(i).velocity } else { (differences[i] - differences[i - 1]) / interval };
            }
        }
        (0..2 * count).rev().fold(Vector3::zeros(), |sum, i| sum * (t - node(i).time) + differences[i])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::detector::ARM_LENGTH;

    #[test]
    fn keplerian_orbits_in_two_segments_read_back_and_a_cut_row_is_refused() {
        let orbits = Orbits::Keplerian(ARM_LENGTH);
        let folder = tempfile::tempdir().unwrap();
        let path = |craft: usize| folder.path().join(format!("crema_2.lisa{}_step.oem", craft + 1));
        for craft in 0..3 {
            let row = |day: i32| {
                let at = |shift: f64| orbits.positions(86_400.0 * f64::from(day - 1) + shift).unwrap()[craft] / 1e3;
                let numbers: Vec<_> =
                    at(0.0).iter().chain(&((at(50.0) - at(-50.0)) / 100.0)).map(f64::to_string).collect();
                format!("2035-01-{day:02}T00:00:00.000 {}  \n", numbers.join(" "))
            };
            let header = "META_START\nCENTER_NAME = SUN \nTIME_SYSTEM = TCB\nMETA_STOP\n\n";
            let [first, second] = [[1, 4, 8, 11, 15], [15, 18, 22, 25, 30]].map(|days| days.map(row).concat());
            std::fs::write(path(craft), format!("CCSDS_OEM_VERS = 2.0\n{header}{first}{header}{second}")).unwrap();
        }
        let table = read(&path(1)).unwrap();
        for t in [1e3, 5e5, 1.3e6, 2.4e6] {
            assert!(table.travel_times(t).iter().zip(orbits.travel_times(t)).all(|(a, b)| (a - b).abs() < 1e-8));
        }
        let text = std::fs::read_to_string(path(2)).unwrap();
        std::fs::write(path(2), &text[..text.len() - 60]).unwrap();
        assert!(read(&path(0)).unwrap_err().to_string().contains("lisa3_step.oem: line 21: expected 6 or 9 numbers"));
    }
}
