//! The Metropolis-Hastings moves of one rung.

use std::rc::Rc;

use super::Target;
use super::mixture::Mixture;
use super::path::{Path, Walker};
use crate::random::{self, Stream};

/// The fraction of steps that begin with a hop, if the target has them.
const HOPS: f64 = 0.5;

#[derive(Clone, Copy)]
pub enum Move {
    /// An independent draw from the mixture: forgets everything, if the mixture is good.
    Jump,
    /// A partial step within the mixture, for when it is only roughly right.
    Glide,
    /// A random walk of one coordinate, which owes nothing to the mixture.
    Nudge,
}

/// Moves that leave p_β invariant, built on a mixture that resembles it.
#[derive(Clone)]
pub struct Proposal {
    pub beta: f64,
    mixture: Rc<Mixture>,
    /// The spread of each coordinate within a component.
    widths: Vec<f64>,
    /// Running acceptance rates, by [`Move`].
    acceptance: [f64; 3],
    glide_size: f64,
    nudge_size: f64,
}

impl Proposal {
    /// Starts from the step sizes of the rung before, if there is one.
    pub fn new(beta: f64, mixture: Rc<Mixture>, before: Option<&Self>) -> Self {
        let (acceptance, glide_size, nudge_size) =
            before.map_or(([0.4; 3], 0.7, 1.0), |p| (p.acceptance, p.glide_size, p.nudge_size));
        Self { beta, widths: mixture.widths(), mixture, acceptance, glide_size, nudge_size }
    }

    /// The probabilities of a jump, a glide and a nudge.
    fn shares(&self) -> [f64; 3] {
        let jump = (3.0 * self.acceptance[Move::Jump as usize]).clamp(0.15, 0.9);
        [jump, 0.75 * (1.0 - jump), 0.25 * (1.0 - jump)]
    }

    /// Roughly, the fraction of its past that a walker forgets in one step.
    pub fn mobility(&self) -> f64 {
        let [jump, glide, _] = self.shares();
        let [jumped, glided, _] = self.acceptance;
        jump * jumped + glide * glided * (1.0 - (1.0 - self.glide_size.powi(2)).sqrt())
    }

    /// Moves `walker` once, with `trial` as scratch. Says what was tried and if it was accepted.
    pub fn step<T: Target>(
        &self,
        path: &mut Path<T>,
        walker: &mut Walker,
        trial: &mut Walker,
        stream: &mut Stream,
    ) -> (Move, bool) {
        path.carry(walker, self.beta);
        trial.focus = walker.focus;
        if path.target.has_hops() && random::uniform(stream) < HOPS {
            trial.x.copy_from_slice(&walker.x);
            let hastings = path.target.hop(stream, &mut trial.x);
            path.locate(trial);
            self.decide(walker, trial, hastings, stream);
        }
        let [jump, glide, _] = self.shares();
        let kind = match random::uniform(stream) {
            u if u < jump => Move::Jump,
            u if u < jump + glide => Move::Glide,
            _ => Move::Nudge,
        };
        let is_base = path.reference.as_ref().is_some_and(|q| Rc::ptr_eq(q, &self.mixture));
        let ln_mixture = |w: &mut Walker| {
            if w.ln_mixture.0 != self.beta {
                w.ln_mixture = (self.beta, if is_base { w.ln_base } else { self.mixture.ln_density(&w.x) });
            }
            w.ln_mixture.1
        };
        let hastings = match kind {
            Move::Jump => {
                self.mixture.draw(stream, &mut trial.x);
                path.locate(trial);
                ln_mixture(walker) - ln_mixture(trial)
            }
            Move::Glide => {
                let here = self.mixture.membership(&walker.x);
                self.mixture.glide(&walker.x, &here, self.glide_size, stream, &mut trial.x);
                path.locate(trial);
                here.ln_density - ln_mixture(trial)
            }
            Move::Nudge => {
                let axis = random::index(stream, walker.x.len());
                trial.x.copy_from_slice(&walker.x);
                trial.x[axis] += self.nudge_size * self.widths[axis] * random::normal(stream);
                path.locate(trial);
                0.0
            }
        };
        (kind, self.decide(walker, trial, hastings, stream))
    }

    /// Puts `trial` in the place of `walker`, or not.
    fn decide(&self, walker: &mut Walker, trial: &mut Walker, hastings: f64, stream: &mut Stream) -> bool {
        let accepted = random::accept(stream, trial.ln_density(self.beta) - walker.ln_density(self.beta) + hastings);
        if accepted {
            std::mem::swap(walker, trial);
        }
        accepted
    }

    /// Learns from the outcome of a step. Never called once the measurement has begun.
    pub fn adapt(&mut self, (kind, accepted): (Move, bool)) {
        const AIM: f64 = 0.3;
        let rate = &mut self.acceptance[kind as usize];
        *rate += 0.01 * (f64::from(accepted) - *rate);
        let factor = 1.0 + 0.05 * (f64::from(accepted) - AIM);
        match kind {
            Move::Jump => {}
            Move::Glide => self.glide_size = (self.glide_size * factor).clamp(0.01, 0.9),
            Move::Nudge => self.nudge_size = (self.nudge_size * factor).clamp(1e-6, 4.0),
        }
    }
}
