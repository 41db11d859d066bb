//! What is settled before any signal is weighed: the data, a Galaxy in them, and the noise model.

use super::choice::{self, Reason};
use super::galaxy::{self, GalaxySearch};
use crate::fit::{Approximate, EvidenceSource};
use crate::job::Job;
use crate::model::noise::flexible;
use crate::model::{Background, ModelChoice, Role};
use crate::study::runner::{Runner, Unfinished};
use crate::task::Dataset;

pub struct Setting {
    pub dataset: Dataset,
    /// If a Galaxy was looked for.
    pub galaxy: Option<GalaxySearch>,
    /// The job's own signal with those, and why it has its noise model.
    pub choice: ModelChoice,
    pub reason: Reason,
}

impl Setting {
    /// The runner's steps are on its data from now on.
    pub fn find(job: &Job, runner: &mut Runner) -> Result<Self, Unfinished> {
        let mut dataset = runner.dataset(false)?;
        let mut galaxy = None;
        if job.looks_for_galaxy {
            let without = with_likeliest_signal(job, job.choice_of(flexible::KIND), runner)?;
            let search;
            (dataset, search) = galaxy::find(job, &without, dataset, runner)?;
            galaxy = Some(search);
        }
        if !job.chooses_noise {
            return Ok(Self { dataset, galaxy, choice: job.own_choice(), reason: Reason::Given });
        }
        let first = ModelChoice { galaxy: galaxy.and_then(|search| search.found), ..job.own_choice() };
        let (choice, reason) = choice::choose(job, &with_likeliest_signal(job, first, runner)?, runner)?;
        Ok(Self { dataset, galaxy, choice: ModelChoice { signal: None, ..choice }, reason })
    }
}

/// In a comparison, a wrong template would pass for a Galaxy or for wrong noise. So those are sought beside the one that
/// Laplace's approximation puts first. A free form could stand in for either, and is taken only if there is no other.
fn with_likeliest_signal(job: &Job, choice: ModelChoice, runner: &mut Runner) -> Result<ModelChoice, Unfinished> {
    let is_template = |signal: &&Background| signal.parts.iter().all(|part| part.as_free_form().is_none());
    let choices: Vec<ModelChoice> =
        job.models.iter().filter(is_template).map(|signal| choice.with_signal(signal.section)).collect();
    if choices.is_empty() {
        return Ok(choice);
    }
    let request = |choice: &ModelChoice| Approximate::from_nothing(choice.in_role(Role::H1));
    let found = runner.approximate(choices.iter().map(request).collect())?;
    let ln_z = found.iter().map(|found| found.ln_z.max(f64::NEG_INFINITY));
    Ok(choices.into_iter().zip(ln_z).max_by(|a, b| a.1.total_cmp(&b.1)).map_or(choice, |best| best.0))
}
