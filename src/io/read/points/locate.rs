//! Which column of a list gives each parameter, and what its numbers stand for.

use std::collections::BTreeMap;

use super::names::{Heading, Relation, is_called, name_and_bracket};
use crate::io::quantity;
use crate::io::read::sheet::Sheet;
use crate::io::read::spectrum::ColumnChoice;
use crate::io::read::typesetting::Log;
use crate::io::text::{self, brief, exact};
use crate::model::{Logarithm, Parameter, Unit};

const WHICH_TEMPERATURE: &str = "The formulas mean the temperature at which the waves are made: that of percolation, \
    for which that of nucleation can stand unless the transition is strongly supercooled. They never mean the critical one";

/// What the job says of the columns, by the names of the parameters.
#[derive(Default)]
pub struct Mapping {
    /// None says that no column gives it.
    pub columns: BTreeMap<&'static str, Option<ColumnChoice>>,
    pub factors: BTreeMap<&'static str, f64>,
    /// Whether a parameter is known by its own name only: `conventions.hints = false`.
    pub ignores_hints: bool,
}

/// A parameter that the list gives.
pub struct Given {
    pub parameter: Parameter,
    pub(super) column: usize,
    logarithm: Logarithm,
    /// From the job, or from a unit in the heading.
    factor: f64,
    /// Whether the column has another name than the parameter's, and the job does not name it.
    pub is_by_usual_name: bool,
    pub in_words: String,
}

struct List<'a> {
    sheet: &'a Sheet,
    headings: Vec<Heading>,
    mapping: &'a Mapping,
}

/// The parameters that have a column, and warnings.
pub fn all(sheet: &Sheet, parameters: &[Parameter], mapping: &Mapping) -> Result<(Vec<Given>, Vec<String>), String> {
    let headings = (0..sheet.width).map(|column| Heading::parse(sheet.heading(column))).collect();
    let list = List { sheet, headings, mapping };
    let named = parameters.iter().map(|parameter| list.named(parameter.name)).collect::<Result<Vec<_>, _>>()?;
    let mut given: Vec<Given> = Vec::new();
    let mut warnings = Vec::new();
    for (parameter, &own) in parameters.iter().zip(&named) {
        let name = parameter.name;
        let is_open = own.is_none() && !mapping.columns.contains_key(name) && !parameter.is_factor();
        let usual = match if is_open { list.by_usual_name(parameter, &named) } else { Ok(None) } {
            Ok(Some(column)) if mapping.ignores_hints => {
                warnings.push(format!(
                    "{} looks like {name}, and is not used: set scan.columns.{name}.",
                    sheet.describe(column)
                ));
                None
            }
            Err(doubt) if mapping.ignores_hints => {
                warnings.push(format!("{doubt}."));
                None
            }
            usual => usual?,
        };
        let Some(column) = own.or(usual) else {
            if mapping.factors.contains_key(name) {
                return Err(format!("scan.factors.{name} is for a column, and there is none: set scan.columns.{name}"));
            }
            continue;
        };
        if let Some(other) = given.iter().find(|other| other.column == column && usual.is_some()) {
            let [column, other] = [&sheet.describe(column), other.parameter.name];
            return Err(format!(
                "{column} may be {other} or {name}: set scan.columns for each, to a heading or to false"
            ));
        }
        let found = Given { is_by_usual_name: usual.is_some(), ..list.given(parameter, column)? };
        warnings.extend(list.assumed_unit(&found));
        given.push(found);
    }
    Ok((given, warnings))
}

impl List<'_> {
    /// The column that the job names for a parameter, or else the one with its own name.
    fn named(&self, name: &str) -> Result<Option<usize>, String> {
        let all = 0..self.sheet.width;
        let called = |name: &str| -> Vec<usize> {
            let exact: Vec<usize> = all.clone().filter(|&column| self.sheet.heading(column) == name).collect();
            let loose = all.clone().filter(|&column| is_called(self.sheet.heading(column), name));
            if exact.is_empty() { loose.collect() } else { exact }
        };
        let choice = self.mapping.columns.get(name);
        let found = match choice {
            Some(None) => return Ok(None),
            Some(Some(ColumnChoice::Number(number))) => all.clone().filter(|column| column + 1 == *number).collect(),
            Some(Some(ColumnChoice::Heading(heading))) => called(heading),
            None => called(name),
        };
        match found[..] {
            [] if choice.is_some() => {
                let headings: Vec<&str> = all.map(|column| self.sheet.heading(column)).collect();
                Err(format!("scan.columns.{name} names no column; the header has {}", headings.join(", ")))
            }
            [first, second, ..] => Err(format!(
                "{name} may be column {} or {}: set scan.columns.{name} to a number",
                first + 1,
                second + 1
            )),
            _ => Ok(found.first().copied()),
        }
    }

    /// The one column that is clearly `parameter`, of those that are not `taken`. Fails if any only may be.
    fn by_usual_name(&self, parameter: &Parameter, taken: &[Option<usize>]) -> Result<Option<usize>, String> {
        let name = parameter.name;
        let standing = |relation: Relation| -> Vec<usize> {
            // A column that is clearly the parameter's is never passed over for holding something else.
            let counts = |cell: &str| relation == Relation::Usual || quantity::parse(cell, parameter.unit).is_ok();
            let is_such = |&column: &usize| {
                self.headings[column].relation(name) == relation
                    && !taken.contains(&Some(column))
                    && self.sheet.filled(column).any(counts)
            };
            (0..self.sheet.width).filter(is_such).collect()
        };
        let usual = standing(Relation::Usual);
        let resembling = standing(Relation::Resembles);
        let is_temperature = parameter.unit == Unit::Gigaelectronvolt;
        match (&usual[..], &resembling[..]) {
            ([], []) => return Ok(None),
            ([column], others) if others.is_empty() || !is_temperature => return Ok(Some(*column)),
            _ => {}
        }
        let candidates = [usual, resembling].concat();
        let with_range = |&column: &usize| {
            let numbers: Vec<f64> = self.sheet.filled(column).filter_map(text::number).collect();
            format!(
                "{}{}",
                self.sheet.describe(column),
                range(&numbers).map(|range| format!(", {range}")).unwrap_or_default()
            )
        };
        Err(format!(
            "{name} may be {}. {}Set scan.columns.{name} to a heading, such as \"{}\", or to false if no column gives it",
            candidates.iter().map(with_range).collect::<Vec<_>>().join(", or "),
            if is_temperature {
                format!("{WHICH_TEMPERATURE}, and are in GeV unless scan.factors.{name} is set. ")
            } else {
                String::new()
            },
            self.sheet.heading(candidates[0]),
        ))
    }

    /// The unit and the logarithm that the heading of a parameter's `column` names.
    fn encoding(&self, name: &str, column: usize) -> (&str, Option<Log>) {
        let heading = &self.headings[column];
        let is_understood = !self.mapping.ignores_hints && heading.relation(name) != Relation::Unrelated;
        if is_understood {
            (&heading.unit, heading.log)
        } else {
            (name_and_bracket(self.sheet.heading(column)).1, None)
        }
    }

    fn given(&self, parameter: &Parameter, column: usize) -> Result<Given, String> {
        let name = parameter.name;
        let described = self.sheet.describe(column);
        let (unit, log) = self.encoding(name, column);
        let logarithm = match log {
            None => Logarithm::None,
            Some(Log::Decimal) => Logarithm::Decimal,
            Some(Log::Natural) => Logarithm::Natural,
            Some(Log::Unclear) => {
                return Err(format!(
                    "{described} does not give the base of its logarithm: write log10 or ln in the header"
                ));
            }
        };
        let factor = match self.mapping.factors.get(name) {
            Some(&factor) => factor,
            None if ["", "1", "-"].contains(&unit) => 1.0,
            None => quantity::parse(&format!("1 {unit}"), parameter.unit).map_err(|_| {
                format!("{described} is in a unit that is not known: set scan.factors.{name}, if only to 1")
            })?,
        };
        let power = ["", "10 to the power of ", "e to the power of "][logarithm as usize];
        let times = if factor == 1.0 { String::new() } else { format!(" times {}", exact(factor)) };
        let in_words = format!("{name} is {power}{described}{times}{}", parameter.unit.suffix().replace(' ', ", in "));
        Ok(Given { parameter: parameter.clone(), column, logarithm, factor, is_by_usual_name: false, in_words })
    }

    /// A warning where nothing gives the unit, and either we chose the column or its values are unusual.
    fn assumed_unit(&self, given: &Given) -> Option<String> {
        let Parameter { name, unit, prior, .. } = given.parameter;
        let is_stated = unit == Unit::None
            || self.mapping.factors.contains_key(name)
            || !self.encoding(name, given.column).0.is_empty();
        let bare = self.sheet.filled(given.column).filter(|_| !is_stated).filter_map(text::number);
        let values: Vec<f64> = bare.map(|stored| given.logarithm.undo(stored)).collect();
        let outside = values.iter().filter(|&&value| given.parameter.is_free() && !prior.contains(value)).count();
        let range = range(&values).filter(|_| given.is_by_usual_name || 2 * outside > values.len())?;
        Some(format!(
            "{} has no unit, and was read as {name} in {symbol}: {range} {symbol}. If it is in another unit, set scan.factors.{name}.",
            self.sheet.describe(given.column),
            symbol = unit.symbol(),
        ))
    }
}

/// As "from 8 to 5000".
fn range(values: &[f64]) -> Option<String> {
    let [low, high] = [f64::min, f64::max].map(|extreme| values.iter().copied().reduce(extreme).map(brief));
    Some(format!("from {} to {}", low?, high?))
}

impl Given {
    pub(super) fn value(&self, cell: &str) -> Result<f64, String> {
        let Parameter { name, unit, limits: [low, high], .. } = self.parameter;
        let number = quantity::parse(cell, unit).map_err(|cause| format!("{name}: {cause}"))?;
        if (self.factor != 1.0 || self.logarithm != Logarithm::None) && text::number(cell).is_none() {
            return Err(format!("{name}: \"{cell}\" has a unit of its own, and its column has a factor too"));
        }
        let value = self.logarithm.undo(number) * self.factor + 0.0;
        if !(low..=high).contains(&value) {
            return Err(format!("{name}: {} is outside the limits of {} to {}", exact(value), exact(low), exact(high)));
        }
        Ok(value)
    }
}
