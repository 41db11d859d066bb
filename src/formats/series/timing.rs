//! The times of a series, and its travel times.

use std::sync::Arc;

use super::CHUNK;
use crate::error::Result;
use crate::formats::source::{Column, Source};
use crate::formats::text::rounded;
use crate::lisa::{OrbitTable, Orbits, PerLink};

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

pub fn of_column(source: &Source, times: &Column) -> Result<[f64; 2]> {
    let mut even = Even::default();
    for first in (0..times.rows()).step_by(CHUNK) {
        for (i, t) in (first..).zip(times.read(first..times.rows().min(first + CHUNK))?) {
            even.push(t).map_err(|cause| source.error(&times.place, format!("sample {i}: {cause}")))?;
        }
    }
    even.finish().map_err(|cause| source.error(&times.place, cause))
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
