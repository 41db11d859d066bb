//! Typed access to a job's keys. It notes each key that is asked for, and the answer: that is
//! how it knows the resolved job, and which keys are unknown.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::Read;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Arc;

use super::document::{Document, Value};
use super::settings::{Setting, Settings};
use crate::base::error::{Error, Result};
use crate::io::quantity;
use crate::io::read::Arrays;
use crate::io::text::exact;
use crate::model::{Parameter, Unit};

pub type Limits = RangeInclusive<f64>;

pub struct Reader {
    document: Document,
    known: Vec<String>,
    settings: Settings,
    /// What was read from the files that the job names, and what in it may be a mistake.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Reader {
    pub fn new(document: Document) -> Self {
        Self { document, known: Vec::new(), settings: Settings::default(), notes: Vec::new(), warnings: Vec::new() }
    }

    /// Whether the job gives this key or section.
    pub fn has(&self, key: &str) -> bool {
        self.document.entries.contains_key(key)
    }

    /// The names of all that the job has directly within `section`, in the order of the alphabet.
    pub fn names_in(&self, section: &str) -> Vec<String> {
        let within = self.document.entries.keys().filter_map(|key| key.strip_prefix(section)?.strip_prefix('.'));
        let names: BTreeSet<&str> = within.filter_map(|rest| rest.split('.').next()).collect();
        names.into_iter().map(String::from).collect()
    }

    /// What the job gives for `key`, without that making it known.
    pub fn given(&self, key: &str) -> Option<&Value> {
        self.document.entries.get(key).map(|entry| &entry.value)
    }

    pub fn is_for_worker(&self) -> bool {
        self.document.is_for_worker
    }

    /// What the job gives for `key`, which from now on counts as known.
    pub fn get(&mut self, key: &str) -> Option<Value> {
        self.known.push(key.into());
        self.given(key).cloned()
    }

    /// Notes the final `value` of a key, as TOML.
    pub fn record(&mut self, key: &str, value: String, is_default: bool) {
        self.settings.0.push(Setting { key: key.into(), value, digest: None, is_default });
    }

    /// Changes the value that was noted for `key`.
    pub fn amend(&mut self, key: &str, value: String) {
        self.settings.amend(key, value);
    }

    /// Marks the keys of `section` as asked for by the user, even where they have their defaults.
    pub fn opt_in(&mut self, section: &str) {
        self.settings
            .0
            .iter_mut()
            .filter(|setting| setting.key.starts_with(section))
            .for_each(|setting| setting.is_default = false);
    }

    /// Leaves `key` out of the resolved job, unless the job gives it. Says whether it does.
    pub fn keep_if_given(&mut self, key: &str) -> bool {
        let given = self.has(key);
        self.settings.0.retain(|setting| given || setting.key != key);
        given
    }

    /// An error at `key`, or at the nearest section around it that the job gives.
    pub fn error(&self, key: &str, cause: impl Display) -> Error {
        let sections = std::iter::successors(Some(key), |key| key.rsplit_once('.').map(|split| split.0));
        let place = sections.filter_map(|key| self.document.entries.get(key)).map(|entry| &entry.place).next();
        Error::Input(format!("{}: {key}: {cause}", place.unwrap_or(&self.document.name)))
    }

    /// One value of `key` as a number in SI units.
    pub fn convert(&self, key: &str, value: &Value, unit: Unit, limits: &Limits) -> Result<f64> {
        let number = match value {
            Value::Whole(whole) => *whole as f64,
            Value::Real(real) => *real,
            Value::Text(text) => quantity::parse(text, unit).map_err(|cause| self.error(key, cause))?,
            other => return Err(self.wrong_type(key, "a number", other)),
        };
        if !limits.contains(&number) {
            let [number, low, high] = [number, *limits.start(), *limits.end()].map(exact);
            let symbol = unit.suffix();
            return Err(self.error(key, format!("{number}{symbol} is outside the limits of {low} to {high}{symbol}")));
        }
        Ok(number + 0.0)
    }

    pub fn wrong_type(&self, key: &str, wanted: &str, found: &Value) -> Error {
        let found = match found {
            Value::Whole(_) | Value::Real(_) => "a number".into(),
            Value::Flag(flag) => flag.to_string(),
            Value::Text(text) => format!("the text \"{text}\""),
            Value::List(list) => format!("a list of {}", list.len()),
            Value::Section => "a section".into(),
            Value::Other(name) => format!("a {name}"),
        };
        self.error(key, format!("expected {wanted}, not {found}"))
    }

    /// A number, without noting it in the resolved job.
    pub fn peek(&mut self, key: &str, unit: Unit, limits: &Limits) -> Result<Option<f64>> {
        self.get(key).map(|value| self.convert(key, &value, unit, limits)).transpose()
    }

    pub fn quantity(&mut self, key: &str, default: f64, unit: Unit, limits: Limits) -> Result<f64> {
        let value = self.peek(key, unit, &limits)?.unwrap_or(default);
        self.record(key, exact(value), value == default);
        Ok(value)
    }

    pub fn number(&mut self, key: &str, default: f64, limits: Limits) -> Result<f64> {
        self.quantity(key, default, Unit::None, limits)
    }

    /// A whole number, without noting it in the resolved job.
    pub fn peek_count(&mut self, key: &str, limits: RangeInclusive<usize>) -> Result<Option<usize>> {
        let number = self.peek(key, Unit::None, &(*limits.start() as f64..=*limits.end() as f64))?;
        match (self.get(key), number) {
            // Seeds need all their digits.
            (Some(Value::Whole(whole)), _) => Ok(Some(whole as usize)),
            (_, Some(number)) if number.fract() != 0.0 => {
                Err(self.error(key, format!("{number} is not a whole number")))
            }
            (_, number) => Ok(number.map(|number| (number as usize).min(*limits.end()))),
        }
    }

    pub fn count(&mut self, key: &str, default: usize, limits: RangeInclusive<usize>) -> Result<usize> {
        let count = self.peek_count(key, limits)?.unwrap_or(default);
        self.record(key, count.to_string(), count == default);
        Ok(count)
    }

    /// A list of exactly `N` numbers, without noting it in the resolved job.
    fn peek_list<const N: usize>(&mut self, key: &str, unit: Unit, limits: &Limits) -> Result<Option<[f64; N]>> {
        let items = match self.get(key) {
            None => return Ok(None),
            Some(Value::List(items)) if items.len() == N => items,
            Some(other) => return Err(self.wrong_type(key, &format!("a list of {N} numbers"), &other)),
        };
        let mut values = [0.0; N];
        for (value, item) in values.iter_mut().zip(&items) {
            *value = self.convert(key, item, unit, limits)?;
        }
        Ok(Some(values))
    }

    /// A list of exactly `N` pure numbers.
    pub fn numbers<const N: usize>(&mut self, key: &str, default: [f64; N], limits: Limits) -> Result<[f64; N]> {
        let values = self.peek_list(key, Unit::None, &limits)?.unwrap_or(default);
        self.record(key, list(&values), values == default);
        Ok(values)
    }

    /// Two increasing numbers, without noting them in the resolved job.
    pub fn peek_range(&mut self, key: &str, unit: Unit, limits: &Limits) -> Result<Option<[f64; 2]>> {
        match self.peek_list(key, unit, limits)? {
            Some([low, high]) if low >= high => Err(self.error(key, "the first number must be below the second")),
            range => Ok(range),
        }
    }

    pub fn range(&mut self, key: &str, default: [f64; 2], unit: Unit, limits: Limits) -> Result<[f64; 2]> {
        let range = self.peek_range(key, unit, &limits)?.unwrap_or(default);
        self.record(key, list(&range), range == default);
        Ok(range)
    }

    pub fn flag(&mut self, key: &str, default: bool) -> Result<bool> {
        let flag = match self.get(key) {
            None => default,
            Some(Value::Flag(flag)) => flag,
            Some(other) => return Err(self.wrong_type(key, "true or false", &other)),
        };
        self.record(key, flag.to_string(), flag == default);
        Ok(flag)
    }

    /// Text, without noting it in the resolved job.
    pub fn peek_text(&mut self, key: &str) -> Result<Option<String>> {
        match self.get(key) {
            None => Ok(None),
            Some(Value::Text(text)) => Ok(Some(text)),
            Some(other) => Err(self.wrong_type(key, "text in quotes", &other)),
        }
    }

    pub fn text(&mut self, key: &str, default: &str) -> Result<String> {
        let text = self.peek_text(key)?.unwrap_or_else(|| default.into());
        self.record(key, quoted(&text), text == default);
        Ok(text)
    }

    /// The place of one of the named `options`, without noting it in the resolved job. The first is the default.
    pub fn peek_choice<T>(&mut self, key: &str, options: &[(&str, T)]) -> Result<usize> {
        let given = self.peek_text(key)?.unwrap_or_else(|| options[0].0.into());
        options.iter().position(|option| is_spelling_of(&given, option.0)).ok_or_else(|| {
            let names: Vec<String> = options.iter().map(|option| quoted(option.0)).collect();
            self.error(key, format!("\"{given}\" is not one of {}", names.join(", ")))
        })
    }

    pub fn choice<T: Clone>(&mut self, key: &str, options: &[(&str, T)]) -> Result<T> {
        let index = self.peek_choice(key, options)?;
        self.record(key, quoted(options[index].0), index == 0);
        Ok(options[index].1.clone())
    }

    pub fn choice_if_given<T: Clone>(&mut self, key: &str, options: &[(&str, T)]) -> Result<Option<T>> {
        self.get(key).map(|_| self.choice(key, options)).transpose()
    }

    /// The file that `key` names, as `read` understands it.
    pub fn file<T>(&mut self, key: &str, read: impl FnOnce(&std::path::Path) -> Result<T>) -> Result<T> {
        let name = self.peek_text(key)?.ok_or_else(|| self.error(key, "this key is needed: the name of a file"))?;
        let path = self.document.entries[key].folder.join(name.trim());
        let contents = read(&path).map_err(|cause| self.error(key, cause))?;
        let (absolute, digest) = locate(&path).map_err(|cause| self.error(key, Error::in_file(&path, cause)))?;
        self.settings.0.push(Setting {
            key: key.into(),
            value: quoted(&absolute.to_string_lossy()),
            digest: Some(digest),
            is_default: false,
        });
        Ok(contents)
    }

    /// The one file, or the list of files, that `key` names. A worker does not look for them.
    pub fn files(&mut self, key: &str) -> Result<Vec<PathBuf>> {
        let names = match self.get(key) {
            Some(Value::List(items)) if !items.is_empty() => items,
            other => Vec::from_iter(other),
        };
        let mut paths = Vec::new();
        let mut values = Vec::new();
        let mut digests = Vec::new();
        let mut seen = BTreeSet::new();
        for name in &names {
            let Value::Text(name) = name else { return Err(self.wrong_type(key, "the name of a file", name)) };
            let path = self.document.entries[key].folder.join(name.trim());
            if !self.is_for_worker() {
                let (absolute, digest) =
                    locate(&path).map_err(|cause| self.error(key, Error::in_file(&path, cause)))?;
                let value = quoted(&absolute.to_string_lossy());
                if !seen.insert(absolute) {
                    return Err(self.error(key, Error::in_file(&path, "this file is named twice")));
                }
                values.push(value);
                digests.push(digest);
            }
            paths.push(path);
        }
        let value = if values.len() == 1 { values.concat() } else { format!("[{}]", values.join(", ")) };
        self.settings.0.push(Setting {
            key: key.into(),
            value,
            digest: Some(digests.join(" plus ")),
            is_default: false,
        });
        Ok(paths)
    }

    /// The series in memory that `key` stands for, if the job has any.
    pub fn arrays(&mut self, key: &str) -> Option<Arc<Arrays>> {
        let arrays = self.document.arrays.clone()?;
        let digest = Some(format!("arrays with the digest {:016x}", arrays.digest()));
        self.settings.0.push(Setting { key: key.into(), value: quoted(Arrays::NAME), digest, is_default: false });
        Some(arrays)
    }

    /// The resolved job, unless the file has a key that nothing asked for. The `unused` sections
    /// are checked like any other, but left out of it.
    pub fn finish(&mut self, unused: &[&str]) -> Result<Settings> {
        let is_within = |key: &str, section: &str| key.strip_prefix(section).is_some_and(|rest| rest.starts_with('.'));
        for (key, entry) in &self.document.entries {
            let holds_known_keys = self.known.iter().any(|known| is_within(known, key));
            if self.known.contains(key) || (entry.value == Value::Section && holds_known_keys) {
                continue;
            }
            if holds_known_keys {
                return Err(self.wrong_type(key, &format!("a section [{key}]"), &entry.value));
            }
            let what = if entry.value == Value::Section { "section" } else { "key" };
            return Err(self
                .error(key, format!("unknown {what}; the nearest known one is {}", self.nearest(key, &entry.value))));
        }
        self.settings.0.retain(|setting| !unused.iter().any(|section| is_within(&setting.key, section)));
        Ok(std::mem::take(&mut self.settings))
    }

    /// A known key that is spelt like `key`, or that has its name in another section.
    fn nearest(&self, key: &str, value: &Value) -> &str {
        let key: String = key.to_lowercase().chars().take(80).collect();
        let name = |key: &str| key.rsplit('.').next().unwrap_or_default().to_string();
        let distance = |known: &&str| {
            3 * strsim::osa_distance(&name(known), &name(&key)) + strsim::osa_distance(known, &key).min(8)
        };
        let sections = self.known.iter().flat_map(|known| known.match_indices('.').map(|dot| &known[..dot.0]));
        let nearest = match value {
            Value::Section => sections.min_by_key(distance),
            _ => self.known.iter().map(String::as_str).min_by_key(distance),
        };
        nearest.unwrap_or_default()
    }
}

/// The values that a parameter may take. An amplitude `may_vanish` where it is injected.
pub fn limits(parameter: &Parameter, may_vanish: bool) -> Limits {
    let [low, high] = parameter.limits;
    if parameter.is_amplitude && may_vanish { 0.0..=high } else { low..=high }
}

/// Letter case, and spaces or underscores for hyphens, make no difference to a name.
pub fn is_spelling_of(given: &str, name: &str) -> bool {
    let plain = |text: &str| text.trim().to_lowercase().replace(['_', ' '], "-");
    plain(given) == plain(name)
}

pub fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

pub fn list(values: &[f64]) -> String {
    format!("[{}]", values.iter().map(|&value| exact(value)).collect::<Vec<_>>().join(", "))
}

/// A digest covers no more of a file than this.
pub const DIGESTED_BYTES: u64 = 1 << 26;

/// The absolute path of a file, and a digest of its length and its first bytes.
fn locate(path: &std::path::Path) -> std::io::Result<(PathBuf, String)> {
    let file = std::fs::File::open(path)?;
    let mut bytes = Vec::new();
    let length = file.metadata()?.len();
    file.take(DIGESTED_BYTES).read_to_end(&mut bytes)?;
    let digest = xxhash_rust::xxh3::xxh3_64_with_seed(&bytes, length);
    Ok((path.canonicalize()?, format!("a file with the digest {digest:016x}")))
}
