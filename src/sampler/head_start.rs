//! The first steps of a search, taken once for many targets whose data are alike.
//!
//! At β = 1/k² a posterior is about k times as wide. So that of one data set covers the posteriors
//! of all others that lie within some k widths of it.

use std::rc::Rc;

use super::Target;
use super::anneal::Annealing;
use super::mixture::Mixture;
use super::path::{Path, PathState};
use super::population::{Effort, Population};
use super::search::{LEAST_SUPPORT, SEARCH, first_reference, fit_reference};
use crate::random::Stream;

/// A posterior that takes more calls to approach is not simple.
const MOST_CALLS: u64 = 10_000;

/// A base for a quick search, which then has less far to go.
pub struct HeadStart(pub(super) Mixture);

impl HeadStart {
    /// The posterior of `target` with this `widening`. There is none if a quick search would not get that far.
    pub fn on(target: &mut dyn Target, widening: f64, stream: &mut Stream) -> Option<Self> {
        if !target.may_be_simple() {
            return None;
        }
        target.trust_coordinates(true);
        let guess = target.guess(stream)?;
        let mut state = PathState::default();
        state.reference = Some(Rc::new(first_reference(&guess, &guess.peaks)));
        let path = &mut Path { target, state: &mut state };
        let draws = Population::from_base(path, Effort::Quick, stream);
        if draws.support() < LEAST_SUPPORT {
            return None;
        }
        let beta = widening.powi(-2);
        let mut annealing = Annealing::new(path, draws, SEARCH).ok()?;
        while annealing.population.next_beta(SEARCH.overlap, beta) < beta {
            annealing.step(path, stream).ok()?;
            if path.state.calls > MOST_CALLS {
                return None;
            }
        }
        Some(Self(fit_reference(&annealing.population.weighted(beta), &guess, &[])))
    }
}
