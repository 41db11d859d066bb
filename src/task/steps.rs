//! The tasks of a study of one data set. Each is a type, which says what it gives.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::TaskContext;
use super::case::Case;
use super::ledger::Ledger;
use super::remedies::{Remedies, Trials, remedies};
use super::starts::Kinship;
use crate::data::Spectra;
use crate::engine::{Checkpoint, Halt};
use crate::fit::{
    self, Approximation, Comparison, DataKind, Estimate, EvidenceSettings, Goal, OrderModels, OrderResult, Subject,
    UniformAmplitude, Verdict,
};
pub use crate::fit::{Approximate, Integrate};
use crate::model::{ModelChoice, ModelName, Role, wider};
use crate::numerics::random;
use crate::sampler::{Evidence, Route};

/// The evidence of an upper limit is needed only for its checks, to this standard error and within this many calls.
const LIMIT_TOLERANCE: f64 = 0.5;
const LIMIT_BUDGET: u64 = 10_000_000;
/// A wider signal must have these odds against noise alone.
const WIDER_ODDS: f64 = 30.0;
/// For its evidence, which is not quoted. A search that ends early loses some, and so errs toward the rivals.
const ROUGHLY: EvidenceSettings =
    EvidenceSettings { route: Route::Fitted, tolerance: 3.0, relative_tolerance: 0.1, budget: 100_000, draws: 0 };

/// What the coordinator sends with each step.
#[derive(Serialize, Deserialize)]
pub struct Input {
    pub spectra: Spectra,
    pub kind: DataKind,
}

impl Input {
    fn work<T>(&self, context: &TaskContext, checkpoint: &mut Checkpoint, work: impl FnOnce(&mut Case) -> T) -> T {
        let origin = context.job.grid.origin();
        let ledger = &mut Ledger::open(checkpoint);
        work(&mut Case::new(context, &origin, &self.spectra, Kinship::None, "analysis", ledger))
    }
}

/// The journal names a step by its fields, so none may be renamed.
pub trait Step {
    type Outcome: Serialize + DeserializeOwned;

    fn describe(&self) -> String;

    fn compute(&self, context: &TaskContext, input: &Input, checkpoint: &mut Checkpoint)
    -> Result<Self::Outcome, Halt>;
}

impl Step for Approximate {
    type Outcome = Approximation;

    fn describe(&self) -> String {
        format!("the peak of {}", self.model)
    }

    fn compute(
        &self,
        context: &TaskContext,
        input: &Input,
        checkpoint: &mut Checkpoint,
    ) -> Result<Approximation, Halt> {
        input.work(context, checkpoint, |case| case.approximation(self))
    }
}

impl Step for Integrate {
    type Outcome = Option<Evidence>;

    fn describe(&self) -> String {
        format!("the evidence for {}", self.model)
    }

    fn compute(
        &self,
        context: &TaskContext,
        input: &Input,
        checkpoint: &mut Checkpoint,
    ) -> Result<Self::Outcome, Halt> {
        input.work(context, checkpoint, |case| case.integral(self))
    }
}

/// The evidence of H0 or H1 with its posterior, by the job's own path. With no `tolerance` it is a first look.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sample {
    pub model: ModelChoice,
    pub with_signal: bool,
    pub tolerance: Option<f64>,
}

impl Sample {
    fn name(&self) -> ModelName {
        self.model.in_role(if self.with_signal { Role::H1 } else { Role::H0 })
    }
}

impl Step for Sample {
    type Outcome = Estimate;

    fn describe(&self) -> String {
        format!("{} {}", if self.tolerance.is_some() { "the evidence for" } else { "a first look at" }, self.name())
    }

    fn compute(&self, context: &TaskContext, input: &Input, checkpoint: &mut Checkpoint) -> Result<Estimate, Halt> {
        let settings = context.job.evidence;
        // Where the tolerance is lax, H0 or a compared model lies far behind, and nobody quotes its posterior.
        let is_own_h1 = self.with_signal && self.model.signal.is_none();
        let draws = |tolerance| if is_own_h1 || tolerance <= settings.tolerance { settings.draws } else { 0 };
        let goal = self.tolerance.map_or(Goal::FirstLook, Goal::Evidence);
        let draws = self.tolerance.map(draws);
        input.work(context, checkpoint, |case| {
            Ok(case.estimate(&[case.subject(&self.name())?], case.settings, goal, draws)??.remove(0))
        })
    }
}

/// The limit on Ω₀ under a prior that is uniform in it, or why there is none.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct UpperLimit {
    pub model: ModelChoice,
}

impl Step for UpperLimit {
    type Outcome = Result<f64, String>;

    fn describe(&self) -> String {
        format!("the upper limit under {}", self.model)
    }

    fn compute(
        &self,
        context: &TaskContext,
        input: &Input,
        checkpoint: &mut Checkpoint,
    ) -> Result<Self::Outcome, Halt> {
        let name = self.model.in_role(Role::H1);
        let model = context.model(&context.job.grid.origin(), &name)?;
        let signal = model.signal().ok_or("the model has no signal".to_string())?;
        let uniform =
            UniformAmplitude::new(signal, &input.spectra, &mut random::stream(context.job.seed, "upper limit", &[]));
        let hypothesis =
            context.tabulated(model.with(uniform.signal.clone()), &input.spectra).on(&input.spectra.centres());
        let amplitude = hypothesis.amplitude_of(signal.name).ok_or("the signal's amplitude is fixed".to_string())?;
        let estimates = input.work(context, checkpoint, |case| {
            let subject = Subject { hypothesis, ..case.subject(&name)? };
            let budget = case.settings.budget.min(LIMIT_BUDGET);
            let settings = EvidenceSettings { route: Route::Fitted, budget, ..case.settings };
            case.estimate(&[subject], settings, Goal::Evidence(LIMIT_TOLERANCE), Some(settings.draws))
        })?;
        Ok(estimates.and_then(|estimates| {
            let Estimate { chains, posterior_converged, evidence, .. } = &estimates[0];
            let has_failed = *posterior_converged == Some(false) || evidence.failed_check.is_some();
            match uniform.limit(chains.iter().flatten().map(|theta| theta[amplitude])) {
                None => Err("the prior holds shapes of the signal that the data cannot limit".into()),
                Some(_) if has_failed => Err("its posterior did not converge".into()),
                Some(limit) => Ok(limit),
            }
        }))
    }
}

/// A Bayes factor and its verdict under one of several models, to the default tolerance, as a point of a map has them.
/// That one fails is no reason to lose the others.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BayesFactor {
    pub model: ModelChoice,
    /// Even where B is below 1.
    #[serde(rename = "reports_rivals")]
    pub weighs_rivals: bool,
}

impl Step for BayesFactor {
    type Outcome = Result<(Comparison, Verdict), String>;

    fn describe(&self) -> String {
        format!("the Bayes factor under {}", self.model)
    }

    fn compute(
        &self,
        context: &TaskContext,
        input: &Input,
        checkpoint: &mut Checkpoint,
    ) -> Result<Self::Outcome, Halt> {
        let outcome = input.work(context, checkpoint, |case| {
            case.settings = EvidenceSettings::default().for_other_model();
            let compared = case.compare(&self.model)?;
            Ok((compared.comparison, case.verdict(&self.model, &compared, input.kind, self.weighs_rivals)?))
        });
        match outcome {
            Err(Halt::Failed(cause)) => Ok(Err(cause)),
            other => other.map(Ok),
        }
    }
}

/// Looks for a change with which a model that fits badly would fit.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TrialFits {
    pub model: ModelChoice,
}

impl Step for TrialFits {
    type Outcome = Remedies;

    fn describe(&self) -> String {
        "the search for a model that fits".into()
    }

    fn compute(&self, context: &TaskContext, input: &Input, _: &mut Checkpoint) -> Result<Remedies, Halt> {
        let model = context.model(&context.job.grid.origin(), &self.model.in_role(Role::H1))?;
        Ok(remedies(context, &model, &input.spectra, input.kind))
    }
}

/// Looks for a [wider signal](wider::TRIALS) that fits where the template does not, and that beats the noise-only rivals.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct WiderSignal {
    pub model: ModelChoice,
}

impl Step for WiderSignal {
    /// Its name.
    type Outcome = Option<String>;

    fn describe(&self) -> String {
        format!("the search for a signal that fits under {}", self.model)
    }

    fn compute(
        &self,
        context: &TaskContext,
        input: &Input,
        checkpoint: &mut Checkpoint,
    ) -> Result<Self::Outcome, Halt> {
        let model = |choice: &ModelChoice| context.model(&context.job.grid.origin(), &choice.in_role(Role::H1));
        let trials = Trials { context, model: &model(&self.model)?, data: &input.spectra, kind: input.kind };
        if trials.fits_with_a_wider_amplitude() {
            return Ok(None);
        }
        input.work(context, checkpoint, |case| {
            for name in wider::TRIALS {
                let choice = self.model.with_signal(name);
                if !trials.fits(&model(&choice)?) {
                    continue;
                }
                case.settings = ROUGHLY;
                let compared = case.compare(&choice)?;
                case.settings = EvidenceSettings::default();
                let verdict = case.verdict(&choice, &compared, input.kind, false)?;
                if verdict.good_fit() && verdict.shows_a_signal(WIDER_ODDS) {
                    return Ok(Some(name.into()));
                }
            }
            Ok(None)
        })
    }
}

/// One chain of reversible jump over the number of knots.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OrderChain {
    pub number: usize,
}

impl Step for OrderChain {
    type Outcome = OrderResult;

    fn describe(&self) -> String {
        format!("chain {}", self.number)
    }

    fn compute(&self, context: &TaskContext, input: &Input, checkpoint: &mut Checkpoint) -> Result<OrderResult, Halt> {
        let job = &context.job;
        let noise = job.model.noise.model(&input.spectra.centres());
        let spline = noise.as_curves().ok_or("this noise model has no knots".to_string())?;
        let mut stream = random::stream(job.seed, &format!("order {}", self.number), &[]);
        let mut models = OrderModels::new(spline, &input.spectra, &job.order, &mut stream);
        let mut chain = checkpoint.resume().unwrap_or_else(|| fit::OrderChain::new(&mut models, stream));
        loop {
            if let Some(result) = chain.step(&mut models).map_err(Halt::Refused)? {
                return Ok(result);
            }
            checkpoint.offer(&chain, || format!("{} of {} sweeps", chain.sweeps, job.order.sweeps))?;
        }
    }
}
