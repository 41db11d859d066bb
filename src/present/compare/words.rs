//! The answer of a comparison, in words.

use super::table::{is_detected, preferred, runners_up};
use crate::fit::Check;
use crate::io::text::{brief, with_error};
use crate::io::write::rows::ModelRow;
use crate::job::Job;
use crate::model::noise::flexible;
use crate::present::{advice, one_data_set};
use crate::study::compare::{Entry, Ranked};

pub fn answer(job: &Job, ranked: &Ranked, rows: &[ModelRow]) -> String {
    let best = &ranked.entries[0];
    let width = ranked.entries.iter().map(|entry| entry.name.len()).max().unwrap_or_default();
    let line = |name: &str, ln_b: &str, behind: &str, probability: &str, remarks: &str| {
        format!("  {name:<width$}  {ln_b:>20}  {behind:>20}  {probability:>11}  {remarks}").trim_end().to_string()
            + "\n"
    };
    let mut text = one_data_set::in_words(&ranked.setting, &best.model);
    text += &line("model", "ln B against noise", "behind the best", "probability", "");
    for (entry, row) in ranked.entries.iter().zip(rows) {
        let [ln_b, behind] = [entry.against(ranked.noise()), best.against(entry)].map(shown);
        text += &line(entry.name, &ln_b, &behind, &percent(entry.probability), &remarks(row));
    }
    text += &conclusion(job, ranked);
    if is_detected(job, ranked, best) {
        // Where the noise model was chosen, a flexible one has confirmed the signal.
        if !job.chooses_noise && best.model.noise.kind.name != flexible::KIND.name {
            text += &format!("That rests on {}.\n", advice::on_assumptions(&best.model.noise));
        }
        let intervals = one_data_set::intervals(&best.draws);
        text.extend((!intervals.is_empty()).then(|| format!("Under \"{}\":\n{intervals}", best.name)));
    }
    text
}

/// A model against itself has none.
fn shown([ln_b, error]: [f64; 2]) -> String {
    if error == 0.0 { "–".into() } else { with_error(ln_b, error) }
}

fn percent(probability: f64) -> String {
    match 100.0 * probability {
        percent if percent < 0.01 => "< 0.01%".into(),
        percent if percent > 99.99 => "> 99.99%".into(),
        percent => format!("{percent:.2}%"),
    }
}

fn remarks(row: &ModelRow) -> String {
    let remarks = [
        (row.converged, "not converged"),
        (row.good_fit, "bad fit"),
        (row.in_prior, "its prior cuts it"),
        (row.resolved, "bins too wide"),
        (row.beats_rivals, "a noise-only rival does as well"),
    ];
    remarks.into_iter().filter_map(|(holds, words)| (!holds).then_some(words)).collect::<Vec<_>>().join(", ")
}

fn conclusion(job: &Job, ranked: &Ranked) -> String {
    let best = &ranked.entries[0];
    let threshold = brief(job.threshold);
    let name = best.name;
    let kind = ranked.setting.dataset.kind;
    let close: Vec<String> = runners_up(job, ranked).iter().map(|entry| format!("\"{}\"", entry.name)).collect();
    let sentence = match best.verdict() {
        _ if !best.fits(kind) && ranked.free_form().is_some_and(|form| is_detected(job, ranked, form)) => {
            "No template fits, but a free-form spectrum does: the templates are what fails, and not the noise model."
                .into()
        }
        _ if !best.fits(kind) => "The best model does not fit, so the ranking decides nothing.".into(),
        Some(verdict) if verdict.exceeds(job.threshold) && verdict.fails(Check::Rivals) => {
            format!("No detection, though \"{name}\" is ahead of noise alone. {}", advice::on_rival(verdict))
        }
        Some(verdict) if verdict.exceeds(job.threshold) => match preferred(job, ranked) {
            Some(best) => lead(best, &ranked.entries[1]),
            None if close.is_empty() || !is_detected(job, ranked, best) => {
                format!("\"{name}\" is ahead, but some evidences did not converge, so the ranking decides nothing.")
            }
            None => format!(
                "A signal is detected, but it is a draw: \"{name}\" is ahead of {} by less than B = {threshold}.",
                close.join(" and ")
            ),
        },
        _ => format!("No detection: no signal is ahead of noise alone by B = {threshold}."),
    };
    sentence + "\n"
}

fn lead(best: &Entry, second: &Entry) -> String {
    format!(
        "A signal is detected, and \"{}\" is preferred: ln B = {} against \"{}\".",
        best.name,
        shown(best.against(second)),
        second.name
    )
}
