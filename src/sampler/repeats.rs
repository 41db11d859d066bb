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
        self.runs.sort_by(|a, b| b.evidence().ln_z.total_cmp(&a.evidence().ln_z));
        self.wasted += self.runs.drain(2..).map(|run| run.evidence().calls).sum::<u64>();
        Ok(())
    }

    /// The integration that found the most evidence.
    pub fn highest(&mut self) -> &mut Integration<T> {
        &mut self.runs[0]
    }

    /// Of two integrations: their mean, with an error of at least half their difference.
    pub fn evidence(&self, tolerance: f64) -> Evidence {
        let evidence = match self.judged(tolerance) {
            (only, None) => only,
            (a, Some(b)) => Evidence {
                ln_z: 0.5 * (a.ln_z + b.ln_z),
                error: 0.5 * a.error.hypot(b.error).max((a.ln_z - b.ln_z).abs()),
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
        match self.judged(tolerance) {
            (a, Some(b)) if a.doubt.is_none() && (a.ln_z - b.ln_z).abs() > 3.0 * a.error.hypot(b.error) => {
                self.repeat()
            }
            (a, Some(b)) if (b.doubt.is_some(), b.error) > (a.doubt.is_some(), a.error) => self.runs[1].extend(),
            _ => self.runs[0].extend(),
        }
    }

    fn judged(&self, tolerance: f64) -> (Evidence, Option<Evidence>) {
        let judge = |run: &Integration<T>| run.evidence().judged_against(tolerance, self.runs.len() > 1);
        (judge(&self.runs[0]), self.runs.get(1).map(judge))
    }
}
