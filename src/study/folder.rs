//! An output folder, which belongs to one study and to one run at a time.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::engine::{History, Lease, Ledger};
use crate::error::{Error, Result};
use crate::job::{Job, Study};

/// A second copy of what the journal says that the folder is for.
const IDENTITY_FILE: &str = "study.json";

#[derive(Serialize, Deserialize)]
struct Identity {
    format_version: u32,
    command: String,
    settings: BTreeMap<String, String>,
}

/// The HDF5 file of a study.
pub fn archive_name(study: Study) -> &'static str {
    match study {
        Study::Map => "map.h5",
        Study::Realizations => "realizations.h5",
        Study::Simulate => "simulation.h5",
        Study::Analyze => "analysis.h5",
        Study::Order => "order.h5",
        Study::Sensitivity => "sensitivity.h5",
    }
}

pub struct Folder {
    pub ledger: Ledger,
}

impl Folder {
    /// Takes the folder for `job`, unless it holds another study. Then nothing in it is changed.
    pub fn claim(path: &Path, job: &Job) -> Result<Self> {
        let lease = Lease::acquire(path)?;
        let history = History::read(path)?;
        // A run that was refused its data, or stopped at once, has left nothing to protect.
        let has_files = Study::ALL.iter().any(|&study| path.join(archive_name(study)).exists());
        let has_results = has_files || !history.outcomes.is_empty() || !history.damage.is_empty();
        let stored = stored_identity(path, &history).filter(|_| has_results);
        let refuse = |cause: String| {
            Err(Error::in_file(
                path,
                format!("{cause}\nNothing was changed. Choose another --out, or remove this folder."),
            ))
        };
        match &stored {
            Some(stored) if stored.command != job.study.name() => {
                return refuse(format!("this folder holds the results of `sgwb {}`.", stored.command));
            }
            Some(stored) => {
                let differences = job.settings.differences(&stored.settings);
                if !differences.is_empty() {
                    return refuse(format!(
                        "this folder holds a study with other physics:\n  {}",
                        differences.join("\n  ")
                    ));
                }
            }
            None if has_results => {
                return refuse(format!("this folder holds results, but no {IDENTITY_FILE} to say of which study."));
            }
            None => {}
        }
        let identity =
            Identity { format_version: 1, command: job.study.name().into(), settings: job.settings.identity() };
        let identity = serde_json::to_string_pretty(&identity).expect("text always encodes") + "\n";
        let file = path.join(IDENTITY_FILE);
        if !std::fs::read_to_string(&file).is_ok_and(|old| old == identity) {
            crate::atomic::write(&file, identity.as_bytes()).map_err(|cause| Error::writing(&file, cause))?;
        }
        Ok(Self { ledger: Ledger::open(path, lease, history, &identity)? })
    }

    /// The command whose results are in the folder at `path`.
    pub fn command(path: &Path, history: &History) -> Option<String> {
        stored_identity(path, history).map(|identity| identity.command)
    }
}

fn stored_identity(path: &Path, history: &History) -> Option<Identity> {
    serde_json::from_str(&history.study.clone().or_else(|| std::fs::read_to_string(path.join(IDENTITY_FILE)).ok())?)
        .ok()
}
