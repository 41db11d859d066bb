//! What a folder's journal says has been done, and the writer that adds to it.

use std::collections::{BTreeMap, HashMap};
use std::fs::{File, OpenOptions};
use std::io::{ErrorKind, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use super::journal::{self, Record};
use super::lease::Lease;
use crate::error::{Error, Result};

const FILE_NAME: &str = "journal";

#[derive(Clone, Debug)]
pub struct Failure {
    pub description: String,
    pub cause: String,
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
    /// What the last run said that the folder is for.
    pub study: Option<String>,
    pub outcomes: HashMap<Vec<u8>, Vec<u8>>,
    /// Tasks that failed in the last run. A run tries each task once.
    pub failures: BTreeMap<Vec<u8>, Failure>,
    /// The planned cost and the measured seconds of each finished task.
    pub times: Vec<(f64, f64)>,
    pub plan: Option<Plan>,
    /// Whether the last run did all its work and wrote its results.
    pub is_closed: bool,
    /// Byte ranges that could not be read.
    pub damage: Vec<Range<usize>>,
    end: usize,
}

impl History {
    /// Reads the journal of `folder` without changing it. A missing journal is an empty one.
    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(FILE_NAME);
        let bytes = match std::fs::read(&path) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => Vec::new(),
            other => other.map_err(|cause| Error::in_file(&path, cause))?,
        };
        let contents = journal::read(&bytes).map_err(|cause| Error::in_file(&path, cause))?;
        let mut history = Self { damage: contents.damage, end: contents.end, ..Self::default() };
        contents.records.into_iter().for_each(|record| history.apply(record));
        Ok(history)
    }

    fn apply(&mut self, record: Record) {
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
                self.outcomes.insert(task, outcome);
                self.times.push((cost, seconds));
                self.plan.iter_mut().for_each(|plan| plan.finished += 1);
            }
            Record::Failed { task, description, cause } => {
                self.failures.insert(task, Failure { description, cause });
            }
        }
    }

    /// At the pace of the latest plan so far.
    pub fn seconds_left(&self) -> Option<f64> {
        let plan = self.plan.filter(|plan| plan.finished > 0)?;
        Some(
            (unix_time() - plan.began).max(0.0) * plan.missing.saturating_sub(plan.finished) as f64
                / plan.finished as f64,
        )
    }
}

fn unix_time() -> f64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64()
}

/// The journal of a folder that this process holds.
pub struct Ledger {
    pub history: History,
    /// Tasks that this run has finished.
    pub computed: usize,
    path: PathBuf,
    file: File,
    pending: Vec<u8>,
    /// When the oldest record that is not yet on the disk itself was written.
    unsynced_since: Option<Instant>,
    lease: Lease,
}

impl Ledger {
    /// Goes on from `history`, which was read under `lease`.
    pub fn open(folder: &Path, lease: Lease, history: History, study: &str) -> Result<Self> {
        let path = folder.join(FILE_NAME);
        for Range { start, end } in &history.damage {
            tracing::warn!(
                "{}: bytes {start} to {end} are damaged; any task recorded there is computed again",
                path.display()
            );
        }
        if !history.damage.is_empty() {
            Self::repair(&path).map_err(|cause| Error::writing(&path, cause))?;
            return Self::open(folder, lease, History::read(folder)?, study);
        }
        let file = OpenOptions::new().create(true).append(true).open(&path);
        let file = file
            .and_then(|file| file.set_len(history.end as u64).map(|()| file))
            .map_err(|cause| Error::writing(&path, cause))?;
        let pending = if history.end == 0 { journal::header() } else { Vec::new() };
        let mut ledger = Self { history, computed: 0, path, file, pending, unsynced_since: None, lease };
        ledger.record(Record::Study(study.into()));
        ledger.sync()?;
        Ok(ledger)
    }

    /// Replaces the journal by its valid records, and keeps the damaged one beside it.
    fn repair(path: &Path) -> std::io::Result<()> {
        let damaged = std::fs::read(path)?;
        let mut sound = journal::header();
        let contents = journal::read(&damaged).map_err(std::io::Error::other)?;
        contents.records.iter().for_each(|record| journal::append(record, &mut sound));
        crate::atomic::write(&path.with_extension("damaged"), &damaged)?;
        crate::atomic::write(path, &sound)
    }

    /// Whether this run still has to try `task`.
    pub fn is_open(&self, task: &[u8]) -> bool {
        !self.history.outcomes.contains_key(task) && !self.history.failures.contains_key(task)
    }

    /// The failures of this run.
    pub fn failures(&self) -> impl Iterator<Item = &Failure> {
        self.history.failures.values()
    }

    /// Notes that all work is done and the results are written.
    pub fn close(&mut self) -> Result<()> {
        self.record(Record::Closed);
        self.sync()
    }

    pub(super) fn plan(&mut self, total: usize, missing: usize) -> Result<()> {
        self.record(Record::Plan { total, missing, time: unix_time() });
        self.write()
    }

    pub(super) fn finish(&mut self, task: &[u8], outcome: Vec<u8>, cost: f64, seconds: f64) {
        self.computed += 1;
        self.record(Record::Finished { task: task.to_vec(), outcome, cost, seconds });
    }

    pub(super) fn fail(&mut self, task: &[u8], description: String, cause: String) {
        tracing::warn!("{description} failed: {cause}");
        self.record(Record::Failed { task: task.to_vec(), description, cause });
    }

    fn record(&mut self, record: Record) {
        journal::append(&record, &mut self.pending);
        self.history.apply(record);
    }

    /// Hands new records to the system, where they survive a kill. Within a second they are on
    /// the disk, where they survive the node.
    pub(super) fn write(&mut self) -> Result<()> {
        if !self.pending.is_empty() {
            self.lease.check()?;
            if let Err(cause) = self.file.write_all(&self.pending) {
                // If this fails too, the next run drops the torn tail.
                let _ = self.file.set_len(self.history.end as u64);
                return Err(self.cannot_write(&cause));
            }
            self.history.end += self.pending.len();
            self.pending.clear();
            self.unsynced_since.get_or_insert_with(Instant::now);
        }
        if self.unsynced_since.is_some_and(|since| since.elapsed() > Duration::from_secs(1)) {
            self.sync()?;
        }
        Ok(())
    }

    pub(super) fn sync(&mut self) -> Result<()> {
        self.unsynced_since = None;
        self.write()?;
        self.file.sync_data().map_err(|cause| self.cannot_write(&cause))
    }

    fn cannot_write(&self, cause: &std::io::Error) -> Error {
        Error::writing(
            &self.path,
            format!("{cause}. What it holds is intact: make room, and run the same command again"),
        )
    }
}
