//! Hands a study's tasks to the engine, and reads their outcomes back from the journal.

use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use super::bench::Bench;
use super::tasks::{Finding, Task};
use super::{Findings, Folder};
use crate::engine::{Cluster, Engine, Planned, Progress, Stop, StopReason, wire};
use crate::error::{Error, Result};
use crate::job::Job;

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// Every task is done.
    Complete,
    /// A signal or the time limit came first. The same run again goes on from there.
    Stopped,
    /// Some tasks failed, and the same run again tries them again; or the time limit came before
    /// any task had finished.
    Failed,
}

/// Where and on what a study runs.
pub struct Context<'a> {
    pub folder: Folder,
    pub cluster: &'a mut Cluster,
    pub stop: Stop,
    pub watch: &'a mut dyn FnMut(Progress),
    /// Why work was left undone.
    pub stopped: Option<StopReason>,
}

impl Context<'_> {
    /// Runs a study that is one piece of work, unless a stop comes first.
    pub fn until_stopped(
        &mut self,
        job: &Job,
        study: impl FnOnce(&Job) -> Result<Findings> + Send + 'static,
    ) -> Result<Option<Findings>> {
        let (sender, receiver) = channel();
        let job = job.clone();
        std::thread::spawn(move || sender.send(study(&job)).is_ok());
        self.stopped = self.stop.reason();
        while self.stopped.is_none() {
            match receiver.recv_timeout(Duration::from_millis(20)) {
                Ok(findings) => return findings.map(Some),
                Err(RecvTimeoutError::Timeout) => self.stopped = self.stop.reason(),
                Err(RecvTimeoutError::Disconnected) => return Err(Error::Failure("the study panicked".into())),
            }
        }
        Ok(None)
    }

    /// How the run ended, and what the user must know about that.
    pub fn ending(&self) -> (Ending, Vec<String>) {
        let ledger = &self.folder.ledger;
        let failures: Vec<_> = ledger.failures().collect();
        let mut notes: Vec<String> =
            failures.iter().take(5).map(|f| format!("{} failed: {}", f.description, f.cause)).collect();
        if !failures.is_empty() {
            notes.push(format!(
                "{} task(s) failed and are missing from the tables. The same command tries them again.",
                failures.len()
            ));
        }
        let ending = match self.stopped {
            None if failures.is_empty() => Ending::Complete,
            None => Ending::Failed,
            Some(StopReason::TimeLimit) if ledger.computed == 0 => {
                notes.push("The time limit came before one task had finished, so running again would not help: raise the limit.".into());
                Ending::Failed
            }
            Some(_) => {
                notes.push(format!(
                    "Stopped early, after {} task(s): the results are partial. Run the same command again to go on.",
                    ledger.computed
                ));
                Ending::Stopped
            }
        };
        (ending, notes)
    }
}

pub struct Sweep<'a> {
    pub bench: Arc<Bench>,
    engine: Engine<'a>,
    watch: &'a mut dyn FnMut(Progress),
    stopped: &'a mut Option<StopReason>,
}

impl<'a> Sweep<'a> {
    pub fn new(job: &Job, context: &'a mut Context) -> Result<Self> {
        for name in &job.grid.overruled {
            tracing::warn!("injection.signal.{name} is not used: the default grid varies it. grid.{name} sets it.");
        }
        let bench = Bench::new(job);
        let Context { folder, cluster, stop, watch, stopped } = context;
        let engine =
            Engine::new(cluster, &Arc::clone(&bench).work(), &bench.setup(), &mut folder.ledger, stop.clone())?;
        Ok(Self { bench, engine, watch: *watch, stopped })
    }

    /// The finding of each task, or none where it failed or the run was stopped first.
    pub fn run(&mut self, tasks: &[Task]) -> Result<Vec<Option<Finding>>> {
        let plan = |task: &Task| {
            let name = wire::encode(task);
            Planned { cost: if self.engine.ledger.is_open(&name) { self.bench.cost(task) } else { 0.0 }, task: name }
        };
        let plan: Vec<Planned> = tasks.iter().map(plan).collect();
        let describe =
            |task: &[u8]| wire::decode::<Task>(task).map_or_else(|cause| cause, |task| task.describe(&self.bench.job));
        self.engine.run(&plan, describe, self.watch)?;
        *self.stopped = self.engine.stopped;
        let outcomes = &self.engine.ledger.history.outcomes;
        let finding = |planned: &Planned| outcomes.get(&planned.task).map(|bytes| wire::decode(bytes)).transpose();
        plan.iter()
            .map(finding)
            .collect::<Result<_, _>>()
            .map_err(|cause| Error::Failure(format!("a result in the journal cannot be read: {cause}")))
    }
}
