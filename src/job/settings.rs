//! The resolved job: every key with its final value, as a job file and as a folder's identity.

use std::collections::BTreeMap;
use std::fmt;

/// Keys that choose which tasks to run or how to show them, and change no task's outcome.
const NOT_PHYSICS: [&str; 10] = [
    "title",
    "scan.",
    "grid.",
    "refine.",
    "evidence.threshold",
    "evidence.ladder",
    "evidence.free_form",
    "realizations.per_point",
    "realizations.noise_only",
    "realizations.from_prior",
];

#[derive(Clone, Debug)]
pub struct Setting {
    pub key: String,
    /// As TOML.
    pub value: String,
    /// For a file, a digest of its contents, which stands for it when studies are compared.
    pub digest: Option<String>,
    pub is_default: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Settings(pub Vec<Setting>);

impl Settings {
    /// Changes the value of `key`, if it has one.
    pub fn amend(&mut self, key: &str, value: String) {
        if let Some(setting) = self.0.iter_mut().find(|setting| setting.key == key) {
            setting.value = value;
        }
    }

    fn physics(&self) -> impl Iterator<Item = (&Setting, &String)> {
        let matters = |setting: &&Setting| !NOT_PHYSICS.iter().any(|prefix| setting.key.starts_with(prefix));
        self.0.iter().filter(matters).map(|setting| (setting, setting.digest.as_ref().unwrap_or(&setting.value)))
    }

    /// What two runs must agree on to share a folder.
    pub fn identity(&self) -> BTreeMap<String, String> {
        self.physics().map(|(setting, value)| (setting.key.clone(), value.clone())).collect()
    }

    /// In words, each key in which these settings differ from a `stored` identity.
    ///
    /// A key that the stored one lacks may be newer than it, and then its default is no difference.
    pub fn differences(&self, stored: &BTreeMap<String, String>) -> Vec<String> {
        let changed = self.physics().filter_map(|(Setting { key, is_default, .. }, now)| match stored.get(key) {
            Some(before) if before != now => Some(format!("{key} was {before}, and is now {now}")),
            None if !is_default => Some(format!("{key} was not set, and is now {now}")),
            _ => None,
        });
        let identity = self.identity();
        let dropped = stored.iter().filter(|(key, _)| !identity.contains_key(*key));
        changed.chain(dropped.map(|(key, before)| format!("{key} was {before}, and is now not set"))).collect()
    }
}

impl fmt::Display for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let section_of = |setting: &Setting| setting.key.rsplit_once('.').unwrap_or_default().0.to_string();
        let first_of: Vec<String> = self.0.iter().map(section_of).collect();
        // TOML allows each section only once.
        let mut settings: Vec<&Setting> = self.0.iter().collect();
        settings.sort_by_cached_key(|setting| first_of.iter().position(|section| *section == section_of(setting)));
        let mut current = "";
        for Setting { key, value, .. } in settings {
            let (section, name) = key.rsplit_once('.').unwrap_or(("", key));
            if section != current {
                writeln!(f, "\n[{section}]")?;
                current = section;
            }
            writeln!(f, "{name} = {value}")?;
        }
        Ok(())
    }
}
