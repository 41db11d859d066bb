//! What may make a comparison wrong.

use super::table::is_detected;
use crate::fit::Check;
use crate::io::text::with_error;
use crate::job::Job;
use crate::present::{advice, one_data_set};
use crate::study::compare::{Entry, Ranked};

pub fn all(job: &Job, ranked: &Ranked) -> Vec<String> {
    let best = &ranked.entries[0];
    let mut warnings = ranked.setting.dataset.warnings.clone();
    let unranked = ranked.free_form().filter(|form| form.probability.is_nan());
    for entry in ranked.entries.iter().chain(unranked) {
        warnings.extend(of_model(job, entry).into_iter().map(|warning| format!("Under \"{}\": {warning}", entry.name)));
    }
    if best.verdict().is_some_and(|verdict| verdict.fails(Check::SnrBound)) {
        warnings.push(advice::on_stiff_noise(&best.model.noise));
    }
    let kind = ranked.setting.dataset.kind;
    if !ranked.entries.iter().chain(unranked).any(|entry| entry.fit.is_good(kind)) {
        warnings
            .push("No model fits. `sgwb analyze` says where, and which change to the noise model would help.".into());
    }
    if let Some(form) = unranked.filter(|form| is_detected(job, ranked, form)) {
        let [ln_b, error] = form.against(best);
        warnings.extend((ln_b > job.threshold.ln()).then(|| {
            format!(
                "A free-form spectrum has more evidence than any of these models, by {} in ln Z. So none of them has the \
                 right shape, and their probabilities only say which is nearest.",
                with_error(ln_b, error)
            )
        }));
    }
    warnings
}

fn of_model(job: &Job, entry: &Entry) -> Vec<String> {
    let mut warnings = Vec::new();
    if !entry.converged {
        warnings.push("The evidence did not converge. Raise evidence.budget.".into());
    }
    if entry.draws.converged == Some(false) {
        warnings.push(one_data_set::on_posterior(job));
    }
    warnings.extend(entry.unresolved.map(|unresolved| one_data_set::on_bins(job, unresolved)));
    warnings.extend(entry.draws.pressed().into_iter().map(|free| {
        format!(
            "The posterior is pressed against the edge of {}. A wider prior may raise its evidence and its rank.",
            free.key
        )
    }));
    warnings
}
