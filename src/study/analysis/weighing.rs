//! The tasks that take one model from the data to its verdict.

use std::f64::consts::FRAC_1_SQRT_2;

use super::version_2;
use crate::base::error::Error;
use crate::fit::{Comparison, DataKind, Demand, Draws, Estimate, EvidenceSettings, Opponent, Verdict, weigh_rivals};
use crate::job::Job;
use crate::model::{Model, ModelChoice, Role};
use crate::study::runner::{Runner, Unfinished};
use crate::task::{Dataset, steps};

pub struct Weighing {
    /// The H1 that was used, by name and in full.
    pub choice: ModelChoice,
    pub model: Model,
    pub h0: Draws,
    pub h1: Draws,
    pub comparison: Comparison,
    pub verdict: Verdict,
}

impl Weighing {
    /// H0 and H1 are tasks of their own, so that they run at once. The tolerance depends on ln B, which neither knows,
    /// so a first look at both comes before.
    pub fn of(job: &Job, choice: ModelChoice, dataset: &Dataset, runner: &mut Runner) -> Result<Self, Unfinished> {
        let mut tolerance = job.evidence.tolerance_at(compare(job, &choice, None, runner)?.0.ln_b());
        let (comparison, [h0, h1]) = loop {
            let (comparison, estimates) = compare(job, &choice, Some(tolerance), runner)?;
            let needed = job.evidence.tolerance_at(comparison.ln_b());
            if comparison.converged || needed >= tolerance {
                break (comparison, estimates);
            }
            tolerance = EvidenceSettings::MARGIN * needed;
        };

        let origin = job.grid.origin();
        let model = runner.context.model(&origin, &choice.in_role(Role::H1)).map_err(Error::Failure)?;
        let posterior = |role: Role, estimate| {
            let hypothesis = runner.context.hypothesis(&origin, &choice.in_role(role), &dataset.spectra);
            hypothesis.map(|hypothesis| Draws::new(hypothesis, estimate)).map_err(Error::Failure)
        };
        let [h0, h1] = [posterior(Role::H0, h0)?, posterior(Role::H1, h1)?];
        let verdict = match version_2::verdict(runner, &choice, &comparison)? {
            Some(verdict) => verdict,
            None => {
                // The summary has the rivals' numbers only for a B above the threshold.
                let is_reported = comparison.ln_b() > job.threshold.ln();
                let demand = if is_reported {
                    Demand::to_report(&job.evidence)
                } else {
                    Demand::to_decide(job.evidence.tolerance)
                };
                let opponent = Opponent::new(&choice, comparison.h1(), [&h0, &h1]);
                let rivals = weigh_rivals(runner, &opponent, &job.rivals_of(&model), demand)?;
                Verdict::new(&comparison, dataset.kind, rivals)
            }
        };
        Ok(Self { h0, h1, choice, model, comparison, verdict })
    }

    /// Whether H1 itself describes these `data`. The verdict is content if a null does.
    pub fn h1_fits(&self, data: DataKind) -> bool {
        self.verdict.good_fit() && self.comparison.fit_of_h1().is_good(data)
    }

    /// Of H1, and of H0 where its draws were checked too. Version 0.2 checked neither.
    pub fn posterior_converged(&self) -> Option<bool> {
        self.h1.converged.map(|converged| converged && self.h0.converged != Some(false))
    }
}

/// To this `tolerance` on ln B, or with none as a first look.
fn compare(
    job: &Job,
    choice: &ModelChoice,
    tolerance: Option<f64>,
    runner: &mut Runner,
) -> Result<(Comparison, [Estimate; 2]), Unfinished> {
    let tolerance = tolerance.map(|of_both| FRAC_1_SQRT_2 * of_both);
    let step = |with_signal| steps::Sample { model: choice.clone(), with_signal, tolerance };
    let estimates: [Estimate; 2] = runner.steps([false, true].map(step))?.try_into().map_err(|_| Unfinished::Undone)?;
    let comparison = Comparison::of(estimates.each_ref(), &job.evidence, job.model.null.is_some());
    Ok((comparison.map_err(Error::Failure)?, estimates))
}
