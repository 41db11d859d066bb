//! Hands a study's tasks to the engine, and reads their results back from the journal.

use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::xxh3_64;

use crate::base::error::{Error, Result};
use crate::engine::{Cluster, Costing, Engine, Journal, Progress, Stage, Stop, StopReason, named};
use crate::fit::{Approximation, EvidenceSource};
use crate::job::{DataFile, Job, Point};
use crate::sampler::Evidence;
use crate::task::steps::{Approximate, Input, Integrate, Step};
use crate::task::{AnyStep, Dataset, PointResult, PointTask, Remedies, Task, TaskContext};

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// Every task is done.
    Complete,
    /// A signal or the time limit came first. The same run again goes on from there.
    Stopped,
    /// Some tasks failed, and the same run again tries them again; or the time limit came before
    /// any task had finished or saved its state.
    Failed,
}

/// Why a study in stages has no result.
pub enum Unfinished {
    /// A task failed, or the run was stopped first. The [ending](Runner::ending) says which.
    Undone,
    Error(Error),
}

impl From<Error> for Unfinished {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

/// The result of some stages, or none if they were left undone.
pub fn if_done<T>(result: Result<T, Unfinished>) -> Result<Option<T>> {
    match result {
        Ok(value) => Ok(Some(value)),
        Err(Unfinished::Undone) => Ok(None),
        Err(Unfinished::Error(error)) => Err(error),
    }
}

pub struct Runner<'a> {
    pub context: Arc<TaskContext>,
    engine: Engine<'a>,
    watch: &'a mut dyn FnMut(Progress),
    /// The encoded [`Input`], once a study has read its data.
    input: Vec<u8>,
}

impl<'a> Runner<'a> {
    pub fn new(
        job: &Job,
        cluster: &'a mut Cluster,
        journal: &'a mut Journal,
        stop: Stop,
        watch: &'a mut dyn FnMut(Progress),
    ) -> Result<Self> {
        let context = TaskContext::new(job);
        let engine = Engine::new(cluster, &Arc::clone(&context).work(), &context.setup(), journal, stop)?;
        Ok(Self { context, engine, watch, input: Vec::new() })
    }

    /// The result of each of `tasks`, or none where it failed or the run was stopped first.
    pub fn points(&mut self, tasks: &[PointTask]) -> Result<Vec<Option<PointResult>>> {
        self.run(&Vec::from_iter(tasks.iter().cloned().map(Task::AtPoint)))
    }

    /// The same for the `task` with each number below `count`. It shows their results to `visit` in order, one at a time.
    pub fn each_point(
        &mut self,
        count: usize,
        task: &dyn Fn(usize) -> PointTask,
        visit: impl FnMut(usize, Option<PointResult>),
    ) -> Result<()> {
        self.each(count, &|number| Task::AtPoint(task(number)), visit)
    }

    /// The outcome of `work` that is no task, unless the run was stopped first.
    pub fn unless_stopped<T: Send + 'static>(&mut self, work: fn(&Job) -> T) -> Result<Option<T>> {
        let context = Arc::clone(&self.context);
        self.engine.unless_stopped(move || work(&context.job))
    }

    /// For a bad fit at `point`, unless the run was stopped first.
    pub fn remedies(&mut self, point: &Point) -> Result<Option<Remedies>> {
        Ok(self.run(&[Task::Remedies { point: point.clone() }])?.remove(0))
    }

    /// The one data set of a study. A lone task goes to the coordinator's own thread, so no other rank opens the file.
    /// A file may be cut `in_segments` that the job does not ask for.
    pub fn dataset(&mut self, in_segments: bool) -> Result<Dataset, Unfinished> {
        let stamp = self.context.job.data.as_ref().and_then(DataFile::stamp);
        let dataset: Dataset = self.run(&[Task::Data { stamp, in_segments }])?.remove(0).ok_or(Unfinished::Undone)?;
        self.input = named::encode(&Input { spectra: dataset.spectra.clone(), kind: dataset.kind });
        Ok(dataset)
    }

    /// The outcomes of `steps` on [that data set](Self::dataset).
    pub fn steps<S: Step + Into<AnyStep>>(
        &mut self,
        steps: impl IntoIterator<Item = S>,
    ) -> Result<Vec<S::Outcome>, Unfinished> {
        let digest = xxh3_64(&self.input);
        let tasks: Vec<Task> = steps.into_iter().map(|step| Task::OnData { digest, step: step.into() }).collect();
        self.run(&tasks)?.into_iter().collect::<Option<_>>().ok_or(Unfinished::Undone)
    }

    pub fn step<S: Step + Into<AnyStep>>(&mut self, step: S) -> Result<S::Outcome, Unfinished> {
        Ok(self.steps([step])?.remove(0))
    }

    /// The outcome of a `step` on that data set that only an earlier release took, if the journal holds it.
    pub fn earlier<T: DeserializeOwned>(&self, step: impl Serialize) -> Result<Option<T>> {
        #[derive(Serialize)]
        #[serde(rename_all = "snake_case")]
        enum EarlierTask<S> {
            OnData { digest: u64, step: S },
        }
        self.outcome(&named::encode(&EarlierTask::OnData { digest: xxh3_64(&self.input), step }))
    }

    fn outcome<T: DeserializeOwned>(&self, name: &[u8]) -> Result<Option<T>> {
        let outcome = self.engine.journal.outcome(name)?.map(|bytes| named::decode(&bytes)).transpose();
        outcome.map_err(|cause| Error::Failure(format!("a result in the journal cannot be read: {cause}")))
    }

    /// The outcome of each of `tasks`, or none where it failed or the run was stopped first.
    pub fn run<T: DeserializeOwned>(&mut self, tasks: &[Task]) -> Result<Vec<Option<T>>> {
        let mut results = Vec::new();
        self.each(tasks.len(), &|number| tasks[number].clone(), |_, result| results.push(result))?;
        Ok(results)
    }

    fn each<T: DeserializeOwned>(
        &mut self,
        count: usize,
        task: &dyn Fn(usize) -> Task,
        mut visit: impl FnMut(usize, Option<T>),
    ) -> Result<()> {
        let describe = |task: &[u8]| {
            named::decode::<Task>(task).map_or_else(|cause| cause, |task| task.describe(&self.context.job))
        };
        let name = |number| named::encode(&task(number));
        let costs = |numbers: &[usize]| -> Costing {
            let context = Arc::clone(&self.context);
            let tasks: Vec<Task> = numbers.iter().map(|&number| task(number)).collect();
            Box::new(move || tasks.iter().map(|task| context.cost(task)).collect())
        };
        self.engine
            .run(&Stage { count, task: &name, costs: &costs, input: &self.input, describe: &describe }, self.watch)?;
        for number in 0..count {
            visit(number, self.outcome(&name(number))?);
        }
        Ok(())
    }

    /// How the run ended, and what the user must know about that.
    pub fn ending(self) -> (Ending, Vec<String>) {
        let journal = &self.engine.journal;
        let failures: Vec<_> = journal.failures().collect();
        let mut notes: Vec<String> =
            failures.iter().take(5).map(|f| format!("{} failed: {}", f.description, f.text)).collect();
        if !failures.is_empty() {
            let count = failures.len();
            notes.push(format!(
                "{count} task(s) failed and are missing from the tables. The same command tries them again."
            ));
        }
        let ending = match self.engine.stopped {
            None if failures.is_empty() => Ending::Complete,
            None => Ending::Failed,
            Some(StopReason::TimeLimit) if !journal.has_advanced() => {
                let note = "The time limit came before one task had finished or could be saved, so running again would not help: raise the limit.";
                notes.push(note.into());
                Ending::Failed
            }
            Some(_) => {
                notes.push(format!(
                    "Stopped early, after {} task(s) and with {} more saved part-way: the results are partial. Run the same command again to go on.",
                    journal.computed,
                    journal.history.saved.len(),
                ));
                Ending::Stopped
            }
        };
        (ending, notes)
    }
}

/// On the one data set of a study, each evidence is a task.
impl EvidenceSource for Runner<'_> {
    type Halt = Unfinished;

    fn approximate(&mut self, requests: Vec<Approximate>) -> Result<Vec<Approximation>, Unfinished> {
        self.steps(requests)
    }

    fn integrate(&mut self, requests: Vec<Integrate>) -> Result<Vec<Option<Evidence>>, Unfinished> {
        self.steps(requests)
    }
}
