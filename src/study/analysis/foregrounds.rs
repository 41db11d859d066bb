//! What the data say of foregrounds: of those that are fitted, and of known ones that may be the whole signal.

use super::Weighing;
use crate::fit::{Challenger, Demand, Opponent, RivalResult, weigh_challengers};
use crate::job::Job;
use crate::model::KNOWN_FOREGROUNDS;
use crate::study::runner::{Runner, Unfinished};

#[derive(Default)]
pub struct Foregrounds {
    /// For each fitted one, H1 against the same model without it.
    pub fitted: Vec<RivalResult>,
    /// After a detection, H1 against each of [`KNOWN_FOREGROUNDS`].
    pub known: Vec<RivalResult>,
}

impl Foregrounds {
    pub fn weigh(job: &Job, weighing: &Weighing, runner: &mut Runner) -> Result<Self, Unfinished> {
        let Weighing { choice, model, h0, h1, comparison, verdict } = weighing;
        let mut challengers: Vec<Challenger> = model.foregrounds().map(|own| Challenger::without(own.name)).collect();
        let count = challengers.len();
        if verdict.detected(job.threshold) {
            challengers.extend(KNOWN_FOREGROUNDS.iter().map(|known| Challenger::of(&(known, 1))));
        }
        let opponent = Opponent::new(choice, comparison.h1(), [h0, h1]);
        let mut fitted = weigh_challengers(runner, &opponent, &challengers, Demand::to_mention(&job.evidence))?;
        Ok(Self { known: fitted.split_off(count), fitted })
    }

    /// Of the known ones, that with the most evidence.
    pub fn likeliest(&self) -> Option<&RivalResult> {
        self.known.iter().min_by(|a, b| a.ln_b.is_nan().cmp(&b.ln_b.is_nan()).then(a.ln_b.total_cmp(&b.ln_b)))
    }

    /// Whether the signal stays below the threshold against that one, if there was a detection to explain.
    pub fn explain_the_signal(&self, job: &Job) -> Option<bool> {
        self.likeliest().map(|known| known.ln_b.is_nan() || known.ln_b <= job.threshold.ln())
    }
}
