//! What a folder's journal says has been done.

use std::collections::{BTreeMap, HashMap};
use std::io::ErrorKind;
use std::ops::Range;
use std::path::Path;
use std::time::SystemTime;

use super::format::{self, Record};
use crate::error::{Error, Result};

pub const FILE_NAME: &str = "journal";

/// A task that is not finished.
#[derive(Clone, Debug)]
pub struct Note {
    pub description: String,
    /// Why it failed, or how far it has come.
    pub text: String,
}

/// The tasks that the latest run has planned, and how far they have come.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub total: usize,
    pub missing: usize,
    /// Finished since the plan was made, at the Unix time `began`.
    pub finished: usize,
    pub began: f64,
}

/// The records of a journal, summed up.
#[derive(Default)]
pub struct History {
    /// Whether it has format version 1, whose tasks and outcomes are in bincode.
    pub is_version_1: bool,
    /// What the last run said that the folder is for.
    pub study: Option<String>,
    pub outcomes: HashMap<Vec<u8>, Vec<u8>>,
    /// Tasks that failed in the last run. A run tries each task once.
    pub failures: BTreeMap<Vec<u8>, Note>,
    /// Unfinished tasks whose state is saved.
    pub saved: BTreeMap<Vec<u8>, Note>,
    /// How often a task has finished or saved a new state, in all runs.
    pub advances: usize,
    /// The planned cost and the measured seconds of each finished task.
    pub times: Vec<(f64, f64)>,
    pub plan: Option<Plan>,
    /// Whether the last run did all its work and wrote its results.
    pub is_closed: bool,
    /// Byte ranges that could not be read.
    pub damage: Vec<Range<usize>>,
    pub(super) end: usize,
}

impl History {
    /// Reads the journal of `folder` without changing it. A missing journal is an empty one.
    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(FILE_NAME);
        let bytes = match std::fs::read(&path) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => Vec::new(),
            other => other.map_err(|cause| Error::in_file(&path, cause))?,
        };
        let contents = format::read(&bytes).map_err(|cause| Error::in_file(&path, cause))?;
        let mut history =
            Self { is_version_1: contents.is_version_1, damage: contents.damage, end: contents.end, ..Self::default() };
        contents.records.into_iter().for_each(|record| history.apply(record));
        Ok(history)
    }

    pub(super) fn apply(&mut self, record: Record) {
        match record {
            Record::Study(study) => {
                self.study = Some(study);
                self.is_closed = false;
                self.failures.clear();
            }
            Record::Closed => self.is_closed = true,
            Record::Plan { total, missing, time } => {
                self.plan = Some(Plan { total, missing, finished: 0, began: time })
            }
            Record::Finished { task, outcome, cost, seconds } => {
                self.failures.remove(&task);
                self.saved.remove(&task);
                self.outcomes.insert(task, outcome);
                self.advances += 1;
                self.times.push((cost, seconds));
                self.plan.iter_mut().for_each(|plan| plan.finished += 1);
            }
            Record::Failed { task, description, cause } => {
                self.saved.remove(&task);
                self.failures.insert(task, Note { description, text: cause });
            }
            Record::Saved { task, description, progress } => {
                self.advances += 1;
                self.saved.insert(task, Note { description, text: progress });
            }
        }
    }

    /// Whether there is anything that a run with other settings must not mix with its own.
    pub fn holds_work(&self) -> bool {
        self.advances > 0 || !self.damage.is_empty()
    }

    /// At the pace of the latest plan so far.
    pub fn seconds_left(&self) -> Option<f64> {
        let plan = self.plan.filter(|plan| plan.finished > 0)?;
        let left = plan.missing.saturating_sub(plan.finished);
        Some((unix_time() - plan.began).max(0.0) * left as f64 / plan.finished as f64)
    }
}

pub fn unix_time() -> f64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64()
}
