//! `sgwb compare`: several signals and noise alone, ranked by their evidence on one data set.

use std::f64::consts::FRAC_1_SQRT_2;

use super::analysis::{Setting, Unresolved};
use super::runner::{Runner, Unfinished};
use crate::base::error::Error;
use crate::fit::{
    Comparison, DataKind, Demand, Draws, Estimate, EvidenceSettings, Fit, Opponent, Verdict, probabilities,
    weigh_rivals,
};
use crate::job::Job;
use crate::model::{Background, Model, ModelChoice, Role, wider};
use crate::sampler::Evidence;
use crate::task::steps::Sample;

/// The name of the model with no signal.
pub const NOISE: &str = "noise";

/// A compared free form with this many nodes shows the spectrum well enough, and no other is fitted.
const ENOUGH_NODES: usize = 4;

pub struct Ranked {
    pub setting: Setting,
    /// The job's models and noise alone, the most probable first.
    pub entries: Vec<Entry>,
    /// The free form that is fitted beside them, if they have none.
    unranked: Option<Entry>,
}

pub struct Entry {
    pub name: &'static str,
    pub model: Model,
    pub draws: Draws,
    pub evidence: Evidence,
    pub fit: Fit,
    /// Whether its own evidence met its tolerance, and passed its checks.
    pub converged: bool,
    /// With equal odds a priori on all that are ranked.
    pub probability: f64,
    /// Against noise alone, which has none itself.
    verdict: Option<Verdict>,
    pub unresolved: Option<Unresolved>,
}

impl Entry {
    pub fn verdict(&self) -> Option<&Verdict> {
        self.verdict.as_ref()
    }

    pub fn fits(&self, data: DataKind) -> bool {
        self.fit.is_good(data) && self.verdict().is_none_or(Verdict::good_fit)
    }

    /// Its ln B against `other`, and the standard error of that.
    pub fn against(&self, other: &Self) -> [f64; 2] {
        let error = if std::ptr::eq(self, other) { 0.0 } else { self.evidence.error.hypot(other.evidence.error) };
        [self.evidence.ln_z - other.evidence.ln_z, error]
    }
}

impl Ranked {
    pub fn noise(&self) -> &Entry {
        self.entries.iter().find(|entry| entry.verdict.is_none()).expect("noise alone is always ranked")
    }

    pub fn signals(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(|entry| entry.verdict.is_some())
    }

    /// The one that shows the spectrum with no template, unless the job wants none.
    pub fn free_form(&self) -> Option<&Entry> {
        self.signals().chain(&self.unranked).find(|entry| entry.model.signal().is_some_and(shows_the_spectrum))
    }
}

fn shows_the_spectrum(signal: &Background) -> bool {
    signal.factor.is_none() && signal.parts[0].as_free_form().is_some_and(|form| form.nodes >= ENOUGH_NODES)
}

pub fn run(job: &Job, runner: &mut Runner) -> Result<Ranked, Unfinished> {
    let setting = Setting::find(job, runner)?;
    let is_lacking = job.wants_free_form && !job.models.iter().any(shows_the_spectrum);
    let sections = job.models.iter().map(|signal| signal.section).chain(is_lacking.then_some(wider::FREE_FORM));
    let choices =
        [setting.choice.clone()].into_iter().chain(sections.map(|section| setting.choice.with_signal(section)));
    let choices: Vec<ModelChoice> = choices.collect();
    let ranked = 1 + job.models.len();

    let estimates = integrate(job, &choices, ranked, runner)?;
    let needed = tolerances(job, &estimates, ranked);
    let mut entries: Vec<Entry> = Vec::new();
    for ((choice, estimate), tolerance) in choices.iter().zip(&estimates).zip(needed) {
        let mut entry = entry(job, &setting, choice, estimate, tolerance, runner)?;
        if let Some(noise) = entries.first() {
            let mut comparison =
                Comparison::of([&estimates[0], estimate], &job.evidence, false).map_err(Error::Failure)?;
            comparison.converged = entry.converged && noise.converged;
            let rivals = if comparison.ln_b() > 0.0 { job.rivals_of(&entry.model) } else { Vec::new() };
            let opponent = Opponent::new(choice, entry.evidence, [&noise.draws, &entry.draws]);
            let results = weigh_rivals(runner, &opponent, &rivals, Demand::to_decide(job.evidence.tolerance))?;
            entry.verdict = Some(Verdict::new(&comparison, setting.dataset.kind, results));
        }
        entries.push(entry);
    }
    let unranked = entries.split_off(ranked).pop();
    let shares = probabilities(entries.iter().map(|entry| entry.evidence.ln_z));
    entries.iter_mut().zip(shares).for_each(|(entry, share)| entry.probability = share);
    entries.sort_by(|a, b| b.evidence.ln_z.total_cmp(&a.evidence.ln_z));
    Ok(Ranked { setting, entries, unranked })
}

/// Each model is a task. Its tolerance depends on its gap to the best, so a first look at all of them comes before.
fn integrate(
    job: &Job,
    choices: &[ModelChoice],
    ranked: usize,
    runner: &mut Runner,
) -> Result<Vec<Estimate>, Unfinished> {
    let step = |choice: &ModelChoice, tolerance| Sample {
        model: choice.clone(),
        with_signal: choice.signal.is_some(),
        tolerance,
    };
    let looks = runner.steps(choices[..ranked].iter().map(|choice| step(choice, None)))?;
    let mut asked = tolerances(job, &looks, ranked);
    // A free form that is only drawn must converge whatever its gap.
    asked.resize(choices.len(), FRAC_1_SQRT_2 * job.evidence.tolerance);
    loop {
        let estimates = runner.steps(choices.iter().zip(&asked).map(|(choice, &asked)| step(choice, Some(asked))))?;
        let mut is_done = true;
        for ((asked, needed), estimate) in asked.iter_mut().zip(tolerances(job, &estimates, ranked)).zip(&estimates) {
            if needed < asked.min(estimate.evidence.error) {
                *asked = EvidenceSettings::MARGIN * needed;
                is_done = false;
            }
        }
        if is_done {
            return Ok(estimates);
        }
    }
}

/// The standard error that each of `estimates` is to reach, for its gap to the best of the first, which are `ranked`.
fn tolerances(job: &Job, estimates: &[Estimate], ranked: usize) -> Vec<f64> {
    let best = estimates[..ranked].iter().map(|estimate| estimate.evidence.ln_z).fold(f64::MIN, f64::max);
    estimates.iter().map(|estimate| FRAC_1_SQRT_2 * job.evidence.tolerance_at(best - estimate.evidence.ln_z)).collect()
}

/// With no probability and no verdict yet.
fn entry(
    job: &Job,
    setting: &Setting,
    choice: &ModelChoice,
    estimate: &Estimate,
    tolerance: f64,
    runner: &Runner,
) -> Result<Entry, Error> {
    let origin = job.grid.origin();
    let name = choice.in_role(if choice.signal.is_some() { Role::H1 } else { Role::H0 });
    let model = runner.context.model(&origin, &name).map_err(Error::Failure)?;
    let hypothesis = runner.context.hypothesis(&origin, &name, &setting.dataset.spectra).map_err(Error::Failure)?;
    let draws = Draws::new(hypothesis, estimate.clone());
    let Estimate { evidence, fit, .. } = *estimate;
    Ok(Entry {
        name: model.signal().map_or(NOISE, Background::label),
        unresolved: Unresolved::find(&runner.context, &setting.dataset, &model, &draws),
        converged: evidence.failed_check.is_none() && evidence.error <= tolerance,
        probability: f64::NAN,
        verdict: None,
        model,
        draws,
        evidence,
        fit,
    })
}
