//! `model.noise.kind = "auto"`: the paper's spline unless the data object to it, and else the flexible model, with a
//! red excess if they ask for one.

use super::{Weighing, robustness, version_2};
use crate::base::error::Error;
use crate::fit::{Approximate, Check, Comparison, EvidenceSource, RivalResult, Verdict};
use crate::job::Job;
use crate::model::noise::{flexible, red_excess, spline};
use crate::model::{ModelChoice, Role};
use crate::study::runner::{Runner, Unfinished};
use crate::task::steps::BayesFactor;

/// Why an analysis has its noise model. All but the first two are objections to the spline.
pub enum Reason {
    Given,
    SplineStands,
    Failed(String),
    /// With this χ² per degree of freedom.
    Misfit(f64),
    Unbeaten(RivalResult),
    /// It finds a signal that the flexible model does not, even with the test masses' shape known.
    Unconfirmed,
    /// Both find a signal, and that model has more evidence.
    Outweighed,
}

/// With the Galaxy and the signal of `first`.
pub fn choose(job: &Job, first: &ModelChoice, runner: &mut Runner) -> Result<(ModelChoice, Reason), Unfinished> {
    let papers = job.choice_like(first, spline::KIND);
    let trial = runner.step(BayesFactor { model: papers.clone(), weighs_rivals: true })?;
    let objection = match trial {
        Err(cause) => Some(Reason::Failed(cause)),
        Ok(trial) => objection_of_the_ladder(job, &papers, &trial, runner)?.or_else(|| objection(&trial.0, &trial.1)),
    };
    Ok(match objection {
        None => (papers, Reason::SplineStands),
        Some(objection) => {
            let plain = job.choice_like(first, flexible::KIND);
            // Beside a loud signal only H1 can tell.
            let is_red = job.looks_for_red_excess && gains_by_red_excess(&plain, &[Role::H0, Role::H1], runner)?;
            (if is_red { with_red_excess(&plain) } else { plain }, objection)
        }
    })
}

/// A spline and a loud signal can mimic real test masses with so few parameters that they beat every rival. So what the
/// spline detects is put to the ladder. A verdict of version 0.2 stands, so that a stored analysis keeps its model.
fn objection_of_the_ladder(
    job: &Job,
    papers: &ModelChoice,
    (comparison, verdict): &(Comparison, Verdict),
    runner: &mut Runner,
) -> Result<Option<Reason>, Unfinished> {
    let model = runner.context.model(&job.grid.origin(), &papers.in_role(Role::H1)).map_err(Error::Failure)?;
    if !verdict.detected(job.threshold) || !verdict.is_fully_tested(&job.rivals_of(&model)) {
        return Ok(None);
    }
    Ok(match robustness::keenest_row(job, papers, runner)? {
        Some((_, verdict)) if !verdict.detected(job.threshold) => Some(Reason::Unconfirmed),
        Some((flexible, _)) if flexible.h1().ln_z > comparison.h1().ln_z => Some(Reason::Outweighed),
        _ => None,
    })
}

/// Whether a signal that the flexible model has detected stands beside a red excess which that model leaves out.
/// No rival shows this, since none has a signal. An analysis that version 0.2 finished gets no further step.
pub fn lacks_red_excess(job: &Job, weighing: &Weighing, runner: &mut Runner) -> Result<bool, Unfinished> {
    let Weighing { choice, model, comparison, verdict, .. } = weighing;
    let is_plain = choice.kind == flexible::KIND.name && !model.has_red_excess() && !job.looks_for_red_excess;
    Ok(is_plain
        && verdict.detected(job.threshold)
        && version_2::verdict(runner, choice, comparison)?.is_none()
        && gains_by_red_excess(choice, &[Role::H1], runner)?)
}

fn with_red_excess(plain: &ModelChoice) -> ModelChoice {
    ModelChoice { numbers: [(red_excess::KEY.name.into(), 1.0)].into(), ..plain.clone() }
}

/// Whether `plain` has more evidence with a red excess, in any of these `roles`. Where the two are close either will do,
/// so Laplace's approximation is enough, and the excess must gain more than its error.
fn gains_by_red_excess(plain: &ModelChoice, roles: &[Role], runner: &mut Runner) -> Result<bool, Unfinished> {
    const LEAST_GAIN: f64 = 1.0;
    let red = with_red_excess(plain);
    let pair = |role: &Role| [&red, plain].map(|choice| choice.in_role(role.clone()));
    let found = runner.approximate(roles.iter().flat_map(pair).map(Approximate::from_nothing).collect())?;
    Ok(found.chunks(2).any(|pair| pair[0].ln_z > pair[1].ln_z + LEAST_GAIN))
}

fn objection(comparison: &Comparison, verdict: &Verdict) -> Option<Reason> {
    if verdict.fails(Check::Fit) {
        return Some(Reason::Misfit(comparison.best_fit().per_degree_of_freedom()));
    }
    // A rival counts only if it is ahead of H0 too.
    let rival = verdict.unbeaten_rival().filter(|rival| rival.ln_b < comparison.ln_b() || rival.ln_b.is_nan());
    let excess =
        verdict.fails(Check::SnrBound).then(|| Reason::Failed("it finds more signal than was injected".into()));
    rival.cloned().map(Reason::Unbeaten).or(excess)
}
