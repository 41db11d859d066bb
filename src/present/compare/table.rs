//! The row of each model, and the one that is preferred.

use crate::fit::Check;
use crate::io::write::rows::ModelRow;
use crate::job::Job;
use crate::study::compare::{Entry, Ranked};

pub fn row(job: &Job, ranked: &Ranked, entry: &Entry) -> ModelRow {
    let [ln_b, ln_b_err] = entry.against(ranked.noise());
    ModelRow {
        ln_z: entry.evidence.ln_z,
        ln_z_err: entry.evidence.error,
        ln_b,
        ln_b_err,
        probability: entry.probability,
        converged: entry.converged,
        in_prior: entry.draws.pressed().is_empty(),
        good_fit: entry.fits(ranked.setting.dataset.kind),
        resolved: entry.unresolved.is_none(),
        beats_rivals: entry.verdict().is_none_or(|verdict| !verdict.fails(Check::Rivals)),
        detected: is_detected(job, ranked, entry),
        posterior_converged: entry.draws.converged == Some(true),
        chi2_per_dof: entry.fit.per_degree_of_freedom(),
        calls: entry.evidence.calls as usize,
    }
}

/// Against noise alone.
pub fn is_detected(job: &Job, ranked: &Ranked, entry: &Entry) -> bool {
    entry.fits(ranked.setting.dataset.kind) && entry.verdict().is_some_and(|verdict| verdict.detected(job.threshold))
}

/// Those after the best that it does not beat by the threshold.
pub fn runners_up<'a>(job: &Job, ranked: &'a Ranked) -> Vec<&'a Entry> {
    let [best, others @ ..] = &ranked.entries[..] else { return Vec::new() };
    others.iter().filter(|other| best.against(other)[0] <= job.threshold.ln()).collect()
}

/// The best, if it is a detection, beats every other by the threshold, and all of those have converged.
pub fn preferred<'a>(job: &Job, ranked: &'a Ranked) -> Option<&'a Entry> {
    let is_clear = runners_up(job, ranked).is_empty() && ranked.entries.iter().all(|entry| entry.converged);
    ranked.entries.first().filter(|best| is_clear && is_detected(job, ranked, best))
}
