//! Independent integrations of one target, for a posterior that has modes to miss.
//!
//! The replicas of one integration share its search, so they cannot tell what that search lost.
//! Two searches can. A lost mode only ever lowers ln Z, so of several the two highest count.

use super::integral::Evidence;
use super::integration::Integration;
use super::{SamplerError, Target};

type Start<'a, T> = Box<dyn FnMut() -> Result<Integration<T>, SamplerError> + 'a>;

pub struct Repeats<'a, T> {
    start: Start<'a, T>,
    /// One or two.
    runs: Vec<Integration<T>>,
    /// The calls of integrations that no longer count.
    pub wasted: u64,
}

impl<'a, T: Target> Repeats<'a, T> {
    /// With a single integration. Each call of `start` must give one on a stream of its own.
    pub fn new(mut start: impl FnMut() -> Result<Integration<T>, SamplerError> + 'a) -> Result<Self, SamplerError> {
        Ok(Self { runs: vec![start()?], start: Box::new(start), wasted: 0 })
    }

    pub fn repeat(&mut self) -> Result<(), SamplerError> {
        self.runs.push((self.start)()?);
        let at_least = |run: &Integration<T>| {
            let evidence = as_one_of_two(run, 0.0);
            evidence.ln_z - evidence.error
        };
        self.runs.sort_by(|a, b| at_least(b).total_cmp(&at_least(a)));
        self.wasted += self.runs.drain(2..).map(|run| run.evidence().calls).sum::<u64>();
        Ok(())
    }

    /// The integration that had the most evidence when the last search ended.
    pub fn highest(&mut self) -> &mut Integration<T> {
        &mut self.runs[0]
    }

    /// Of two integrations: their mean. If they disagree, its error is half their difference.
    pub fn evidence(&self, tolerance: f64) -> Evidence {
        let evidence = match self.judged(tolerance) {
            (only, None) => only,
            (a, Some(b)) => Evidence {
                ln_z: 0.5 * (a.ln_z + b.ln_z),
                error: 0.5 * if disagree(&a, &b) { (a.ln_z - b.ln_z).abs() } else { a.error.hypot(b.error) },
                stepping_stones: 0.5 * (a.stepping_stones + b.stepping_stones),
                doubt: a.doubt.or(b.doubt),
                rungs: a.rungs,
                calls: a.calls + b.calls,
            },
        };
        Evidence { calls: evidence.calls + self.wasted, ..evidence }
    }

    /// Runs on where that helps, and searches again where it would not.
    pub fn extend(&mut self, tolerance: f64) -> Result<(), SamplerError> {
        let (a, Some(b)) = self.judged(tolerance) else { return self.runs[0].extend() };
        let worse = &mut self.runs[usize::from((b.doubt.is_some(), b.error) > (a.doubt.is_some(), a.error))];
        if (a.doubt.is_none() && disagree(&a, &b)) || worse.is_stuck() { self.repeat() } else { worse.extend() }
    }

    fn judged(&self, tolerance: f64) -> (Evidence, Option<Evidence>) {
        match &self.runs[..] {
            [a, b] => (as_one_of_two(a, tolerance), Some(as_one_of_two(b, tolerance))),
            runs => (runs[0].evidence().judged_against(tolerance, false), None),
        }
    }
}

/// A smaller difference is the scatter that the two errors foretell, and must not count twice.
fn disagree(a: &Evidence, b: &Evidence) -> bool {
    (a.ln_z - b.ln_z).abs() > 3.0 * a.error.hypot(b.error)
}

/// A run that is stuck counts, whatever the tolerance, but only as much as a single replica.
fn as_one_of_two<T: Target>(run: &Integration<T>, tolerance: f64) -> Evidence {
    run.evidence().judged_against(if run.is_stuck() { f64::INFINITY } else { tolerance }, true)
}
