//! The section `[grid]`: which injections to try.

use serde::{Deserialize, Serialize};

use super::Study;
use super::document::Value;
use super::instrument::DURATIONS;
use super::physics::limits;
use super::reader::{Limits, Reader, is_spelling_of, list, quoted};
use crate::data::Observation;
use crate::error::Result;
use crate::formats::quantity::show;
use crate::formats::text::rounded;
use crate::model::{InjectedBackground, Parameter, Scale, Unit};

pub const MOST_POINTS: usize = 1_000_000;

/// One injection: the values of the signal's parameters, then the duration of the observation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Point(pub Vec<f64>);

impl Point {
    pub fn duration(&self) -> f64 {
        self.0[self.0.len() - 1]
    }
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub parameter: Parameter,
    /// Its place in a [`Point`].
    pub slot: usize,
    /// Increasing.
    pub values: Vec<f64>,
    /// False for an axis that only holds the injection's own value.
    pub is_given: bool,
}

impl Axis {
    pub fn is_duration(&self) -> bool {
        self.parameter.name == "duration"
    }
}

#[derive(Clone, Debug)]
pub struct Grid {
    /// Thresholds are found along the first, which figures show upright.
    pub axes: [Axis; 2],
    /// One for each slot of a [`Point`], with the injection's own value.
    pub parameters: Vec<Parameter>,
    /// Whether the amplitudes are still to be found: at the threshold, for each value of the
    /// second axis.
    pub at_threshold: bool,
    /// The parameters that the job gives a value in `[injection.signal]`, and that a default axis
    /// varies all the same.
    pub overruled: Vec<&'static str>,
}

impl Grid {
    /// The injection itself.
    pub fn origin(&self) -> Point {
        Point(self.parameters.iter().map(|parameter| parameter.value).collect())
    }

    pub fn point(&self, coordinates: [f64; 2]) -> Point {
        let mut point = self.origin();
        self.axes.iter().zip(coordinates).for_each(|(axis, value)| point.0[axis.slot] = value);
        point
    }

    pub fn coordinates(&self, point: &Point) -> [f64; 2] {
        self.axes.each_ref().map(|axis| point.0[axis.slot])
    }

    /// With the second axis running fastest.
    pub fn points(&self) -> Vec<Point> {
        let [first, second] = &self.axes;
        first.values.iter().flat_map(|&a| second.values.iter().map(move |&b| self.point([a, b]))).collect()
    }

    /// The points with no signal: one for each duration.
    pub fn silences(&self) -> Vec<Point> {
        let origin = self.origin();
        let axis = self.axes.iter().find(|axis| axis.is_duration());
        let durations = axis.map_or(vec![origin.duration()], |axis| axis.values.clone());
        let shape = &origin.0[1..origin.0.len() - 1];
        durations.into_iter().map(|duration| Point([&[0.0], shape, &[duration]].concat())).collect()
    }

    /// As "omega0 = 1e-13, n = 2".
    pub fn describe(&self, point: &Point) -> String {
        self.axes
            .each_ref()
            .map(|axis| format!("{} = {}", axis.parameter.name, show(point.0[axis.slot], axis.parameter.unit)))
            .join(", ")
    }
}

/// `points` values from one end to the other, evenly spaced on `scale`.
#[derive(Clone, Copy)]
struct Span {
    ends: [f64; 2],
    points: usize,
}

impl Span {
    /// Rounded, so that a finer grid meets the points of a coarser one exactly, and reuses them.
    fn values(self, scale: Scale) -> Vec<f64> {
        let [from, to] = self.ends.map(|end| scale.flatten(end));
        let value = |i: usize| match from + (to - from) * (i as f64 / (self.points - 1).max(1) as f64) {
            flat if scale == Scale::Linear && flat.abs() < 1e-13 * (to - from).abs() => 0.0,
            flat => rounded(scale.restore(flat), 12),
        };
        (0..self.points).map(value).collect()
    }
}

/// The paper's grid.
fn default_span(study: Study, name: &str) -> Option<Span> {
    match name {
        "n" if study == Study::Realizations => Some(Span { ends: [-2.0, 3.0], points: 6 }),
        "omega0" => Some(Span { ends: [1e-14, 1e-12], points: 17 }),
        "n" => Some(Span { ends: [-4.0, 5.0], points: 16 }),
        _ => None,
    }
}

pub fn read(reader: &mut Reader, study: Study, signal: &InjectedBackground, observation: &Observation) -> Result<Grid> {
    let duration = Parameter::new("duration", Scale::Log, observation.duration).unit(Unit::Second).label("duration");
    let parameters: Vec<Parameter> = signal.parameters.iter().cloned().chain([duration]).collect();
    let key = |slot: usize| format!("grid.{}", parameters[slot].name);
    let mut slots: Vec<usize> = (0..parameters.len()).filter(|&slot| reader.get(&key(slot)).is_some()).collect();
    if slots.len() > 2 {
        return Err(reader.error(&key(slots[2]), "a grid has at most two axes"));
    }
    // The paper's axes fill in, except beside a named axis where the job has chosen their value.
    let names_an_axis = !slots.is_empty();
    let mut overruled = Vec::new();
    for (slot, Parameter { name, .. }) in parameters.iter().enumerate() {
        let has_value = reader.has(&format!("injection.signal.{name}"));
        let may_vary = default_span(study, name).is_some() && !(names_an_axis && has_value);
        if slots.len() < 2 && !slots.contains(&slot) && may_vary {
            slots.push(slot);
            overruled.extend(has_value.then_some(*name));
        }
    }
    slots.sort_unstable();

    let at_threshold = match reader.get(&key(0)) {
        Some(Value::Text(text)) => is_spelling_of(&text, "threshold"),
        other => other.is_none() && study == Study::Realizations && slots.contains(&0),
    };
    if at_threshold && study == Study::Map {
        return Err(reader.error(&key(0), "\"threshold\" is for `sgwb realizations`; a map needs a list or a range"));
    }

    let mut axes = Vec::new();
    for &slot in &slots {
        let parameter = parameters[slot].clone();
        let limits = if slot + 1 == parameters.len() { DURATIONS } else { limits(&parameter, true) };
        let values = if slot == 0 && at_threshold {
            reader.record(&key(0), quoted("threshold"), false);
            vec![parameter.value]
        } else {
            values(reader, study, &key(slot), &parameter, &limits)?
        };
        axes.push(Axis { values, parameter, slot, is_given: true });
    }
    for (slot, parameter) in
        parameters.iter().enumerate().filter(|entry| !slots.contains(&entry.0)).take(2 - slots.len())
    {
        axes.push(Axis { parameter: parameter.clone(), slot, values: vec![parameter.value], is_given: false });
    }
    let count = axes[0].values.len() * axes[1].values.len();
    if count > MOST_POINTS {
        return Err(reader.error("grid", format!("{count} points are more than the limit of {MOST_POINTS}")));
    }
    Ok(Grid { axes: [axes[0].clone(), axes[1].clone()], parameters, at_threshold, overruled })
}

/// A number, a list, or `{ from, to, points }`.
fn values(reader: &mut Reader, study: Study, key: &str, parameter: &Parameter, limits: &Limits) -> Result<Vec<f64>> {
    let mut values = match reader.get(key) {
        None | Some(Value::Section) => span(reader, study, key, parameter, limits)?.values(parameter.scale),
        Some(Value::List(items)) => {
            items.iter().map(|item| reader.convert(key, item, parameter.unit, limits)).collect::<Result<_>>()?
        }
        Some(single) => vec![reader.convert(key, &single, parameter.unit, limits)?],
    };
    values.sort_by(f64::total_cmp);
    values.dedup();
    if values.is_empty() {
        return Err(reader.error(key, "the list is empty"));
    }
    reader.record(key, list(&values), false);
    Ok(values)
}

fn span(reader: &mut Reader, study: Study, key: &str, parameter: &Parameter, limits: &Limits) -> Result<Span> {
    let default = default_span(study, parameter.name);
    let from = reader.peek(&format!("{key}.from"), parameter.unit, limits)?.or(default.map(|span| span.ends[0]));
    let to = reader.peek(&format!("{key}.to"), parameter.unit, limits)?.or(default.map(|span| span.ends[1]));
    let points = reader.peek_count(&format!("{key}.points"), 1..=10_000)?.or(default.map(|span| span.points));
    let (Some(from), Some(to), Some(points)) = (from, to, points) else {
        return Err(reader.error(key, "a range needs from, to and points"));
    };
    if parameter.scale == Scale::Log && from.min(to) <= 0.0 {
        return Err(reader.error(key, "this range is spaced in the logarithm, so it cannot reach 0; use a list"));
    }
    Ok(Span { ends: [from, to], points })
}
