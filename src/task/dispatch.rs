//! From the bytes of a task to the bytes of its outcome, which is all that the engine knows of either.

use std::sync::Arc;

use super::remedies::remedies_at;
use super::{Task, TaskContext};
use crate::base::error::{Error, Result};
use crate::engine::{Checkpoint, Halt, Work, named, wire};
use crate::job::{Job, Study};
use crate::model::Templates;

impl TaskContext {
    pub fn work(self: Arc<Self>) -> Work {
        Arc::new(move |task, input, checkpoint| self.compute(&named::decode(task)?, input, checkpoint))
    }

    /// What a worker needs to build the same context.
    pub fn setup(&self) -> Vec<u8> {
        wire::encode(&(self.job.study, self.job.to_string()))
    }

    pub fn compute(&self, task: &Task, input: &[u8], checkpoint: &mut Checkpoint) -> Result<Vec<u8>, Halt> {
        Ok(match task {
            Task::Data { in_segments, .. } => named::encode(&self.dataset(*in_segments, checkpoint)?),
            Task::OnData { step, .. } => step.compute(self, &named::decode(input)?, checkpoint)?,
            Task::Remedies { point } => named::encode(&remedies_at(self, point)?),
            Task::FromPrior { number } => named::encode(&self.rank(*number, checkpoint)?),
            Task::AtPoint(task) => named::encode(&task.compute(self, checkpoint)?),
        })
    }
}

/// The work of a worker rank, from the coordinator's [`TaskContext::setup`].
pub fn work_from_setup(setup: &[u8], templates: &Templates) -> Result<Work> {
    let (study, text): (Study, String) = wire::decode(setup).map_err(Error::Failure)?;
    Ok(TaskContext::new(&Job::for_worker(study, &text, templates)?).work())
}
