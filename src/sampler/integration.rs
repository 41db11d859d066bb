//! The loop: search and measure, check that by an independent search, and go on until the two agree.

use serde::{Deserialize, Serialize};

use super::check::{self, Precision};
use super::effort::Effort;
use super::integral::{Evidence, FailedCheck};
use super::path::Record;
use super::run::{Origin, Run};
use super::{SamplerError, Target, reference};
use crate::numerics::random::Stream;

/// A run whose ln Z lies this far below another's has nothing to add to it.
const NEGLIGIBLE: f64 = 7.0;
/// The scatter of few searches is a poor error bar. That of this many may be as large as the tolerance, and that of
/// fewer only a share of it.
const ENOUGH_SEARCHES: usize = 4;

/// Where the path starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Route {
    /// At the prior, as in the paper.
    Prior,
    /// At a normalised reference fitted to the posterior. The same integral, but far shorter.
    Fitted,
}

#[derive(Serialize, Deserialize)]
pub struct Integration {
    route: Route,
    /// That of the next run.
    stream: Stream,
    effort: Effort,
    record: Record,
    /// The first holds the best that has been found so far. The second, if there is one, is its check, and started from nothing.
    runs: Vec<Run>,
    /// The ln Z of the independent searches that are no longer among them.
    earlier: Vec<f64>,
    /// A lost mode only ever lowers ln Z, so it is at least this: the most that a run has shown before it was replaced.
    floor: Option<f64>,
    /// The coordinates whose draws must converge.
    reported: usize,
}

enum Next {
    /// Of the run with this index.
    Step(usize),
    Extend(usize),
    Begin,
    /// Replace a rough first run by a thorough one.
    Restart,
    Check,
    /// Drop a check that the budget does not allow to end.
    Abandon,
    Pool,
    Finish,
}

impl Integration {
    pub fn new(route: Route, stream: Stream) -> Self {
        let effort = Effort::BRIEF;
        Self {
            route,
            stream,
            effort,
            record: Record::default(),
            runs: Vec::new(),
            earlier: Vec::new(),
            floor: None,
            reported: 0,
        }
    }

    /// Takes one short step toward `precision`, and says whether there was one to take. Every step must be given the
    /// same `target`, or one that was built alike.
    pub fn step(&mut self, target: &mut dyn Target, precision: Precision) -> Result<bool, SamplerError> {
        let precision = self.affordable(precision);
        match self.next(precision) {
            Next::Step(i) => self.runs[i].step(target, &mut self.record, precision.draws)?,
            Next::Extend(i) => self.runs[i].extend(),
            Next::Begin => {
                self.reported = target.outline().reported.max(1);
                let origin = if self.route == Route::Prior { Origin::Prior } else { Origin::Nothing };
                self.begin(origin, target);
            }
            Next::Restart => {
                self.effort = self.effort.raised(precision.draws);
                self.raise_floor(0, precision.tolerance);
                self.runs.clear();
                self.begin(Origin::Nothing, target);
            }
            Next::Check => self.begin(Origin::Nothing, target),
            Next::Abandon => self.runs.truncate(1),
            Next::Pool => self.pool(target, precision),
            Next::Finish => return Ok(false),
        }
        Ok(true)
    }

    /// Without its draws, once they have taken half of the budget. The rest is kept for the evidence.
    fn affordable(&self, precision: Precision) -> Precision {
        let has_given_up = self.record.calls >= precision.budget / 2;
        Precision { draws: if has_given_up { 0 } else { precision.draws }, ..precision }
    }

    fn next(&self, precision: Precision) -> Next {
        let Precision { tolerance, draws, budget } = precision;
        if self.runs.is_empty() {
            return Next::Begin;
        }
        if let Some(i) = self.runs.iter().position(Run::is_busy) {
            let is_too_late = i > 0 && self.runs[i].is_searching() && self.record.calls >= budget;
            return if is_too_late { Next::Abandon } else { Next::Step(i) };
        }
        if self.record.calls >= budget || tolerance.is_infinite() {
            return Next::Finish;
        }
        if self.lacks_check(precision) {
            return if self.runs[0].is_rough && !self.is_settled(0, precision) { Next::Restart } else { Next::Check };
        }
        if self.disagrees(tolerance) {
            // The chains of so long a path may only need more time to forget their start.
            if self.route == Route::Prior && !self.runs[0].is_overdue(draws, self.record.calls) {
                return Next::Extend(0);
            }
            return if draws == 0 && self.can_live_with_scatter(tolerance) { Next::Finish } else { Next::Pool };
        }
        if self.runs.len() == 2 && self.below_floor() > 0.5 * tolerance {
            return Next::Pool;
        }
        if let Some(i) = (0..self.runs.len()).find(|&i| !self.is_settled(i, precision)) {
            // The paper's path has no reference that a search could improve.
            let may_pool = (self.runs[i].is_overdue(draws, self.record.calls) || self.runs[i].is_rough)
                && (self.route == Route::Fitted || i > 0);
            return if may_pool { Next::Pool } else { Next::Extend(i) };
        }
        if let [a, b] = &self.runs[..]
            && draws > 0
        {
            let measurements = [a.measurement(), b.measurement()];
            if !check::posteriors_agree(measurements, self.reported) {
                return Next::Pool;
            }
            if !check::has_draws(&measurements, self.reported, draws) {
                return Next::Extend(usize::from(measurements[1].sweeps < measurements[0].sweeps));
            }
        }
        if self.evidence(precision).error > tolerance {
            let is_second_worse = self.route == Route::Fitted
                && self.runs.len() == 2
                && self.error_of(1, tolerance) > self.error_of(0, tolerance);
            return Next::Extend(usize::from(is_second_worse));
        }
        Next::Finish
    }

    fn begin(&mut self, origin: Origin, target: &mut dyn Target) {
        self.runs.push(Run::new(origin, self.effort, target, self.stream.clone()));
        self.stream.jump();
    }

    /// Leaves one run, which a larger search will then check: a new one from what both have found, or else the higher.
    fn pool(&mut self, target: &mut dyn Target, precision: Precision) {
        let higher = self.highest();
        let is_settled = self.is_settled(higher, precision);
        let disagrees = self.disagrees(precision.tolerance);
        self.raise_floor(higher, precision.tolerance);
        let mut runs = std::mem::take(&mut self.runs);
        tracing::trace!(evidences = ?runs.iter().map(Run::evidence).collect::<Vec<_>>(), "pooling");
        // A difference inside the tolerance needs only more searches to gauge it, and no better ones.
        let difference = (runs[0].evidence().ln_z - runs[1].evidence().ln_z).abs();
        let is_tolerable = is_settled && precision.draws == 0 && difference < precision.tolerance && disagrees;
        if !is_tolerable {
            self.effort = self.effort.raised(precision.draws);
        }
        if self.route == Route::Prior {
            // A lost mode only ever lowers ln Z, so the lower of the two is at fault.
            if higher == 0 || check::evidences_agree(&runs[0].evidence(), &runs[1].evidence()) {
                self.runs.push(runs.swap_remove(0));
            } else {
                self.begin(Origin::Prior, target);
            }
            return;
        }
        let best = runs.swap_remove(higher);
        let other = runs.swap_remove(0);
        self.earlier.extend(other.is_independent.then(|| other.evidence().ln_z));
        let has_more = other.evidence().ln_z > best.evidence().ln_z - NEGLIGIBLE;
        if is_tolerable || (is_settled && !has_more) {
            return self.runs.push(best);
        }
        self.earlier.extend(best.is_independent.then(|| best.evidence().ln_z));
        let mut findings = best.findings(target.outline());
        findings.extend(has_more.then(|| other.findings(target.outline())).into_iter().flatten());
        self.begin(Origin::Reference(reference::pooled(&findings)), target);
    }

    fn raise_floor(&mut self, i: usize, tolerance: f64) {
        let floor = check::least_ln_z(&self.judged(i, tolerance));
        self.floor = Some(self.floor.map_or(floor, |before| before.max(floor)));
    }

    /// Only one plain mode needs no second search, and only if nobody wants its draws.
    fn lacks_check(&self, precision: Precision) -> bool {
        let [only] = &self.runs[..] else { return false };
        !(only.is_plain && only.evidence().failed_check.is_none() && self.earlier.is_empty() && precision.draws == 0)
    }

    fn judged(&self, i: usize, tolerance: f64) -> Evidence {
        check::judged(self.runs[i].evidence(), self.runs[i].is_rough, tolerance)
    }

    fn error_of(&self, i: usize, tolerance: f64) -> f64 {
        self.judged(i, tolerance).error
    }

    fn disagrees(&self, tolerance: f64) -> bool {
        self.runs.len() == 2 && !check::evidences_agree(&self.judged(0, tolerance), &self.judged(1, tolerance))
    }

    /// Whether the run with this index passes its own checks, and has its half of the draws.
    fn is_settled(&self, i: usize, Precision { tolerance, draws, .. }: Precision) -> bool {
        let run = &self.runs[i];
        let has_draws =
            || !run.is_rough && check::effective_draws(run.measurement(), self.reported) >= 0.5 * draws as f64;
        self.judged(i, tolerance).failed_check.is_none() && (draws == 0 || has_draws())
    }

    fn highest(&self) -> usize {
        usize::from(self.runs.len() == 2 && self.runs[1].evidence().ln_z > self.runs[0].evidence().ln_z)
    }

    fn below_floor(&self) -> f64 {
        self.floor.map_or(0.0, |floor| (floor - self.runs[self.highest()].evidence().ln_z).max(0.0))
    }

    /// The distances in ln Z from the highest run to all other searches.
    fn shortfalls(&self) -> Vec<f64> {
        let highest = self.highest();
        let others = self.earlier.iter().copied().chain([self.runs[1 - highest].evidence().ln_z]);
        others.map(|ln_z| (self.runs[highest].evidence().ln_z - ln_z).abs()).collect()
    }

    /// The error of runs that disagree: the median of those distances.
    fn scatter(&self) -> f64 {
        crate::numerics::statistics::quantiles(self.shortfalls(), [0.5])[0]
    }

    /// Under a loud signal H0 has modes and ridges that no search exhausts, and nobody needs the digits that lie there.
    fn can_live_with_scatter(&self, tolerance: f64) -> bool {
        let trust = (self.shortfalls().len() as f64 / (ENOUGH_SEARCHES - 1) as f64).powi(2).min(1.0);
        self.route == Route::Fitted
            && self.judged(self.highest(), tolerance).failed_check.is_none()
            && self.scatter().hypot(self.error_of(self.highest(), tolerance)) <= trust * tolerance
    }

    /// The estimate, once there is no step left to take.
    pub fn evidence(&self, precision: Precision) -> Evidence {
        let tolerance = precision.tolerance;
        let first = self.judged(0, tolerance);
        let unconfirmed = Some(FailedCheck::MissedMode);
        let evidence = if self.lacks_check(self.affordable(precision)) && tolerance.is_finite() {
            Evidence { failed_check: first.failed_check.or(unconfirmed), ..first }
        } else if self.route == Route::Prior && self.disagrees(tolerance) {
            Evidence { failed_check: unconfirmed, ..first }
        } else if self.disagrees(tolerance) {
            let highest = self.judged(self.highest(), tolerance);
            let failed_check = unconfirmed.filter(|_| !self.can_live_with_scatter(tolerance));
            Evidence { error: self.scatter().hypot(highest.error), failed_check, ..highest }
        } else if self.runs.len() == 1 {
            first
        } else if self.route == Route::Prior {
            Evidence { failed_check: first.failed_check.or(self.judged(1, tolerance).failed_check), ..first }
        } else {
            let mean = check::mean(&first, &self.judged(1, tolerance));
            // Rough searches miss the same, so their mean is no better.
            let least_error = if self.runs.iter().all(|run| run.is_rough) { check::ROUGH_ERROR } else { 0.0 };
            Evidence { error: mean.error.max(least_error), ..mean }
        };
        Evidence { error: evidence.error.hypot(self.below_floor()), calls: self.record.calls, ..evidence }
    }

    /// The posterior draws by chain. Each run gives half of the chains, unless it has missed what the other found.
    pub fn chains(&self, tolerance: f64) -> Vec<Vec<&[f64]>> {
        let counts = |i: &usize| !self.disagrees(tolerance) || *i == self.highest();
        check::chains(&Vec::from_iter((0..self.runs.len()).filter(counts).map(|i| self.runs[i].measurement())))
    }

    /// Whether two independent searches agree on the posterior, and have the draws that were asked for.
    pub fn has_posterior(&self, precision: Precision) -> bool {
        let [a, b] = &self.runs[..] else { return false };
        let measurements = [a.measurement(), b.measurement()];
        !(a.is_rough || b.is_rough || self.disagrees(precision.tolerance))
            && check::posteriors_agree(measurements, self.reported)
            && check::has_draws(&measurements, self.reported, precision.draws)
    }

    /// The point of highest likelihood that was met.
    pub fn best(&self) -> &[f64] {
        &self.record.best
    }

    pub fn calls(&self) -> u64 {
        self.record.calls
    }
}
