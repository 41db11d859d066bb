//! What is wrong with the results of a map, a scan or a campaign.

use std::collections::BTreeMap;

use super::Runner;
use crate::base::error::Result;
use crate::fit::{Check, RivalResult, Standing};
use crate::job::Job;
use crate::task::{PointResult, Remedies};

/// In the order in which they are told.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    Unconverged,
    StiffNoise,
    Unresolved,
    OutsidePrior,
    Pressed,
    MisfitOutsidePrior,
    Misfit,
    Beaten,
    Drawn,
    Hollow,
    LeftIn,
    NotStationary,
    NotFullyTested,
    Invalid(&'static str),
}

fn faults(job: &Job, result: &PointResult) -> Vec<Fault> {
    let PointResult { point, verdict, found, .. } = result;
    let is_inside = job.is_in_prior(point);
    let has_leftovers = found.is_some_and(|found| {
        (found.transients > 0 && !job.cleaning.remove_transients) || (found.lines > 0 && !job.cleaning.remove_lines)
    });
    let has_changed = found.is_some_and(|found| !found.stationary);
    let would_count = verdict.exceeds(job.threshold) && verdict.good_fit();
    let rival = verdict.unbeaten_rival().filter(|_| would_count).map(RivalResult::standing);
    let faults = [
        (Fault::Unconverged, !result.comparison.converged),
        (Fault::StiffNoise, verdict.fails(Check::SnrBound)),
        (Fault::Unresolved, !result.resolved),
        (Fault::OutsidePrior, !is_inside),
        (Fault::Pressed, !result.pressed.is_empty()),
        (if is_inside { Fault::Misfit } else { Fault::MisfitOutsidePrior }, verdict.fails(Check::Fit)),
        (Fault::Beaten, rival == Some(Standing::Ahead)),
        (Fault::Drawn, rival == Some(Standing::Draw)),
        (Fault::Hollow, verdict.is_hollow(job.threshold)),
        (Fault::LeftIn, has_leftovers),
        (Fault::NotStationary, has_changed && (job.observation.segment.is_none() || !verdict.good_fit())),
        (Fault::NotFullyTested, !result.is_fully_tested(job)),
    ];
    let invalid = job.signal_at(point).caveats().into_iter().map(Fault::Invalid);
    faults.into_iter().filter_map(|(fault, applies)| applies.then_some(fault)).chain(invalid).collect()
}

/// The results that share a fault.
pub struct Affected {
    pub count: usize,
    pub first: PointResult,
    pub highest_chi2: f64,
}

/// Takes results one at a time, and keeps only an example of each fault.
#[derive(Default)]
pub struct Faults {
    pub total: usize,
    pub affected: BTreeMap<Fault, Affected>,
    /// For the first misfit, once they have been sought.
    pub remedies: Option<Remedies>,
}

impl Faults {
    pub fn of<'a>(runner: &mut Runner, results: impl IntoIterator<Item = &'a PointResult>) -> Result<Self> {
        let mut faults = Self::default();
        results.into_iter().for_each(|result| faults.add(&runner.context.job, result));
        faults.with_remedies(runner)
    }

    pub fn add(&mut self, job: &Job, result: &PointResult) {
        self.total += 1;
        for fault in faults(job, result) {
            let first = || Affected { count: 0, first: result.clone(), highest_chi2: 0.0 };
            let affected = self.affected.entry(fault).or_insert_with(first);
            affected.count += 1;
            affected.highest_chi2 = affected.highest_chi2.max(result.comparison.best_fit().per_degree_of_freedom());
        }
    }

    pub fn with_remedies(mut self, runner: &mut Runner) -> Result<Self> {
        if let Some(misfit) = self.affected.get(&Fault::Misfit) {
            self.remedies = runner.remedies(&misfit.first.point)?;
        }
        Ok(self)
    }
}
