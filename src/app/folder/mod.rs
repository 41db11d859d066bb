//! An output folder, which belongs to one study and to one run at a time.

mod fingerprint;
mod version_1;

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};
use crate::engine::{History, Journal, Lease};
use crate::job::{CLEANING, Job, Study};
use fingerprint::Fingerprint;

/// A second copy of what the journal says that the folder is for.
const IDENTITY_FILE: &str = "study.json";
const IDENTITY_VERSION: u32 = 2;

#[derive(Serialize, Deserialize)]
struct Identity {
    format_version: u32,
    command: String,
    settings: BTreeMap<String, String>,
    /// By the key that names each. Version 1 has none.
    #[serde(default)]
    templates: BTreeMap<String, Fingerprint>,
}

impl Identity {
    fn of(job: &Job) -> Self {
        Self {
            format_version: IDENTITY_VERSION,
            command: job.study.name().into(),
            settings: job.settings.identity(),
            templates: fingerprint::of_templates(job),
        }
    }

    fn stored(path: &Path, history: &History) -> Option<Self> {
        let text = history.study.clone().or_else(|| std::fs::read_to_string(path.join(IDENTITY_FILE)).ok())?;
        serde_json::from_str(&text).ok()
    }

    /// Fails with the reason why `job` is another study.
    fn admit(&self, job: &Job, history: &History) -> Result<(), String> {
        if self.format_version > IDENTITY_VERSION {
            return Err(format!("its {IDENTITY_FILE} has format version {}: use a newer sgwb.", self.format_version));
        }
        if self.command != job.study.name() {
            return Err(format!("this folder holds the results of `sgwb {}`.", self.command));
        }
        let mut differences = job.settings.differences(&self.settings);
        if differences.is_empty() {
            differences = fingerprint::differences(job, &self.templates, history);
        }
        if !differences.is_empty() {
            return Err(format!("this folder holds a study with other physics:\n  {}", differences.join("\n  ")));
        }
        Ok(())
    }
}

/// The HDF5 file of a study.
pub fn result_file_name(study: Study) -> &'static str {
    match study {
        Study::Map => "map.h5",
        Study::Realizations => "realizations.h5",
        Study::Simulate => "simulation.h5",
        Study::Analyze => "analysis.h5",
        Study::Order => "order.h5",
        Study::Sensitivity => "sensitivity.h5",
        Study::Scan => "scan.h5",
        Study::Compare => "compare.h5",
    }
}

/// Takes the folder at `path` for `job`, unless it holds another study. Then nothing in it is changed.
/// Returns its journal, and the job [as it goes on there](Job::continuing).
pub fn claim(path: &Path, job: &Job) -> Result<(Journal, Job)> {
    let mut job = job.clone();
    if !path.exists() {
        job.admitted()?;
    }
    let lease = Lease::acquire(path)?;
    let history = History::read(path)?;
    // A run that was refused its data, or stopped at once, has left nothing to protect.
    if history.holds_work() || Study::ALL.iter().any(|&study| path.join(result_file_name(study)).exists()) {
        let refuse = |cause: String| {
            Error::in_file(path, format!("{cause}\nNothing was changed. Choose another --out, or remove this folder."))
        };
        let unknown = || refuse(format!("this folder holds results, but no {IDENTITY_FILE} to say of which study."));
        let mut stored = Identity::stored(path, &history).ok_or_else(unknown)?;
        if stored.format_version == 1 {
            // In those days nothing was removed from a series.
            let has_key = |key: &&str| job.settings.identity().contains_key(*key);
            stored.settings.extend(CLEANING.into_iter().filter(has_key).map(|key| (key.into(), "false".into())));
        }
        if stored.command == job.study.name() {
            job.complete(&mut stored.settings);
            job = job.continuing(&stored.settings)?;
        }
        job.admitted()?;
        stored.admit(&job, &history).map_err(refuse)?;
    }
    job.admitted()?;
    let identity = serde_json::to_string_pretty(&Identity::of(&job)).expect("text always encodes") + "\n";
    let file = path.join(IDENTITY_FILE);
    if !std::fs::read_to_string(&file).is_ok_and(|old| old == identity) {
        crate::base::atomic::write(&file, identity.as_bytes()).map_err(|cause| Error::writing(&file, cause))?;
    }
    let journal =
        Journal::open(path, lease, history, &identity, &|task, outcome| version_1::migrate(&job, task, outcome))?;
    Ok((journal, job))
}

/// The command whose results are in the folder at `path`.
pub fn command(path: &Path, history: &History) -> Option<String> {
    Identity::stored(path, history).map(|identity| identity.command)
}
