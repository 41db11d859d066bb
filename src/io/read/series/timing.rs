//! The times of a series, and its travel times.

use std::sync::Arc;

use crate::base::error::Result;
use crate::detector::{OrbitTable, Orbits, PerLink};
use crate::io::quantity;
use crate::io::read::date;
use crate::io::read::source::{Column, Source};
use crate::io::text::rounded;
use crate::model::Unit;

/// Rows that are read at a time.
pub const CHUNK: usize = 1 << 20;

/// Checks that times, which arrive in order, are evenly spaced.
#[derive(Default)]
pub struct Even {
    count: usize,
    first: f64,
    previous: f64,
}

impl Even {
    /// Allows a hundredth of a step, since text files round their times.
    pub fn push(&mut self, t: f64) -> Result<(), String> {
        let step = t - self.previous;
        let mean = (self.previous - self.first) / self.count.saturating_sub(1) as f64;
        match self.count {
            _ if !t.is_finite() => return Err("the time is not a number".into()),
            0 => self.first = t,
            _ if step <= 0.0 => {
                return Err(format!("time goes backward or stands still, from {} to {t}", self.previous));
            }
            2.. if (step / mean - 1.0).abs() > 0.01 => {
                let mean = rounded(mean, 6);
                return Err(format!(
                    "time is uneven: it goes from {} to {t}, and the step so far is {mean}. Fill a gap with NaN",
                    self.previous
                ));
            }
            _ => {}
        }
        self.previous = t;
        self.count += 1;
        Ok(())
    }

    /// The first time and the step.
    pub fn finish(&self) -> Result<[f64; 2], String> {
        match self.count {
            0 | 1 => Err("there are fewer than two samples".into()),
            count => Ok([self.first, rounded((self.previous - self.first) / (count - 1) as f64, 12)]),
        }
    }
}

/// The first time and the step of a column of `times`, in the `units` of an attribute, or else in seconds.
/// Of a matrix, the times are the first number of each row.
pub fn of_column(source: &Source, times: &Column, units: Option<String>) -> Result<[f64; 2]> {
    let refuse = |cause: String| source.error(&times.place, cause);
    let [origin, unit] = units.map_or(Ok([0.0, 1.0]), |units| origin_and_unit(&units)).map_err(refuse)?;
    let mut even = Even::default();
    for first in (0..times.rows()).step_by(CHUNK) {
        let rows = times.read(first..times.rows().min(first + CHUNK))?;
        for (i, t) in (first..).zip(rows.into_iter().step_by(times.width())) {
            even.push(t * unit).map_err(|cause| refuse(format!("sample {i}: {cause}")))?;
        }
    }
    even.finish().map(|[start, step]| [origin + start, step]).map_err(refuse)
}

/// In seconds, from such units as "days" or "milliseconds since 2035-01-01 00:00:00".
fn origin_and_unit(units: &str) -> Result<[f64; 2], String> {
    let (unit, origin) = match units.split_once(" since ") {
        Some((unit, date)) => (unit, date::seconds(date)?),
        None => (units, 0.0),
    };
    let unit = match unit.trim() {
        "ms" | "milliseconds" => 1e-3,
        "us" | "microseconds" => 1e-6,
        "ns" | "nanoseconds" => 1e-9,
        other => quantity::parse(&format!("1 {other}"), Unit::Second)?,
    };
    Ok([origin, unit])
}

/// The same from the attributes `dt` or `fs`, and `t0`, of the first of `places` that has each.
pub fn of_attributes(source: &Source, places: &[&str]) -> Option<[f64; 2]> {
    let find = |name: &str| places.iter().find_map(|place| source.number(place, name));
    let step = find("dt").or_else(|| find("fs").map(f64::recip))?;
    Some([find("t0").unwrap_or(0.0), step])
}

/// Those of a column of times at `place`, or else those of the attributes. Where there are both, they must agree.
pub fn agreed(
    source: &Source,
    place: &str,
    column: Option<[f64; 2]>,
    attributes: Option<[f64; 2]>,
) -> Result<Option<[f64; 2]>> {
    match column.zip(attributes) {
        Some(([_, step], [_, stated])) if (stated / step - 1.0).abs() > 0.01 => {
            Err(source.error(place, format!("the times are {step} s apart, but the attributes say {stated} s")))
        }
        _ => Ok(column.or(attributes)),
    }
}

/// Orbits from `rows` rows of travel times on the grid `[start, step]`, of which `read` gives
/// `(stride, count)` evenly spaced ones. A few thousand resolve years.
pub fn travel_times(
    source: &Source,
    place: &str,
    rows: usize,
    [start, step]: [f64; 2],
    read: impl Fn(usize, usize) -> Result<Vec<PerLink<f64>>>,
) -> Result<Orbits> {
    let stride = rows.div_ceil(4000).max(1);
    let known =
        read(stride, rows.div_ceil(stride))?.into_iter().enumerate().filter(|(_, row)| !row.iter().any(|x| x.is_nan()));
    let (times, values): (Vec<f64>, Vec<_>) = known.map(|(i, row)| (start + (i * stride) as f64 * step, row)).unzip();
    let table = OrbitTable::new(&times, &values, None).map_err(|cause| source.error(place, cause))?;
    Ok(Orbits::Table(Arc::new(table.spanning([start, start + rows as f64 * step]))))
}
