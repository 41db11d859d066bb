//! A job file as a flat list of dotted keys, each with the place that it came from.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use toml::de::{DeTable, DeValue};

use crate::base::error::{Error, Result};
use crate::io::read::Arrays;
use crate::io::text;

const LARGEST_FILE: u64 = 1 << 20;

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Whole(i64),
    Real(f64),
    Flag(bool),
    Text(String),
    List(Vec<Value>),
    /// A table, whose keys have entries of their own.
    Section,
    /// TOML that no key takes, by the name of its type.
    Other(&'static str),
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub value: Value,
    /// For messages: "job.toml:12", or "command line".
    pub place: String,
    /// What paths in it are relative to.
    pub folder: PathBuf,
}

#[derive(Clone, Default)]
pub struct Document {
    /// For messages about keys that it does not hold.
    pub name: String,
    pub entries: BTreeMap<String, Entry>,
    /// Whether it is a worker's copy of the coordinator's job.
    pub is_for_worker: bool,
    /// Series in memory, which stand for a data file.
    pub arrays: Option<Arc<Arrays>>,
}

impl Document {
    pub fn load(file: Option<&Path>, overrides: &[String]) -> Result<Self> {
        let mut document = match file {
            Some(path) => Self::parse(&text::read(path, LARGEST_FILE)?, path)?,
            None => Self { name: "the default job".into(), ..Self::default() },
        };
        overrides.iter().try_for_each(|assignment| document.set(assignment))?;
        Ok(document)
    }

    pub fn parse(text: &str, path: &Path) -> Result<Self> {
        let mut document = Self { name: path.display().to_string(), ..Self::default() };
        let text = if DeTable::parse(text).is_ok() {
            text.into()
        } else {
            text.lines().map(|line| mend(line) + "\n").collect::<String>()
        };
        let starts: Vec<usize> = text.match_indices('\n').map(|found| found.0).collect();
        let place = |offset: usize| format!("{}:{}", path.display(), 1 + starts.partition_point(|&end| end < offset));
        let table = DeTable::parse(&text).map_err(|error| {
            let place = error.span().map_or(document.name.clone(), |span| place(span.start));
            Error::Input(format!("{place}: this is not valid TOML: {}", error.message()))
        })?;
        document.insert("", table.get_ref(), &place, path.parent().unwrap_or(Path::new("")));
        Ok(document)
    }

    /// Applies `section.key=value`. A shell eats quotes, so a bare word is taken as text.
    pub fn set(&mut self, assignment: &str) -> Result<()> {
        self.set_from("command line", assignment)
    }

    /// The same, from this `place`.
    pub fn set_from(&mut self, place: &str, assignment: &str) -> Result<()> {
        let refuse = || Error::Input(format!("--set {assignment}: expected section.key=value"));
        let (key, value) =
            assignment.split_once('=').map(|(key, value)| (key.trim(), value.trim())).ok_or_else(refuse)?;
        let quote = |item: &str| toml::Value::from(item.trim()).to_string();
        let quoted = match value.strip_prefix('[').and_then(|list| list.strip_suffix(']')) {
            Some(list) => format!("[{}]", list.split(',').map(quote).collect::<Vec<_>>().join(",")),
            None => quote(value),
        };
        let lines = [format!("{key} = {value}"), format!("{key} = {quoted}")];
        let table = lines.iter().find_map(|line| DeTable::parse(line).ok()).ok_or_else(refuse)?;
        // The new value replaces all that the file had under its key.
        self.entries.retain(|other, _| !other.strip_prefix(key).is_some_and(|rest| rest.starts_with(['.', '['])));
        self.insert("", table.get_ref(), &|_| place.into(), Path::new(""));
        Ok(())
    }

    fn insert(&mut self, prefix: &str, table: &DeTable, place: &dyn Fn(usize) -> String, folder: &Path) {
        for (name, value) in table {
            let key = format!("{prefix}{}", name.get_ref());
            if let DeValue::Table(inner) = value.get_ref() {
                self.insert(&format!("{key}."), inner, place, folder);
            }
            // The tables of a list are known by their numbers.
            for (number, item) in (1..).zip(value.get_ref().as_array().into_iter().flatten()) {
                if let DeValue::Table(inner) = item.get_ref() {
                    self.insert(&format!("{key}[{number}]."), inner, place, folder);
                    let entry = Entry { value: Value::Section, place: place(item.span().start), folder: folder.into() };
                    self.entries.insert(format!("{key}[{number}]"), entry);
                }
            }
            self.entries.insert(
                key,
                Entry { value: convert(value.get_ref()), place: place(name.span().start), folder: folder.into() },
            );
        }
    }
}

fn convert(value: &DeValue) -> Value {
    match value {
        DeValue::Integer(whole) => i64::from_str_radix(whole.as_str(), whole.radix())
            .map_or(Value::Other("whole number that large"), Value::Whole),
        DeValue::Float(real) => real.as_str().parse().map_or(Value::Other("float"), Value::Real),
        DeValue::Boolean(flag) => Value::Flag(*flag),
        DeValue::String(text) => Value::Text(text.to_string()),
        DeValue::Array(list) => Value::List(list.iter().map(|item| convert(item.get_ref())).collect()),
        DeValue::Table(_) => Value::Section,
        other => Value::Other(other.type_str()),
    }
}

/// A line as TOML, if it is a value typed the way that people type them: `1d-13`, `0,5`, `1 yr`,
/// or in typeset quotes.
fn mend(line: &str) -> String {
    let is_toml = |line: &str| DeTable::parse(line).is_ok();
    if is_toml(line) {
        return line.into();
    }
    // The fence of a block in Markdown.
    if line.starts_with("```") {
        return String::new();
    }
    let mut letters: Vec<char> = line.chars().collect();
    for i in 0..letters.len() {
        let follows_digit = i > 0 && letters[i - 1].is_ascii_digit();
        let before_exponent = letters.get(i + 1).is_some_and(|c| c.is_ascii_digit() || "+-".contains(*c));
        letters[i] = match letters[i] {
            'd' | 'D' if follows_digit && before_exponent => 'e',
            '“' | '”' => '"',
            '−' => '-',
            other if other.is_whitespace() => ' ',
            other => other,
        };
    }
    let line: String = letters.into_iter().collect();
    match line.split('#').next().and_then(|code| code.split_once('=')) {
        Some((key, value))
            if !is_toml(&line) && value.trim().starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c)) =>
        {
            format!("{key}= {}", toml::Value::from(value.trim()))
        }
        _ => line,
    }
}
