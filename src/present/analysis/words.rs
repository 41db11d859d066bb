//! The answer of an analysis, in words.

use crate::fit::{Check, RivalResult};
use crate::io::text::{brief, with_error};
use crate::job::Job;
use crate::model::Rival;
use crate::present::terms::Terms;
use crate::present::{advice, one_data_set};
use crate::study::analysis::{Analysis, Foregrounds, Limits, Weighing};

pub fn answer(job: &Job, analysis: &Analysis) -> String {
    let Weighing { model, comparison, h1, .. } = &analysis.weighing;
    format!(
        "{}ln B = {}; χ² per degree of freedom {:.2}\n{}{}\n{}{}",
        one_data_set::in_words(&analysis.setting, model),
        with_error(comparison.ln_b(), comparison.ln_b_error()),
        comparison.best_fit().per_degree_of_freedom(),
        conclusion(job, analysis),
        on_limits(&analysis.limits),
        one_data_set::intervals(h1),
        on_foregrounds(job, &analysis.foregrounds),
    )
}

/// Nothing, or some lines.
fn on_foregrounds(job: &Job, foregrounds: &Foregrounds) -> String {
    let ln_b = |result: &RivalResult| with_error(result.ln_b, result.ln_b_err.unwrap_or_default());
    let of_fitted = |own: &RivalResult| format!("The foreground {} has ln B = {} of its own.\n", own.name, ln_b(own));
    let mut text: String = foregrounds.fitted.iter().map(of_fitted).collect();
    if let Some(known) = foregrounds.likeliest() {
        let can = if foregrounds.explain_the_signal(job) == Some(true) { "could" } else { "do not" };
        let meaning = Rival::named(&known.name).map_or("them", |rival| rival.meaning);
        text += &format!(
            "Known foregrounds alone {can} explain it: ln B = {} against {meaning} of free amplitude.\n",
            ln_b(known)
        );
    }
    text
}

fn conclusion(job: &Job, analysis: &Analysis) -> String {
    let verdict = &analysis.weighing.verdict;
    let threshold = brief(job.threshold);
    let Terms { detection, title, .. } = Terms::of(job);
    let [from, to] = analysis.evidence_band.map(|f| brief(1e3 * f));
    let place = format!("Most of the evidence lies between {from} and {to} mHz.");
    if analysis.rests_on_its_model(job) {
        let assumption = advice::on_assumptions(&analysis.weighing.model.noise);
        format!(
            "An excess under this noise model only: B is above {threshold}, and no noise-only rival has more evidence, but \
             no flexible model confirms it. It rests on {assumption}. {place}"
        )
    } else if verdict.detected(job.threshold) {
        format!("{title}: B is above {threshold}, and no noise-only rival has more evidence. {place}")
    } else if analysis.wrong_template.is_some() {
        "The template is what fails: a wider signal fits these data. Its ln B stands, and the right shape would have a higher one.".into()
    } else if !verdict.good_fit() && analysis.injection.is_some_and(|injection| injection.outside.is_some()) {
        "No verdict: the model cannot match an injection outside its prior.".into()
    } else if !verdict.good_fit() {
        format!("No {detection}: the noise model does not fit, so ln B means nothing.")
    } else if verdict.exceeds(job.threshold) && verdict.fails(Check::Rivals) {
        format!("No {detection}, though B is above {threshold}. {}", advice::on_rival(verdict))
    } else if verdict.exceeds(job.threshold) {
        format!("No {detection}, though B is above {threshold}: the evidences did not converge.")
    } else {
        format!("No {detection}.")
    }
}

/// Nothing, or some sentences with a space before each.
fn on_limits(limits: &Limits) -> String {
    match (&limits.uniform, limits.own) {
            (None, _) => String::new(),
            (Some(Err(cause)), _) => format!(" There is no upper limit: {cause}."),
            (Some(Ok(limit)), own) => format!(
                " With 95% credibility, omega0 < {} for a prior that is uniform in omega0.\n{}",
                brief(*limit),
                match own {
                    Some(own) => format!("For the job's prior, which is uniform in its logarithm, omega0 < {}.", brief(own)),
                    None => "The job's prior gives no limit: its edge would set it, and not the data. Widen model.signal.omega0.".into(),
                }
            ),
        }
}
