//! `sgwb analyze`: the Bayes factor and the posteriors of one data set.

mod choice;
mod foregrounds;
mod galaxy;
mod limits;
mod resolution;
mod robustness;
mod setting;
mod version_2;
mod weighing;

pub use choice::Reason;
pub use foregrounds::Foregrounds;
pub use galaxy::GalaxySearch;
pub use limits::Limits;
pub use resolution::Unresolved;
pub use robustness::Robustness;
pub use setting::Setting;
pub use weighing::Weighing;

use super::Runner;
use super::runner::{Unfinished, if_done};
use crate::fit::{Check, Residual, place_of_signal, residuals};
use crate::job::Job;
use crate::model::ModelChoice;
use crate::model::noise::spline;
use crate::task::Remedies;
use crate::task::steps::{TrialFits, WiderSignal};

/// The most tasks in one stage.
pub const MOST_AT_ONCE: usize = robustness::MODELS;

pub struct Analysis {
    pub setting: Setting,
    pub weighing: Weighing,
    /// Of each cell, at the best fit of H1.
    pub residuals: Vec<Residual>,
    /// The frequencies between which lies most of the squared SNR of the signal there, in Hz.
    pub evidence_band: [f64; 2],
    pub limits: Limits,
    /// For expected data.
    pub injection: Option<InjectionChecks>,
    pub unresolved: Option<Unresolved>,
    /// Whether the data ask for a red excess of the test masses beside the signal, and the model has none.
    pub lacks_red_excess: bool,
    /// For a model that does not fit.
    pub remedies: Option<Remedies>,
    pub wrong_template: Option<WrongTemplate>,
    pub foregrounds: Foregrounds,
    /// The same comparison under other noise models.
    pub robustness: Option<Vec<Robustness>>,
}

impl Analysis {
    /// Whether its noise model detects a signal that the ladder does not confirm, even with the test masses' shape known.
    pub fn rests_on_its_model(&self, job: &Job) -> bool {
        let is_unconfirmed = |rows: &Vec<Robustness>| robustness::is_unconfirmed(rows, job.threshold);
        self.weighing.verdict.detected(job.threshold) && self.robustness.as_ref().is_some_and(is_unconfirmed)
    }
}

/// A wider signal that fits where the template does not, and the noise model under which it does.
pub struct WrongTemplate {
    pub wider: String,
    pub noise: String,
}

impl WrongTemplate {
    /// Where the noise model was left open, the paper's is tried too: the template may be why it was turned down.
    fn find(job: &Job, chosen: &ModelChoice, runner: &mut Runner) -> Result<Option<Self>, Unfinished> {
        let papers = job.chooses_noise.then(|| job.choice_like(chosen, spline::KIND)).filter(|papers| papers != chosen);
        for model in [chosen.clone()].into_iter().chain(papers) {
            let noise = model.kind.clone();
            if let Some(wider) = runner.step(WiderSignal { model })? {
                return Ok(Some(Self { wider, noise }));
            }
        }
        Ok(None)
    }
}

#[derive(Clone, Copy)]
pub struct InjectionChecks {
    /// The name of what lies outside its prior.
    pub outside: Option<&'static str>,
}

pub fn run(job: &Job, runner: &mut Runner) -> Result<Analysis, Unfinished> {
    let setting = Setting::find(job, runner)?;
    let dataset = &setting.dataset;
    let weighing = Weighing::of(job, setting.choice.clone(), dataset, runner)?;
    let limits = Limits::of(job, &weighing, runner)?;
    let origin = job.grid.origin();
    let injection =
        job.data.is_none().then(|| InjectionChecks { outside: job.outside_priors(&weighing.model, &origin) });
    let unresolved = Unresolved::find(&runner.context, dataset, &weighing.model, &weighing.h1);

    // If the run stops before these, the result stands without them.
    let lacks_red_excess = if_done(choice::lacks_red_excess(job, &weighing, runner))?.unwrap_or(false);
    // An analysis that version 0.2 finished gets no step that it did not have.
    let is_new = version_2::verdict(runner, &weighing.choice, &weighing.comparison)?.is_none();
    let mut wrong_template = None;
    if is_new && job.wants_free_form && weighing.verdict.fails(Check::Fit) {
        wrong_template = if_done(WrongTemplate::find(job, &weighing.choice, runner))?.flatten();
    }
    let mut foregrounds = Foregrounds::default();
    if is_new && weighing.h1_fits(dataset.kind) {
        foregrounds = if_done(Foregrounds::weigh(job, &weighing, runner))?.unwrap_or_default();
    }
    let mut remedies = None;
    if weighing.verdict.fails(Check::Fit)
        && wrong_template.is_none()
        && injection.is_none_or(|injection| injection.outside.is_none())
    {
        remedies = if_done(runner.step(TrialFits { model: weighing.choice.clone() }))?;
    }
    let mut robustness = None;
    if job.wants_robustness && (job.chooses_noise || weighing.verdict.detected(job.threshold)) {
        robustness = if_done(robustness::test(job, &weighing, runner))?;
    }
    let residuals = residuals(&weighing.h1.hypothesis, &dataset.spectra, &weighing.h1.best);
    let evidence_band = place_of_signal(&weighing.h1.hypothesis, &dataset.spectra, &weighing.h1.best);
    Ok(Analysis {
        setting,
        weighing,
        residuals,
        evidence_band,
        limits,
        injection,
        unresolved,
        lacks_red_excess,
        remedies,
        wrong_template,
        foregrounds,
        robustness,
    })
}
