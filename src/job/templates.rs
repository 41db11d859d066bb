//! The key `template` of a signal, and the keys of a spectrum that comes from a file.

use std::sync::Arc;

use super::document::Value;
use super::reader::{Reader, is_spelling_of, quoted};
use super::{Study, free_form};
use crate::base::error::Result;
use crate::io::quantity;
use crate::io::read::spectrum::{ColumnChoice, FAINTEST, Keys, Spectrum, SpectrumReader, read_ptarcade};
use crate::io::text::{brief, exact};
use crate::model::noise::Kind;
use crate::model::{
    Conventions, FreeForm, Origin, Parameter, Part, SpectralQuantity, Tabulated, Template, Templates, Unit,
};

pub const DEFAULT: &str = "power-law";
const TABLE: &str = "table";
const PTARCADE: &str = "ptarcade";

/// The prior of the factor on each spectrum of a scan.
const SCANNED_FACTOR: [f64; 2] = [0.01, 100.0];

/// What a template may depend on.
pub struct Context<'a> {
    pub study: Study,
    pub templates: &'a Templates,
    pub conventions: Conventions,
    pub band: [f64; 2],
    /// The value of `conventions.hints`.
    pub follows_hints: bool,
    /// None for "auto".
    pub noise_kind: Option<Kind>,
}

/// A template by its name, as a part that has all its defaults.
#[derive(Clone)]
pub struct Choice {
    pub name: String,
    pub part: Part,
}

/// The template of `section`. One from a file is that of the `injected` twin, unless the section names a file too.
pub fn read(
    reader: &mut Reader,
    section: &str,
    context: &Context,
    default: &str,
    injected: Option<&Choice>,
) -> Result<Choice> {
    let key = format!("{section}.template");
    let (name, template) = choose(reader, &key, context, default)?;
    let part = match (template, injected) {
        (Some(template), _) => {
            Part::new(template, if context.templates.is_users(&name) { Origin::Program } else { Origin::BuiltIn })
        }
        (None, Some(choice)) if choice.name == name && reader.get(&format!("{section}.file")).is_none() => {
            choice.part.clone()
        }
        (None, _) if name == FreeForm::NAME => free_form::read(reader, section, context.band)?,
        (None, _) if name == TABLE => table(reader, section, context)?,
        (None, _) => grid(reader, section, context)?,
    };
    let mut names = std::collections::HashSet::from(["duration", "template", "file"]);
    if let Some(taken) = part.parameters().find(|parameter| !names.insert(parameter.name)) {
        return Err(reader.error(&key, format!("\"{name}\" has a parameter {}, a name that is taken", taken.name)));
    }
    Ok(Choice { name, part })
}

/// The template whose name is `spelt` so, if there is one.
pub fn spelt_like<'a>(context: &Context<'a>, spelt: &str) -> Option<&'a str> {
    let mut names = context.templates.iter().map(|(name, _)| name).chain([FreeForm::NAME, TABLE, PTARCADE]);
    names.find(|name| is_spelling_of(spelt, name))
}

/// That of `section` in a scan of spectra, where each point puts a table of its own in its place.
pub fn scanned(reader: &mut Reader, section: &str, context: &Context) -> Result<Choice> {
    let [template, parts] = ["template", "parts"].map(|name| format!("{section}.{name}"));
    if reader.has(&parts) || choose(reader, &template, context, TABLE)?.0 != TABLE {
        let cause = "a scan of spectra injects its tables; model.signal.template chooses what is fitted";
        return Err(reader.error(if reader.has(&parts) { &parts } else { &template }, cause));
    }
    let amplitude = Parameter::factor().free(SCANNED_FACTOR[0], SCANNED_FACTOR[1]);
    let part = Part { amplitude, ..Part::new(Arc::new(Tabulated::nothing()), Origin::Scanned) };
    Ok(Choice { name: TABLE.into(), part })
}

/// The name that `key` gives, with its formula unless further keys decide that.
fn choose(
    reader: &mut Reader,
    key: &str,
    context: &Context,
    default: &str,
) -> Result<(String, Option<Arc<dyn Template>>)> {
    let named = context.templates.iter().map(|(name, template)| (name, Some(template)));
    let with_keys = [(FreeForm::NAME, None), (TABLE, None), (PTARCADE, None)];
    let mut options: Vec<_> =
        named.chain(with_keys).map(|(name, template)| (name, (name.to_string(), template))).collect();
    options.sort_by_key(|option| option.0 != default);
    reader.choice(key, &options)
}

fn table(reader: &mut Reader, section: &str, context: &Context) -> Result<Part> {
    let key = format!("{section}.file");
    let keys = &table_keys(reader, section, context)?;
    let tables = SpectrumReader { keys, conventions: context.conventions, band: context.band };
    let Spectrum { table, peak_in_band: [at_peak, peak], note, warnings, .. } =
        reader.file(&key, |path| tables.one(path))?;
    if peak < FAINTEST {
        let cause =
            format!("this table gives no Ω above {} within the band. Check {section}.quantity", brief(FAINTEST));
        return Err(reader.error(&key, cause));
    }
    let pivot = context.conventions.pivot;
    let has_pivot = table.omega(pivot) >= FAINTEST;
    let reference = if has_pivot { pivot } else { at_peak };
    let amplitude = Parameter { value: table.omega(reference), ..Parameter::omega0() };
    let place = if has_pivot { "the pivot" } else { "its peak in the band, since it vanishes at the pivot" };
    reader.notes.push(format!(
        "{note} Its omega0 is {}: Ω at {} mHz, {place}.",
        brief(amplitude.value),
        brief(1e3 * reference)
    ));
    reader.warnings.extend(warnings);
    Ok(Part { amplitude, ..Part::new(Arc::new(table.relative_to(reference)), Origin::Table(table)) })
}

fn grid(reader: &mut Reader, section: &str, context: &Context) -> Result<Part> {
    let keys = encoding_keys(reader, section)?;
    let read = |path: &_| read_ptarcade(path, &keys, context.conventions, context.band);
    let (gridded, note, warning) = reader.file(&format!("{section}.file"), read)?;
    reader.notes.push(note);
    reader.warnings.extend(warning);
    Ok(Part::new(Arc::new(gridded), Origin::Grid))
}

/// The resolved job names only those that are given.
pub fn table_keys(reader: &mut Reader, section: &str, context: &Context) -> Result<Keys> {
    Ok(Keys {
        ignores_hints: !context.follows_hints,
        column: column(reader, &format!("{section}.column"))?,
        frequency_column: column(reader, &format!("{section}.frequency_column"))?,
        ..encoding_keys(reader, section)?
    })
}

fn encoding_keys(reader: &mut Reader, section: &str) -> Result<Keys> {
    Ok(Keys {
        section: section.into(),
        quantity: reader.choice_if_given(&format!("{section}.quantity"), &SpectralQuantity::NAMED)?,
        frequency_unit: frequency_unit(reader, &format!("{section}.frequency_unit"))?,
        log10: log10(reader, &format!("{section}.log10"))?,
        ..Keys::default()
    })
}

/// A header, or a number from 1.
pub fn column(reader: &mut Reader, key: &str) -> Result<Option<ColumnChoice>> {
    let (choice, shown) = match reader.get(key) {
        None => return Ok(None),
        Some(Value::Text(heading)) => (ColumnChoice::Heading(heading.clone()), quoted(&heading)),
        Some(_) => {
            let number = reader.peek_count(key, 1..=1_000_000)?.unwrap_or_default();
            (ColumnChoice::Number(number), number.to_string())
        }
    };
    reader.record(key, shown, false);
    Ok(Some(choice))
}

/// Such as "mHz", or a number of Hz.
fn frequency_unit(reader: &mut Reader, key: &str) -> Result<Option<f64>> {
    let hertz = match reader.get(key) {
        Some(Value::Text(unit)) if unit.trim().starts_with(char::is_alphabetic) => {
            Some(quantity::parse(&format!("1 {unit}"), Unit::Hertz).map_err(|cause| reader.error(key, cause))?)
        }
        _ => reader.peek(key, Unit::Hertz, &(1e-30..=1e30))?,
    };
    if let Some(hertz) = hertz {
        reader.record(key, exact(hertz), false);
    }
    Ok(hertz)
}

/// Whether the frequency and the value are logarithms.
fn log10(reader: &mut Reader, key: &str) -> Result<Option<[bool; 2]>> {
    let (both, shown) = match reader.get(key) {
        None => return Ok(None),
        Some(Value::Flag(flag)) => ([flag; 2], flag.to_string()),
        Some(Value::Text(text)) if is_spelling_of(&text, "frequency") => ([true, false], quoted("frequency")),
        Some(Value::Text(text)) if is_spelling_of(&text, "value") => ([false, true], quoted("value")),
        Some(other) => return Err(reader.wrong_type(key, "true, false, \"frequency\" or \"value\"", &other)),
    };
    reader.record(key, shown, false);
    Ok(Some(both))
}
