//! `summary.json` of an analysis.
//!
//! A foreground is a key of it too, so `job/backgrounds/names.rs` must list every key that is written here.

use serde_json::{Value, json};

use super::posteriors;
use crate::data::Cleaning;
use crate::fit::{Check, RivalResult};
use crate::io::write::ResultFile;
use crate::job::Job;
use crate::present::one_data_set;
use crate::study::analysis::{Analysis, Setting, Weighing};
use crate::task::Removal;

pub fn of(job: &Job, analysis: &Analysis) -> Value {
    let Analysis { setting, weighing: Weighing { model, verdict, h1, .. }, limits, foregrounds, .. } = analysis;
    let mut summary = numbers(job, analysis);
    one_data_set::summarise(setting, model, &mut summary);
    summary["evidence_band"] = json!(verdict.detected(job.threshold).then_some(analysis.evidence_band));
    summary["rivals"] = verdict.rivals.iter().filter(|_| verdict.exceeds(job.threshold)).map(of_rival).collect();
    summary["foregrounds"] = foregrounds.fitted.iter().map(of_rival).collect();
    summary["known_foregrounds"] = foregrounds.known.iter().map(of_rival).collect();
    summary["upper_limit"] = json!(limits.own);
    summary["upper_limit_uniform"] = json!(limits.uniform.clone().and_then(Result::ok));
    summary["nodes"] = posteriors::of_nodes(h1);
    add_removal(setting.dataset.removal.as_ref(), job.cleaning, &mut summary);
    posteriors::summarise(h1, &mut summary);
    summary
}

/// Its single numbers are attributes of the HDF5 file too.
pub fn store(job: &Job, analysis: &Analysis, file: &mut ResultFile) {
    for (name, value) in numbers(job, analysis).as_object().into_iter().flatten() {
        file.set_number(name, value.as_f64().or(value.as_bool().map(f64::from)).unwrap_or(f64::NAN));
    }
    file.set_text("noise_model", analysis.weighing.model.noise.kind.name);
}

fn numbers(job: &Job, analysis: &Analysis) -> Value {
    let Analysis { setting: Setting { dataset, .. }, weighing: Weighing { comparison, verdict, .. }, .. } = analysis;
    json!({
        "ln_b": comparison.ln_b(),
        "ln_b_err": comparison.ln_b_error(),
        "ln_z0": comparison.h0().ln_z,
        "ln_z0_err": comparison.h0().error,
        "ln_z1": comparison.h1().ln_z,
        "ln_z1_err": comparison.h1().error,
        "ln_b_stones": comparison.ln_b_by_stepping_stones(),
        "chi2_per_dof": comparison.best_fit().per_degree_of_freedom(),
        "calls": comparison.h0().calls + comparison.h1().calls,
        "converged": comparison.converged,
        "posterior_converged": analysis.weighing.posterior_converged(),
        "good_fit": verdict.good_fit(),
        "beats_rivals": !verdict.fails(Check::Rivals),
        "detected": verdict.detected(job.threshold),
        "wrong_template": analysis.wrong_template.is_some(),
        "explained_by_foregrounds": analysis.foregrounds.explain_the_signal(job),
        "resolved": analysis.unresolved.is_none(),
        "used_share": dataset.usage.map(|usage| usage.share),
        "duration": dataset.spectra.duration,
    })
}

fn of_rival(rival: &RivalResult) -> Value {
    json!({
        "name": rival.name,
        "ln_b": rival.ln_b,
        "ln_b_err": rival.ln_b_err,
        "ln_z": rival.evidence.map(|evidence| evidence.ln_z),
        "ln_z_err": rival.evidence.map(|evidence| evidence.error),
        "integrated": rival.evidence.is_some_and(|evidence| evidence.is_integrated),
        "standing": rival.standing(),
    })
}

/// Expected data have no series, and so lose nothing.
fn add_removal(removal: Option<&Removal>, cleaning: Cleaning, summary: &mut Value) {
    let [transients, lines] = removal.map_or([0; 2], |removal| removal.counts(cleaning));
    let share = removal.map_or(0.0, |removal| removal.findings.share);
    summary["removed"] = json!({ "transients": transients, "lines": lines, "share": share });
    summary["stationary"] = json!(removal.is_none_or(|removal| removal.findings.change.is_none()));
}
