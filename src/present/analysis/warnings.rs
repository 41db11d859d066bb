//! What may make an analysis wrong.

use crate::fit::{Check, Standing, place_of_misfit};
use crate::io::text::brief;
use crate::job::Job;
use crate::model::{Free, NO_SIGNAL, SIGNAL};
use crate::present::{advice, one_data_set};
use crate::study::analysis::{Analysis, Setting, Weighing, WrongTemplate};
use crate::task::Removal;

pub fn all(job: &Job, analysis: &Analysis) -> Vec<String> {
    let Analysis {
        setting: Setting { dataset, .. }, weighing: Weighing { model, verdict, h0, h1, .. }, injection, ..
    } = analysis;
    let outside = injection.and_then(|injection| injection.outside);
    let exceeds = verdict.exceeds(job.threshold);
    let mut warnings = dataset.warnings.clone();
    if verdict.fails(Check::SnrBound) {
        warnings.push(advice::on_stiff_noise(&model.noise));
    }
    let place = place_of_misfit(&dataset.spectra, &analysis.residuals, dataset.kind);
    let [from, to] = place.map(|f| brief(1e3 * f));
    if let Some(WrongTemplate { wider, noise }) = &analysis.wrong_template {
        warnings.push(format!(
            "The signal's template does not fit, mostly between {from} and {to} mHz, so its parameters mislead. A wider \
             signal ({wider}) fits under the noise model \"{noise}\", and beats the noise-only rivals. `sgwb compare` ranks \
             other templates."
        ));
    } else if verdict.fails(Check::Fit) && outside.is_none() {
        let edge = dataset.spectra.edge_of(place).map(|edge| format!("That is at {}. ", advice::on_edge(edge)));
        let advice = edge.unwrap_or_default() + &advice::on_misfit(analysis.remedies.as_ref());
        warnings.push(
            format!("The noise model does not fit, mostly between {from} and {to} mHz. {advice}").trim_end().into(),
        );
        // With one segment this has been said already. With more, a model that fits has followed the change.
        let in_segments = dataset.removal.as_ref().filter(|_| dataset.spectra.segments.len() > 1);
        warnings.extend(in_segments.and_then(Removal::on_change));
    }
    if model.null.is_some() && verdict.good_fit() && !analysis.weighing.h1_fits(dataset.kind) {
        warnings.push(
            "The null fits, and the signal's template does not. Its parameters mislead: use those of posterior_h0."
                .into(),
        );
    }
    warnings.extend(verdict.is_hollow(job.threshold).then(|| advice::HOLLOW.into()));
    if let Some(rival) =
        verdict.unbeaten_rival().filter(|rival| exceeds && verdict.good_fit() && rival.name != NO_SIGNAL)
    {
        let takes = if rival.standing() == Standing::Ahead { "takes" } else { "may take" };
        warnings.push(format!(
            "This noise model {takes} an error in the noise for a signal, so its ln B and its posterior mislead."
        ));
    }
    if analysis.rests_on_its_model(job) {
        warnings.push(format!(
            "No flexible model confirms this excess. It rests on {}.",
            advice::on_assumptions(&model.noise)
        ));
    }
    if analysis.lacks_red_excess {
        warnings.push(
            "The data ask for a red excess of test-mass noise beside the signal. This model has none, so its posterior \
             may be biased. Set model.noise.red_excess = true."
                .into(),
        );
    }
    if let Some(edge) = dataset.spectra.edge_of(analysis.evidence_band).filter(|_| verdict.detected(job.threshold)) {
        warnings.push(format!("All the evidence lies at {}, and see whether it stands.", advice::on_edge(edge)));
    }
    if verdict.fails(Check::Convergence) {
        warnings.push("The evidences did not converge. Raise evidence.budget.".into());
    }
    if analysis.weighing.posterior_converged() == Some(false) {
        warnings.push(one_data_set::on_posterior(job));
    }
    warnings.extend(analysis.unresolved.map(|unresolved| one_data_set::on_bins(job, unresolved)));
    let amplitude = job.injection.signal.amplitude();
    warnings.extend(outside.map(|name| match name {
        SIGNAL if amplitude.is_omega0() => {
            format!("The injection, with omega0 = {}, lies outside the prior.", brief(amplitude.value))
        }
        SIGNAL => "The injection lies outside the prior.".into(),
        "noise" => "The injected noise lies outside the prior.".into(),
        foreground => format!("The injected foreground {foreground} lies outside the prior."),
    }));
    let of_null = h0.pressed().into_iter().filter(|free| free.background == SIGNAL);
    let counts = |free: &&Free| exceeds || model.null.is_some() || free.background != SIGNAL;
    for free in h1.pressed().into_iter().filter(counts).chain(of_null) {
        warnings.push(format!(
            "The posterior is pressed against the edge of its prior: the truth may lie outside {}.",
            free.key
        ));
    }
    warnings
}
