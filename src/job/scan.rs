//! The section `[scan]`: a list of model points, or of tabulated spectra.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

use super::document::Value;
use super::reader::{Reader, quoted};
use super::templates::{self, Context};
use super::{Field, Grid, Point, Study, Variable};
use crate::base::error::Result;
use crate::io::read::points::{Given, Mapping, PointList, read_points};
use crate::io::read::spectrum::{Column, SpectrumReader};
use crate::io::text::exact;
use crate::io::{Array, Values};
use crate::model::{Background, Parameter, Tabulated, Unit};

pub const FILE: &str = "scan.file";
pub const SPECTRA: &str = "scan.spectra";
const AXES: &str = "scan.axes";

/// No more tables than this are described on the screen, and no more bad rows are named there.
const MOST_LISTED: usize = 20;

/// One row of the input, or one spectrum.
pub struct Entry {
    /// Such as "points.csv, line 7".
    pub place: String,
    /// Or what is wrong with it.
    pub point: Result<Point, String>,
}

#[derive(Default)]
pub struct Scan {
    pub entries: Vec<Entry>,
    /// The input's own columns, with a value for each entry.
    pub columns: Vec<Array>,
    /// The parameters that the list gives.
    pub varied: Vec<Variable>,
    /// The parameters or columns that the job wants across and up its figure.
    pub axes: Option<[String; 2]>,
    /// By their digests.
    tables: BTreeMap<u64, Arc<Tabulated>>,
}

pub fn is_of_spectra(reader: &Reader, study: Study) -> bool {
    study == Study::Scan && reader.has(SPECTRA)
}

/// Other studies check the keys, and read no file.
pub fn read(reader: &mut Reader, context: &Context, grid: &Grid, signal: &Background) -> Result<Option<Scan>> {
    let variables: Vec<&Variable> = grid.variables.iter().filter(|variable| variable.field == Field::Signal).collect();
    let axes = axes(reader)?;
    let mapping = Mapping { ignores_hints: !context.follows_hints, ..mapping(reader, &variables)? };
    let scan = match [FILE, SPECTRA].map(|key| reader.get(key).is_some()) {
        _ if context.study != Study::Scan => return Ok(None),
        [true, true] => return Err(reader.error(SPECTRA, "a scan takes a list of points or spectra, not both")),
        [false, false] => return Err(reader.error(FILE, "a scan needs a list of points, or --spectra")),
        [false, true] => of_spectra(reader, context, grid)?,
        // Its tasks hold all that a worker needs of the list.
        [true, false] if reader.is_for_worker() => return Ok(None),
        [true, false] => of_points(reader, grid, signal, &mapping)?,
    };
    let is_known = |name: &&String| {
        let is_column =
            |column: &Array| column.name == **name && column.values.as_numbers().iter().any(|value| value.is_finite());
        ["snr", "ln_b"].contains(&name.as_str())
            || scan.varied.iter().any(|varied| varied.parameter.name == *name)
            || scan.columns.iter().any(is_column)
    };
    if let Some(name) = axes.iter().flatten().find(|name| !is_known(name)) {
        return Err(reader.error(
            AXES,
            format!("\"{name}\" is neither a parameter that the list gives, nor a column of numbers, nor snr or ln_b"),
        ));
    }
    Ok(Some(Scan { axes, ..scan }))
}

fn axes(reader: &mut Reader) -> Result<Option<[String; 2]>> {
    let Some(given) = reader.get(AXES) else { return Ok(None) };
    if let Value::List(names) = &given
        && let [Value::Text(across), Value::Text(up)] = &names[..]
    {
        reader.record(AXES, format!("[{}, {}]", quoted(across), quoted(up)), false);
        return Ok(Some([across.clone(), up.clone()]));
    }
    Err(reader.wrong_type(AXES, "two names, such as [\"alpha\", \"beta_over_h\"]", &given))
}

fn mapping(reader: &mut Reader, variables: &[&Variable]) -> Result<Mapping> {
    let mut mapping = Mapping::default();
    for name in variables.iter().map(|variable| variable.parameter.name) {
        let key = format!("scan.columns.{name}");
        if reader.given(&key) == Some(&Value::Flag(false)) {
            reader.flag(&key, true)?;
            mapping.columns.insert(name, None);
        } else if let Some(column) = templates::column(reader, &key)? {
            mapping.columns.insert(name, Some(column));
        }
    }
    for Parameter { name, unit, .. } in variables.iter().map(|variable| &variable.parameter) {
        let key = format!("scan.factors.{name}");
        if let Some(factor) = reader.peek(&key, *unit, &(-1e60..=1e60))? {
            reader.record(&key, exact(factor), false);
            mapping.factors.insert(name, factor);
        }
    }
    Ok(mapping)
}

fn of_points(reader: &mut Reader, grid: &Grid, signal: &Background, mapping: &Mapping) -> Result<Scan> {
    let parameters = signal.parameters();
    let read = |path: &std::path::Path| Ok((path.display().to_string(), read_points(path, &parameters, mapping)?));
    let (file, PointList { given, rows, columns, unused, warnings }) = reader.file(FILE, read)?;
    reader.warnings.extend(warnings.iter().map(|warning| format!("{file}: {warning}")));
    for Given { parameter, in_words, .. } in given.iter().filter(|given| given.is_by_usual_name) {
        let key = signal.key_of(parameter);
        let warning =
            format!("{file}: {in_words}, so {key} is not used. scan.columns.{} = false would use it.", parameter.name);
        reader.warnings.extend(reader.has(&key).then_some(warning));
    }
    let varied: Vec<Variable> =
        given.iter().map(|given| Variable { parameter: given.parameter.clone(), field: Field::Signal }).collect();

    let is_lacking = |parameter: &&Parameter| {
        !parameter.is_factor() && varied.iter().all(|varied| varied.parameter.name != parameter.name)
    };
    let value_of =
        |parameter: &Parameter| format!("{} = {}{}", parameter.name, exact(parameter.value), parameter.unit.suffix());
    let lacking = parameters.iter().filter(is_lacking);
    let sources: Vec<String> =
        given.iter().map(|given| given.in_words.clone()).chain(lacking.clone().map(value_of)).collect();
    reader.notes.push(format!("{file}: {} rows. {}.", rows.len(), sources.join("; ")));
    let defaults: Vec<String> =
        lacking.filter(|parameter| !reader.has(&signal.key_of(parameter))).map(value_of).collect();
    if !defaults.is_empty() && !unused.is_empty() {
        reader.warnings.push(format!(
            "{file}: neither a column nor the job gives {}: the default is taken. The columns {} are not used. \
             Name a column in scan.columns, or a value in [injection.signal].",
            defaults.join(", "),
            unused.join(", ")
        ));
    }

    let origin = grid.origin();
    let point = |values: Vec<f64>| {
        varied.iter().zip(values).fold(origin.clone(), |point, (variable, value)| point.with(variable, value))
    };
    let entry = |(line, values): (usize, Result<_, _>)| Entry {
        place: format!("{file}, line {line}"),
        point: values.map(point),
    };
    Ok(Scan { entries: rows.into_iter().map(entry).collect(), columns, varied, ..Scan::default() })
}

fn of_spectra(reader: &mut Reader, context: &Context, grid: &Grid) -> Result<Scan> {
    let keys = &templates::table_keys(reader, "injection.signal", context)?;
    let tables = SpectrumReader { keys, conventions: context.conventions, band: context.band };
    let mut found: Vec<(PathBuf, Column)> = Vec::new();
    let mut of_files = Vec::new();
    for path in reader.files(SPECTRA)? {
        let without_path = |error: crate::Error| error.to_string().replacen(&format!("{}: ", path.display()), "", 1);
        let unreadable = |error| (vec![Column { name: String::new(), spectrum: Err(without_path(error)) }], Vec::new());
        let (columns, warnings) = tables.all(&path).unwrap_or_else(unreadable);
        of_files.extend(warnings);
        found.extend(columns.into_iter().map(|column| (path.clone(), column)));
    }

    let spectra = || found.iter().map(|(_, column)| column.spectrum.as_ref());
    reader.notes.extend(spectra().flatten().take(MOST_LISTED).map(|spectrum| spectrum.note.clone()));
    reader.warnings.extend(at_most(of_files, "files that hold more than was read"));
    let warnings: BTreeSet<&String> = spectra().flatten().flat_map(|spectrum| &spectrum.warnings).collect();
    reader.warnings.extend(at_most(warnings.into_iter().cloned().collect(), "warnings about tables"));

    let peak =
        |i: usize| Values::real(spectra().map(|spectrum| spectrum.map_or(f64::NAN, |spectrum| spectrum.peak[i])));
    let columns = vec![
        Array::new(
            "file",
            "of the spectrum",
            Values::Text(found.iter().map(|(path, _)| path.display().to_string()).collect()),
        ),
        Array::new(
            "column",
            "its heading or its number",
            Values::Text(found.iter().map(|(_, column)| column.name.clone()).collect()),
        ),
        Array::new("f_peak", "f_{peak}", peak(0)).unit(Unit::Hertz.symbol()),
        Array::new("omega_peak", "Ω_{peak}", peak(1)),
    ];
    let entry = |(path, Column { name, spectrum }): &(PathBuf, Column)| Entry {
        place: if name.is_empty() { path.display().to_string() } else { format!("{}, column {name}", path.display()) },
        point: spectrum
            .as_ref()
            .map(|spectrum| Point { spectrum: Some(spectrum.table.digest), ..grid.origin() })
            .map_err(String::clone),
    };
    let tables =
        spectra().flatten().map(|spectrum| (spectrum.table.digest, Arc::new(spectrum.table.clone()))).collect();
    Ok(Scan { entries: found.iter().map(entry).collect(), columns, tables, ..Scan::default() })
}

/// The first of `messages`, and how many more of `what` there are.
pub fn at_most(mut messages: Vec<String>, what: &str) -> Vec<String> {
    if messages.len() > MOST_LISTED {
        let more = messages.split_off(MOST_LISTED).len();
        messages.push(format!("There are {more} more {what}."));
    }
    messages
}

impl Scan {
    pub(super) fn table(&self, digest: u64) -> Option<Arc<Tabulated>> {
        self.tables.get(&digest).cloned()
    }

    /// In the order of the entries, each with its place.
    pub(super) fn tables(&self) -> impl Iterator<Item = (String, &Tabulated)> {
        self.entries
            .iter()
            .filter_map(|entry| Some((entry.place.clone(), &**self.tables.get(&entry.point.as_ref().ok()?.spectrum?)?)))
    }
}
