//! A user's map of the sky on HEALPix pixels: FITS as healpy writes it, or text. Either may be gzipped.

use std::io::Read;
use std::path::Path;

use super::fits::{BinaryTable, is_fits};
use crate::base::error::{Error, Result};
use crate::detector::{Frame, SkyMap, milky_way};
use crate::io::text::{self, brief};

const MOST_BYTES: u64 = 1 << 29;
/// LISA sees nothing finer than some degrees.
const FINEST: usize = 1024;
/// healpy marks a pixel that has no value with −1.6375e30.
const UNSEEN: f64 = -1.6e30;
/// A map of a few harmonics dips below zero. One whose dips hold over this share of its power is no map of power.
const MOST_NEGATIVE: f64 = 0.25;
/// A map whose anisotropy has this correlation with the Milky Way's is one of the Galaxy.
const ALIKE: f64 = 0.9;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ordering {
    Ring,
    Nested,
}

pub const ORDERINGS: [(&str, Ordering); 2] = [("ring", Ordering::Ring), ("nested", Ordering::Nested)];
pub const FRAMES: [(&str, Frame); 3] =
    [("ecliptic", Frame::Ecliptic), ("galactic", Frame::Galactic), ("equatorial", Frame::Equatorial)];

/// What a file says of its map, or why that is not understood.
struct Stated {
    frame: Option<Result<Frame, String>>,
    ordering: Option<Result<Ordering, String>>,
}

/// What a job says of a map.
#[derive(Clone, Copy, Default)]
pub struct MapLayout {
    pub frame: Option<Frame>,
    pub ordering: Option<Ordering>,
}

pub struct ReadMap {
    pub map: SkyMap,
    /// What was read, in words, and what in it may be a mistake.
    pub note: String,
    pub warnings: Vec<String>,
}

/// What is `given` overrules the file. `key` is the job's key that names it.
pub fn read_sky_map(path: &Path, given: MapLayout, key: &str) -> Result<ReadMap> {
    contents(path).and_then(|bytes| parse(bytes, given, key)).map_err(|cause| Error::in_file(path, cause))
}

pub(super) fn parse(bytes: Vec<u8>, given: MapLayout, key: &str) -> Result<ReadMap, String> {
    let (values, stated) = if is_fits(&bytes) { from_fits(&bytes)? } else { from_text(&text::decode(bytes)?)? };
    let mut warnings = Vec::new();
    let frame = settled(given.frame, stated.frame, &format!("{key}_frame"), &mut warnings)?;
    let ordering = settled(given.ordering, stated.ordering, &format!("{key}_ordering"), &mut warnings)?;
    let mut map = interpret(values, MapLayout { frame, ordering }, key)?;
    map.warnings.extend(warnings);
    Ok(map)
}

/// What the job's `key` gives, or else what the file states.
fn settled<T: PartialEq + std::fmt::Debug>(
    given: Option<T>,
    stated: Option<Result<T, String>>,
    key: &str,
    warnings: &mut Vec<String>,
) -> Result<Option<T>, String> {
    match (given, stated) {
        (None, stated) => stated.transpose().map_err(|cause| format!("{cause}: set {key}")),
        (Some(given), Some(Ok(stated))) if given != stated => {
            let [taken, stated] = [&given, &stated].map(|name| format!("{name:?}").to_lowercase());
            warnings.push(format!("{key} says {taken}, which was taken, but the file says {stated}."));
            Ok(Some(given))
        }
        (given, _) => Ok(given),
    }
}

fn contents(path: &Path) -> Result<Vec<u8>, String> {
    let all = |source: &mut dyn Read| {
        let mut bytes = Vec::new();
        source.take(MOST_BYTES + 1).read_to_end(&mut bytes).map_err(|cause| cause.to_string())?;
        let too_large =
            || format!("it is larger than the limit of {} MB; healpy.ud_grade makes it smaller", MOST_BYTES >> 20);
        (bytes.len() as u64 <= MOST_BYTES).then_some(bytes).ok_or_else(too_large)
    };
    let bytes = all(&mut std::fs::File::open(path).map_err(|cause| cause.to_string())?)?;
    if bytes.starts_with(&[0x1f, 0x8b]) { all(&mut flate2::read::MultiGzDecoder::new(&bytes[..])) } else { Ok(bytes) }
}

/// From the values of the keywords COORDSYS and ORDERING.
fn layout(frame: Option<&str>, ordering: Option<&str>) -> Stated {
    let frame = frame.filter(|name| !name.is_empty()).map(|name| match name.to_uppercase().as_str() {
        "E" | "ECL" | "ECLIPTIC" => Ok(Frame::Ecliptic),
        "G" | "GAL" | "GALACTIC" => Ok(Frame::Galactic),
        "C" | "Q" | "CEL" | "EQU" | "CELESTIAL" | "EQUATORIAL" | "ICRS" | "J2000" | "FK5" => Ok(Frame::Equatorial),
        _ => Err(format!("COORDSYS is \"{name}\", and not E, G or C")),
    });
    let ordering = ordering.map(|name| match name.to_uppercase().as_str() {
        "RING" => Ok(Ordering::Ring),
        "NESTED" | "NEST" => Ok(Ordering::Nested),
        _ => Err(format!("ORDERING is \"{name}\", and not RING or NESTED")),
    });
    Stated { frame, ordering }
}

/// The first map of the file. One of a part of the sky lists its pixels.
fn from_fits(bytes: &[u8]) -> Result<(Vec<f64>, Stated), String> {
    let table = BinaryTable::first_in(bytes)?;
    let stated = layout(table.keyword("COORDSYS"), table.keyword("ORDERING"));
    let says =
        |keyword: &str, value: &str| table.keyword(keyword).is_some_and(|stated| stated.eq_ignore_ascii_case(value));
    let nside: Option<usize> = table.keyword("NSIDE").and_then(|nside| nside.parse().ok());
    if !(says("INDXSCHM", "EXPLICIT") || says("OBJECT", "PARTIAL") || says("TTYPE1", "PIXEL")) {
        let values = table.column(1)?;
        return match nside.filter(|nside| nside.saturating_pow(2).saturating_mul(12) != values.len()) {
            Some(nside) => Err(format!(
                "it has {} values, where NSIDE = {nside} needs 12 nside². A map of part of the sky says INDXSCHM = 'EXPLICIT'",
                values.len()
            )),
            None => Ok((values, stated)),
        };
    }
    let nside = nside.filter(|nside| (1..=FINEST).contains(nside));
    let nside: usize = nside.ok_or(format!("NSIDE is missing, or is not from 1 to {FINEST}"))?;
    let mut values = vec![f64::NAN; 12 * nside * nside];
    for (pixel, value) in table.column(1)?.into_iter().zip(table.column(2)?) {
        let place = values.get_mut(pixel as usize).filter(|_| pixel >= 0.0 && pixel.fract() == 0.0);
        *place.ok_or_else(|| format!("NSIDE = {nside} has no pixel {pixel}"))? = value;
    }
    Ok((values, stated))
}

/// A value on each line, perhaps after the number of its pixel; or all on one line. Comments may give COORDSYS and ORDERING.
fn from_text(text: &str) -> Result<(Vec<f64>, Stated), String> {
    let mut rows: Vec<(usize, Vec<f64>)> = Vec::new();
    let mut words = Vec::new();
    for (line, number) in text.lines().zip(1..) {
        let (content, comment) = line.split_once(['#', '%']).unwrap_or((line, ""));
        words.extend(comment.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()));
        let cells = |marks: &[char]| -> Vec<&str> {
            content.split(marks).map(|cell| cell.trim().trim_matches('"')).filter(|cell| !cell.is_empty()).collect()
        };
        let numbers = |cells: Vec<&str>| cells.into_iter().map(text::number).collect::<Option<Vec<f64>>>();
        // A comma is a decimal one where something else separates the cells, and after what is not the pixel's number.
        let is_numbered = content.trim_start().starts_with(&format!("{},", rows.len())) && content.contains('.');
        let decimal = numbers(cells(&[' ', '\t', ';'])).filter(|_| !is_numbered && !content.contains(", "));
        match decimal.or_else(|| numbers(cells(&[' ', '\t', ';', ',']))) {
            Some(row) if row.is_empty() => {}
            Some(row) => rows.push((number, row)),
            None if rows.is_empty() && !content.contains(|c: char| c.is_ascii_digit()) => {}
            None if rows.is_empty() && content.trim() == ",0" => {}
            None => {
                return Err(format!(
                    "line {number}: \"{}\" is no number",
                    content.trim().chars().take(60).collect::<String>()
                ));
            }
        }
    }
    let after = |keyword: &str| words.windows(2).find(|pair| pair[0] == keyword).map(|pair| pair[1]);
    let stated = layout(after("COORDSYS"), after("ORDERING"));
    if let [(_, all)] = &rows[..] {
        return Ok((all.clone(), stated));
    }
    let width = rows.first().map_or(1, |row| row.1.len());
    let value = |(pixel, (line, row)): (usize, &(usize, Vec<f64>))| match row[..] {
        [value] if width == 1 => Ok(value),
        [number, value] if width == 2 && number == pixel as f64 => Ok(value),
        _ => Err(format!(
            "line {line}: every line must hold one value, or else its pixel's number ({pixel}) and a value"
        )),
    };
    Ok((rows.iter().enumerate().map(value).collect::<Result<_, _>>()?, stated))
}

fn interpret(mut values: Vec<f64>, layout: MapLayout, key: &str) -> Result<ReadMap, String> {
    let nside = (values.len() / 12).isqrt();
    if values.len() != 12 * nside * nside || !(1..=FINEST).contains(&nside) {
        return Err(format!(
            "it has {} values, and a HEALPix map has 12 nside², for an nside up to {FINEST}",
            values.len()
        ));
    }
    if values.iter().zip(0..).all(|(&value, pixel)| value == f64::from(pixel)) {
        return Err("it holds the numbers of the pixels, and no power".into());
    }
    let mut warnings = check_power(&mut values, key)?;
    let ordering = layout.ordering.unwrap_or(Ordering::Ring);
    if ordering == Ordering::Nested {
        if !nside.is_power_of_two() {
            return Err(format!("a nested map cannot have nside = {nside}"));
        }
        let layer = cdshealpix::nested::get(nside.ilog2() as u8);
        values = (0..values.len() as u64).map(|pixel| values[layer.from_ring(pixel) as usize]).collect();
    }
    let map = |frame| SkyMap::new(nside as u32, frame, &values);
    let of_the_galaxy =
        || [Frame::Galactic, Frame::Equatorial].into_iter().find(|&frame| is_like_the_milky_way(&map(frame)));
    let frame = layout.frame.or_else(of_the_galaxy).unwrap_or(Frame::Ecliptic);
    let frame_name = FRAMES.iter().find(|named| named.1 == frame).map_or("", |named| named.0);
    let order_name = ORDERINGS.iter().find(|named| named.1 == ordering).map_or("", |named| named.0);
    if layout.frame.is_none() {
        let reason = if frame == Frame::Ecliptic { "" } else { ", in which it looks like the Milky Way" };
        warnings.push(format!(
            "The map of {key} names no frame. It was taken as {frame_name}{reason}: {key}_frame sets it."
        ));
    }
    let assumed = if layout.ordering.is_none() { format!(" (assumed; {key}_ordering sets it)") } else { String::new() };
    let note = format!(
        "{key}: a map of power with nside = {nside}, {frame_name}, in {order_name} order{assumed}, scaled to a mean of 1"
    );
    Ok(ReadMap { map: map(frame), note, warnings })
}

/// Sets the pixels that have no value to zero, and returns the warnings.
fn check_power(values: &mut [f64], key: &str) -> Result<Vec<String>, String> {
    if let Some(pixel) = values.iter().position(|value| value.is_infinite()) {
        return Err(format!("pixel {pixel} is infinite"));
    }
    let unseen = values.iter_mut().filter(|value| value.is_nan() || **value < UNSEEN).map(|value| *value = 0.0).count();
    let positive: f64 = values.iter().map(|value| value.max(0.0)).sum();
    let negative = values.iter().map(|value| (-value).max(0.0)).sum::<f64>() / positive;
    if !(positive.is_normal() && negative <= MOST_NEGATIVE) {
        return Err(
            "it is no map of power, which is positive: give the power itself, and not its contrast or its logarithm"
                .into(),
        );
    }
    let warnings = [
        (unseen > 0).then(|| format!("{unseen} pixel(s) of {key} have no value, and were taken as dark.")),
        (negative > 0.0).then(|| {
            format!("Pixels of {key} are negative, with {}% of its power. They were kept.", brief(100.0 * negative))
        }),
    ];
    Ok(warnings.into_iter().flatten().collect())
}

fn is_like_the_milky_way(map: &SkyMap) -> bool {
    let [own, galaxy] = [map, &milky_way()].map(|map| nalgebra::DVector::from_column_slice(&map.multipoles(4)[1..]));
    own.dot(&galaxy) > ALIKE * own.norm() * galaxy.norm()
}
