//! The Metropolis-Hastings moves of one rung.

use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::OwnMoves;
use super::mixture::Mixture;
use super::path::{Particle, Path};
use crate::numerics::random::{self, Stream};

/// The fraction of steps that begin with a jump between modes, if the target has them.
const MODE_JUMPS: f64 = 0.5;
/// The jumps of each step where they do the mixing. With ½, a free form of five nodes loses 0.2 of its ln Z.
const MIXING_JUMPS: usize = 3;
/// A move of the latent coordinates alone renews one of these shares of their width.
const RENEWALS: [f64; 2] = [1.0, 0.4];
/// The fraction of the posterior's steps that end in a slide along a ridge. Hotter rungs are less thin, and take β² of it.
const SLIDES: f64 = 0.3;
/// The acceptance rate to which step sizes adapt.
const WANTED_ACCEPTANCE: f64 = 0.3;

#[derive(Clone, Copy)]
pub enum Move {
    /// An independent draw from the mixture: forgets everything, if the mixture is good.
    Independent,
    /// A partial step within the mixture, for when it is only roughly right (Cotter et al. 2013).
    CrankNicolson,
    /// A random walk of one coordinate, which owes nothing to the mixture.
    RandomWalk,
}

/// What the moves have learnt. A rung starts from that of the one before.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Tuning {
    /// Running acceptance rates, by [`Move`].
    acceptance: [f64; 3],
    crank_nicolson_size: f64,
    random_walk_size: f64,
}

/// Moves that leave p_β invariant, built on a mixture that resembles it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Proposal {
    pub beta: f64,
    mixture: Rc<Mixture>,
    /// Whether the mixture is the base of the path, whose density each particle holds already.
    is_base: bool,
    /// The spread of each coordinate within a component.
    widths: Vec<f64>,
    tuning: Tuning,
}

impl Proposal {
    pub fn new(beta: f64, mixture: Rc<Mixture>, path: &Path, before: Option<&Self>) -> Self {
        let untuned = Tuning { acceptance: [0.4; 3], crank_nicolson_size: 0.7, random_walk_size: 1.0 };
        let is_base = path.reference.as_ref().is_some_and(|base| Rc::ptr_eq(base, &mixture));
        Self { beta, widths: mixture.widths(), mixture, is_base, tuning: before.map_or(untuned, |rung| rung.tuning) }
    }

    /// The probability of each [`Move`].
    fn shares(&self) -> [f64; 3] {
        let independent = (3.0 * self.tuning.acceptance[Move::Independent as usize]).clamp(0.15, 0.9);
        [independent, 0.75 * (1.0 - independent), 0.25 * (1.0 - independent)]
    }

    /// Roughly, the fraction of its past that a particle forgets in one step.
    pub fn mobility(&self) -> f64 {
        let shares = self.shares();
        let accepted = |kind: Move| shares[kind as usize] * self.tuning.acceptance[kind as usize];
        let forgotten = 1.0 - (1.0 - self.tuning.crank_nicolson_size.powi(2)).sqrt();
        accepted(Move::Independent) + accepted(Move::CrankNicolson) * forgotten
    }

    /// Moves `particle` once, with `trial` as scratch. Says what was tried and if it was accepted.
    pub fn step(
        &self,
        path: &mut Path,
        particle: &mut Particle,
        trial: &mut Particle,
        stream: &mut Stream,
    ) -> (Move, bool) {
        path.move_to_rung(particle, self.beta);
        trial.coordinates = particle.coordinates;
        match path.target.outline().moves {
            OwnMoves::BetweenModes if random::uniform(stream) < MODE_JUMPS => self.jump(path, particle, trial, stream),
            OwnMoves::Throughout => {
                (0..MIXING_JUMPS).for_each(|_| self.jump(path, particle, trial, stream));
                self.renew_latent(path, particle, trial, stream);
            }
            _ => {}
        }
        let [independent, crank_nicolson, _] = self.shares();
        let kind = match random::uniform(stream) {
            u if u < independent => Move::Independent,
            u if u < independent + crank_nicolson => Move::CrankNicolson,
            _ => Move::RandomWalk,
        };
        let hastings = match kind {
            Move::Independent => {
                self.mixture.draw(stream, &mut trial.x);
                path.locate(trial);
                self.ln_mixture(particle) - self.ln_mixture(trial)
            }
            Move::CrankNicolson => {
                let here = self.mixture.membership(&particle.x, stream);
                self.mixture.crank_nicolson(&particle.x, &here, self.tuning.crank_nicolson_size, stream, &mut trial.x);
                path.locate(trial);
                here.ln_density - self.ln_mixture(trial)
            }
            Move::RandomWalk => {
                let axis = random::index(stream, self.widths.len());
                trial.x.copy_from_slice(&particle.x);
                trial.x[axis] += self.tuning.random_walk_size * self.widths[axis] * random::normal(stream);
                path.locate(trial);
                0.0
            }
        };
        (kind, self.decide(particle, trial, hastings, stream))
    }

    fn jump(&self, path: &mut Path, particle: &mut Particle, trial: &mut Particle, stream: &mut Stream) {
        trial.x.copy_from_slice(&particle.x);
        let hastings = path.target.jump(stream, &mut trial.x);
        if hastings > f64::NEG_INFINITY {
            path.locate(trial);
            self.decide(particle, trial, hastings, stream);
        }
    }

    /// A step that leaves standard normal latent coordinates as they are distributed, and all others in place. Jumps never
    /// touch them, and the moves of a poor mixture are seldom accepted.
    fn renew_latent(&self, path: &mut Path, particle: &mut Particle, trial: &mut Particle, stream: &mut Stream) {
        let first = path.target.outline().shaped();
        let renewal = RENEWALS[random::index(stream, RENEWALS.len())];
        trial.x.copy_from_slice(&particle.x);
        random::fill_normal(stream, &mut trial.x[first..]);
        let mut hastings = 0.0;
        for (new, old) in trial.x[first..].iter_mut().zip(&particle.x[first..]) {
            *new = renewal * *new + (1.0 - renewal * renewal).sqrt() * old;
            hastings += 0.5 * (*new * *new - old * old);
        }
        path.locate(trial);
        self.decide(particle, trial, hastings, stream);
    }

    /// Now and then, tries a [move along a ridge](super::Target::slide). That owes nothing to the mixture, and so frees a
    /// particle from a place that the mixture covers badly.
    pub fn slide(&self, path: &mut Path, particle: &mut Particle, trial: &mut Particle, stream: &mut Stream) {
        if !path.target.outline().may_have_ridges || random::uniform(stream) >= SLIDES * self.beta * self.beta {
            return;
        }
        trial.x.copy_from_slice(&particle.x);
        trial.coordinates = particle.coordinates;
        if let Some(hastings) = path.target.slide(stream, &mut trial.x) {
            path.locate(trial);
            self.decide(particle, trial, hastings, stream);
        }
    }

    fn ln_mixture(&self, particle: &mut Particle) -> f64 {
        match particle.ln_mixture {
            _ if self.is_base => particle.ln_base,
            Some((beta, ln_density)) if beta == self.beta => ln_density,
            _ => particle.ln_mixture.insert((self.beta, self.mixture.ln_density(&particle.x))).1,
        }
    }

    /// Puts `trial` in the place of `particle`, or not.
    fn decide(&self, particle: &mut Particle, trial: &mut Particle, hastings: f64, stream: &mut Stream) -> bool {
        let accepted = random::accept(stream, trial.ln_density(self.beta) - particle.ln_density(self.beta) + hastings);
        if accepted {
            std::mem::swap(particle, trial);
        }
        accepted
    }

    /// Learns from the outcome of a step. Never called once the measurement has begun.
    pub fn adapt(&mut self, (kind, accepted): (Move, bool)) {
        let Tuning { acceptance, crank_nicolson_size, random_walk_size } = &mut self.tuning;
        let rate = &mut acceptance[kind as usize];
        *rate += 0.01 * (f64::from(accepted) - *rate);
        let factor = 1.0 + 0.05 * (f64::from(accepted) - WANTED_ACCEPTANCE);
        match kind {
            Move::Independent => {}
            Move::CrankNicolson => *crank_nicolson_size = (*crank_nicolson_size * factor).clamp(0.01, 0.9),
            Move::RandomWalk => *random_walk_size = (*random_walk_size * factor).clamp(1e-6, 4.0),
        }
    }
}
