//! The section `[grid]`: which injections to try.

use super::Study;
use super::document::Value;
use super::instrument::DURATIONS;
use super::point::{Field, Point, Variable};
use super::reader::{Limits, Reader, is_spelling_of, limits, list, quoted};
use crate::base::error::Result;
use crate::data::Observation;
use crate::io::quantity::show;
use crate::io::text::rounded;
use crate::model::noise::Kind;
use crate::model::{Background, NoiseSettings, Parameter, Scale, Unit};

pub const MOST_POINTS: usize = 1_000_000;

#[derive(Clone, Debug)]
pub struct Axis {
    pub variable: Variable,
    /// Increasing.
    pub values: Vec<f64>,
    /// False for an axis that only holds the injection's own value.
    pub is_given: bool,
}

impl Axis {
    pub fn parameter(&self) -> &Parameter {
        &self.variable.parameter
    }

    pub fn is_duration(&self) -> bool {
        self.variable.field == Field::Duration
    }
}

#[derive(Clone, Debug)]
pub struct Grid {
    /// Thresholds are found along the first, which figures show upright.
    pub axes: [Axis; 2],
    /// Every parameter of the signal, the duration, and the keys of the noise model.
    pub variables: Vec<Variable>,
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
        let empty =
            Point { signal: Default::default(), duration: 0.0, noise_model: Default::default(), spectrum: None };
        let injected = self.variables.iter().filter(|variable| variable.field != Field::NoiseModel);
        injected.fold(empty, |point, variable| point.with(variable, variable.parameter.value))
    }

    pub fn point(&self, [first, second]: [f64; 2]) -> Point {
        self.origin().with(&self.axes[0].variable, first).with(&self.axes[1].variable, second)
    }

    /// The same place as `point`, with no signal.
    pub fn quiet(&self, point: &Point) -> Point {
        Point { signal: self.origin().with_amplitude(0.0).signal, spectrum: None, ..point.clone() }
    }

    pub fn coordinates(&self, point: &Point) -> [f64; 2] {
        self.axes.each_ref().map(|axis| point.get(&axis.variable))
    }

    /// With the second axis running fastest.
    pub fn points(&self) -> Vec<Point> {
        let [first, second] = &self.axes;
        first.values.iter().flat_map(|&a| second.values.iter().map(move |&b| self.point([a, b]))).collect()
    }

    /// The points with no signal: one for each duration and each noise model of the grid.
    pub fn noise_only_points(&self) -> Vec<Point> {
        let mut points = vec![self.origin().with_amplitude(0.0)];
        for Axis { variable, values, .. } in self.axes.iter().filter(|axis| axis.variable.field != Field::Signal) {
            let along = |point: Point| values.iter().map(move |&value| point.clone().with(variable, value));
            points = points.into_iter().flat_map(along).collect();
        }
        points
    }

    /// As "omega0 = 1e-13, n = 2".
    pub fn describe(&self, point: &Point) -> String {
        self.axes
            .each_ref()
            .map(|axis| {
                format!("{} = {}", axis.parameter().name, show(point.get(&axis.variable), axis.parameter().unit))
            })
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

/// What a grid may vary, each with the values that it may take.
fn variables(signal: &Background, observation: &Observation, noise: &NoiseSettings) -> Vec<(Variable, Limits)> {
    let mut variables = Vec::new();
    for parameter in &signal.parameters() {
        variables.push((Variable { parameter: parameter.clone(), field: Field::Signal }, limits(parameter, true)));
    }
    let parameter = Parameter::new("duration", Scale::Log, observation.duration).unit(Unit::Second);
    variables.push((Variable { parameter, field: Field::Duration }, DURATIONS));
    for &key in Kind::all().iter().flat_map(|kind| kind.keys) {
        if variables.iter().any(|(taken, _)| taken.parameter.name == key.name) {
            continue;
        }
        let parameter = Parameter::new(key.name, Scale::Log, noise.number(key)).label(key.label);
        variables.push((Variable { parameter, field: Field::NoiseModel }, key.limits[0]..=key.limits[1]));
    }
    variables
}

pub fn read(
    reader: &mut Reader,
    study: Study,
    signal: &Background,
    observation: &Observation,
    noise: &NoiseSettings,
) -> Result<Grid> {
    let (variables, limits): (Vec<Variable>, Vec<Limits>) = variables(signal, observation, noise).into_iter().unzip();
    let key = |i: usize| format!("grid.{}", variables[i].parameter.name);
    let mut varied: Vec<usize> = (0..variables.len()).filter(|&i| reader.get(&key(i)).is_some()).collect();
    if varied.len() > 2 {
        return Err(reader.error(
            &key(varied[2]),
            "a grid has at most two axes; give a fixed value in [injection.signal] or [model.noise]",
        ));
    }
    let is_foreign = |&&i: &&usize| {
        variables[i].field == Field::NoiseModel
            && noise.kind.keys.iter().all(|own| own.name != variables[i].parameter.name)
    };
    if let Some(&i) = varied.iter().find(is_foreign).filter(|_| matches!(study, Study::Map | Study::Realizations)) {
        return Err(reader
            .error(&key(i), format!("the noise model \"{}\" has no such key: set model.noise.kind", noise.kind.name)));
    }
    // The paper's axes fill in, except beside a named axis where the job has chosen their value.
    let names_an_axis = !varied.is_empty();
    let mut overruled = Vec::new();
    for (i, parameter) in signal.parameters().iter().enumerate() {
        let name = parameter.name;
        let has_value = reader.has(&signal.key_of(parameter));
        let has_default =
            default_span(study, name).is_some_and(|span| span.ends.iter().all(|end| limits[i].contains(end)));
        let may_vary = has_default && !(names_an_axis && has_value);
        if varied.len() < 2 && !varied.contains(&i) && may_vary {
            varied.push(i);
            overruled.extend(has_value.then_some(name));
        }
    }
    varied.sort_by_key(|&i| (!variables[i].is_amplitude(), i));

    // The parameters of a signal begin with the one that multiplies all of it.
    let amplitude = &key(0);
    let at_threshold = match reader.get(amplitude) {
        Some(Value::Text(text)) => is_spelling_of(&text, "threshold"),
        other => other.is_none() && study == Study::Realizations && varied.contains(&0),
    };
    if at_threshold && study == Study::Map {
        return Err(reader.error(amplitude, "\"threshold\" is for `sgwb realizations`; a map needs a list or a range"));
    }

    let mut axes = Vec::new();
    for &i in &varied {
        let variable = variables[i].clone();
        let values = if i == 0 && at_threshold {
            reader.record(amplitude, quoted("threshold"), false);
            vec![variable.parameter.value]
        } else {
            values(reader, study, &key(i), &variable.parameter, &limits[i])?
        };
        axes.push(Axis { variable, values, is_given: true });
    }
    // A template's own parameters say more of a point than a factor of 1 does.
    let has_own = signal.parameters().iter().any(|parameter| !parameter.is_factor());
    let is_idle = |i: usize| has_own && variables[i].parameter.is_factor();
    let may_fill = |&i: &usize| !varied.contains(&i) && !is_idle(i);
    for i in (0..variables.len()).filter(may_fill).take(2 - varied.len()) {
        axes.push(Axis { variable: variables[i].clone(), values: vec![variables[i].parameter.value], is_given: false });
    }
    let count = axes[0].values.len() * axes[1].values.len();
    if count > MOST_POINTS {
        return Err(reader.error("grid", format!("{count} points are more than the limit of {MOST_POINTS}")));
    }
    Ok(Grid { axes: [axes[0].clone(), axes[1].clone()], variables, at_threshold, overruled })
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
