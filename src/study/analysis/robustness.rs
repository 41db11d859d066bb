//! How robust a result is: its ln B under each noise model, from the narrowest to the widest. The manual calls this
//! the ladder.

use super::Weighing;
use crate::fit::{Comparison, Verdict};
use crate::job::Job;
use crate::model::ModelChoice;
use crate::model::noise::flexible::{self, SHAPE};
use crate::model::noise::{known_shape, spline};
use crate::study::runner::{Runner, Unfinished};
use crate::task::steps::BayesFactor;

/// The values of `shape_uncertainty` at which the flexible model is tried.
const SHAPES: [f64; 6] = [0.001, 0.01, 0.03, 0.1, 0.3, 1.0];
/// With the two narrow ones.
pub const MODELS: usize = SHAPES.len() + 2;

/// The result under one noise model.
pub struct Robustness {
    pub kind: String,
    /// Of the flexible model.
    pub shape_uncertainty: Option<f64>,
    /// Or why it failed.
    pub outcome: Result<(Comparison, Verdict), String>,
    /// Whether this is the model of the analysis itself.
    pub is_result: bool,
}

/// Whether no flexible row of the ladder detects the signal, although some of them fit. The excess then rests on what
/// only a narrow model assumes. Long series of the paper's uncorrelated links fit none of them, and are not judged by them.
pub fn is_unconfirmed(rows: &[Robustness], threshold: f64) -> bool {
    let flexible =
        rows.iter().filter(|row| row.shape_uncertainty.is_some()).filter_map(|row| row.outcome.as_ref().ok());
    let fitting: Vec<&Verdict> = flexible.map(|(_, verdict)| verdict).filter(|verdict| verdict.good_fit()).collect();
    !fitting.is_empty() && !fitting.iter().any(|verdict| verdict.detected(threshold))
}

/// The narrowest flexible row beside `chosen`, if it fits the data.
pub fn keenest_row(
    job: &Job,
    chosen: &ModelChoice,
    runner: &mut Runner,
) -> Result<Option<(Comparison, Verdict)>, Unfinished> {
    let outcome = runner.step(BayesFactor { model: flexible_row(job, chosen, SHAPES[0]), weighs_rivals: false })?;
    Ok(outcome.ok().filter(|(_, verdict)| verdict.good_fit()))
}

fn flexible_row(job: &Job, chosen: &ModelChoice, shape: f64) -> ModelChoice {
    ModelChoice {
        numbers: chosen.numbers.clone().into_iter().chain([(SHAPE.name.into(), shape)]).collect(),
        ..job.choice_like(chosen, flexible::KIND)
    }
}

/// The result's own model is among them, with the result's own numbers.
pub fn test(job: &Job, weighing: &Weighing, runner: &mut Runner) -> Result<Vec<Robustness>, Unfinished> {
    let chosen = &weighing.choice;
    let own = Robustness {
        kind: chosen.kind.clone(),
        shape_uncertainty: (chosen.kind == flexible::KIND.name).then(|| weighing.model.noise.number(SHAPE)),
        outcome: Ok((weighing.comparison, weighing.verdict.clone())),
        is_result: true,
    };
    let narrow = [spline::KIND, known_shape::KIND].into_iter().filter(|kind| kind.name != chosen.kind);
    let narrow =
        narrow.map(|kind| ModelChoice { kind: kind.name.into(), numbers: Default::default(), ..chosen.clone() });
    let shapes = SHAPES.into_iter().filter(|&shape| Some(shape) != own.shape_uncertainty);
    let wide = shapes.map(|shape| flexible_row(job, chosen, shape));
    let models: Vec<ModelChoice> = narrow.chain(wide).collect();
    let outcomes =
        runner.steps(models.iter().map(|model| BayesFactor { model: model.clone(), weighs_rivals: false }))?;

    let row = |(model, outcome): (ModelChoice, _)| Robustness {
        shape_uncertainty: model.numbers.get(SHAPE.name).copied(),
        kind: model.kind,
        outcome,
        is_result: false,
    };
    let mut rows: Vec<Robustness> = models.into_iter().zip(outcomes).map(row).chain([own]).collect();
    let rank = |row: &Robustness| {
        [spline::KIND, known_shape::KIND, flexible::KIND].iter().take_while(|known| known.name != row.kind).count()
    };
    let shape = |row: &Robustness| row.shape_uncertainty.unwrap_or_default();
    rows.sort_by(|a, b| rank(a).cmp(&rank(b)).then(shape(a).total_cmp(&shape(b))));
    Ok(rows)
}
