//! The tasks of a study of one data set.

use serde::{Deserialize, Serialize};

use super::evidence::{Case, Saving};
use super::{Step, TaskContext};
use crate::data::Spectra;
use crate::engine::{Checkpoint, Halt, named};
use crate::inference::{DataKind, Goal, OrderChain, OrderModels, OrderResult};
use crate::job::{Job, ModelChoice};
use crate::random;

/// Posterior draws to keep in each chain.
const DRAWS: usize = 128;

/// What the coordinator sends with each of them.
#[derive(Serialize, Deserialize)]
pub struct Input {
    pub spectra: Spectra,
    pub kind: DataKind,
}

impl Input {
    fn case<'a>(&'a self, job: &'a Job) -> Case<'a> {
        let identity = job.grid.origin().identity();
        Case { job, noise: job.noise.clone(), data: &self.spectra, purpose: "analysis".into(), identity }
    }
}

impl TaskContext {
    /// The encoded result of `step`.
    pub(super) fn take_step(&self, step: &Step, input: &Input, checkpoint: &mut Checkpoint) -> Result<Vec<u8>, Halt> {
        let job_with = |model: &ModelChoice| self.job.with_model(model);
        Ok(match step {
            Step::Evidence { model, with_signal, tolerance } => {
                let goal = tolerance.map_or(Goal::FirstLook, Goal::Evidence);
                let draws = if tolerance.is_some() { DRAWS } else { 0 };
                let job = job_with(model)?;
                named::encode(&input.case(&job).estimate(&[*with_signal], goal, draws, Saving::alone(checkpoint))?[0])
            }
            Step::Verdict { model, comparison } => {
                named::encode(&input.case(&job_with(model)?).verdict(comparison, input.kind, true))
            }
            Step::OrderChain { number } => named::encode(&self.sample_orders(*number, &input.spectra, checkpoint)?),
        })
    }

    fn sample_orders(&self, number: usize, data: &Spectra, checkpoint: &mut Checkpoint) -> Result<OrderResult, Halt> {
        let job = &self.job;
        let noise = job.noise.model(&data.centres());
        let spline = noise.as_curves().ok_or("this noise model has no knots".to_string())?;
        let mut stream = random::stream(job.seed, &format!("order {number}"), &[]);
        let mut models = OrderModels::new(spline, data, &job.order, &mut stream);
        let mut chain = checkpoint.resume().unwrap_or_else(|| OrderChain::new(&mut models, stream));
        loop {
            if let Some(result) = chain.step(&mut models).map_err(Halt::Refused)? {
                return Ok(result);
            }
            checkpoint.offer(&chain, || format!("{} of {} sweeps", chain.sweeps, job.order.sweeps))?;
        }
    }
}
