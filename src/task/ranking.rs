//! A data set whose every parameter is drawn from the prior, and the rank of each among its posterior draws.

use serde::{Deserialize, Serialize};

use super::TaskContext;
use super::case::Case;
use super::ledger::Ledger;
use super::starts::Kinship;
use crate::data::Spectra;
use crate::engine::{Checkpoint, Halt};
use crate::fit::{Comparison, DataKind, Goal, Verdict, plain};
use crate::model::Role;
use crate::numerics::random;

/// Effective posterior draws, for the rank of a true value.
const DRAWS: usize = 200;
/// The levels of a data set that is kept, relative to the injection's, and the most that are tried.
const PLAUSIBLE: std::ops::Range<f64> = 1e-3..1e3;
const MOST_TRIES: usize = 10_000;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "Stored")]
pub struct Ranking {
    /// The posterior probability below the true value of each of θ.
    pub ranks: Vec<f64>,
    /// Whether independent searches agree on the posterior.
    pub converged: bool,
    pub good_fit: bool,
}

/// As a journal holds it. Up to version 0.2 that had a Bayes factor too.
#[derive(Deserialize)]
#[serde(untagged)]
enum Stored {
    Alone { ranks: Vec<f64>, converged: bool, good_fit: bool },
    WithBayesFactor { ranks: Vec<f64>, comparison: Box<Comparison>, verdict: Verdict },
}

impl From<Stored> for Ranking {
    fn from(stored: Stored) -> Self {
        match stored {
            Stored::Alone { ranks, converged, good_fit } => Self { ranks, converged, good_fit },
            Stored::WithBayesFactor { ranks, comparison, verdict } => {
                Self { ranks, converged: comparison.converged, good_fit: verdict.good_fit() }
            }
        }
    }
}

impl TaskContext {
    /// For the draw with this `number`.
    pub(super) fn rank(&self, number: usize, checkpoint: &mut Checkpoint) -> Result<Ranking, Halt> {
        let origin = self.job.grid.origin();
        let h1 = self.job.own_choice().in_role(Role::H1);
        let purpose = format!("prior draw {number}");
        let mut stream = random::stream(self.job.seed, &purpose, &origin.identity());
        let nominal = self.expected(&origin)?;
        let hypothesis = self.hypothesis(&origin, &h1, &nominal)?;
        let draw = |_| {
            let theta = hypothesis.draw(nominal.bins(), &mut stream);
            let mut data = nominal.clone();
            let means = plain::covariances(&hypothesis, &nominal, &theta);
            data.cells.iter_mut().zip(means).for_each(|(cell, mean)| cell.periodogram = mean);
            (theta, data.draw(&mut stream))
        };
        // Between close knots a spline from the prior can overshoot by tens of decades. Such data
        // are drawn again: a choice that looks at the data alone leaves the ranks uniform.
        let is_plausible = |(_, data): &(Vec<f64>, Spectra)| {
            let mut cells = data.cells.iter().zip(&nominal.cells);
            cells.all(|(drawn, nominal)| PLAUSIBLE.contains(&plain::level(&drawn.periodogram, &nominal.periodogram)))
        };
        let plausible = (0..MOST_TRIES).map(draw).find(is_plausible);
        let (theta, data) =
            plausible.ok_or("the prior gives no data within a factor 1000 of the injection's".to_string())?;

        let ledger = &mut Ledger::open(checkpoint);
        let case = &mut Case::new(self, &origin, &data, Kinship::None, &purpose, ledger);
        let goal = Goal::Evidence(case.settings.tolerance);
        let estimate = case.estimate(&[case.subject(&h1)?], case.settings, goal, Some(DRAWS))??.remove(0);
        let draws = estimate.chains.concat();
        let rank = |i: usize| draws.iter().filter(|draw| draw[i] < theta[i]).count() as f64 / draws.len() as f64;
        Ok(Ranking {
            ranks: (0..theta.len()).map(rank).collect(),
            converged: estimate.evidence.failed_check.is_none() && estimate.posterior_converged == Some(true),
            good_fit: estimate.fit.is_good(DataKind::Random),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::named;
    use crate::fit::Fit;
    use crate::sampler::Evidence;

    #[test]
    fn a_ranking_that_was_stored_with_its_bayes_factor_is_read() {
        let evidence = Evidence { ln_z: 0.0, error: 0.1, stepping_stones: 0.0, failed_check: None, rungs: 2, calls: 1 };
        let comparison = Comparison::stored([evidence; 2], [Fit::new(1e4, 100.0); 2], true);
        let verdict = Verdict::of_fit_alone(&comparison, DataKind::Random);
        let stored = serde_json::json!({ "snr": 1.0, "comparison": comparison, "verdict": verdict, "ranks": [0.25] });
        let Ranking { ranks, converged, good_fit } = named::decode(&named::encode(&stored)).unwrap();
        assert_eq!((ranks, converged, good_fit), (vec![0.25], true, false));
    }
}
