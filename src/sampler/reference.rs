//! Fits a normalised reference to the posterior, so that the path to it is short.

use std::rc::Rc;

use super::anneal::{Effort, Population, Spacing, anneal};
use super::clustering::Cloud;
use super::mixture::{Gaussian, Mixture};
use super::path::Path;
use super::proposal::Proposal;
use super::{Guess, SamplerError, Target};
use crate::random::Stream;

/// Large steps: on the way to the posterior nothing is integrated.
const SEARCH: Spacing = Spacing { overlap: 0.4, intervals: 1.0 };
/// The weight of the component that covers faint tails.
const TAIL_WEIGHT: f64 = 0.05;
/// A needle is found if some twenty of them hit it.
const SCOUTS: usize = 250_000;
/// A needle has no weight at a high temperature, where every move leads out of it. So the scouts
/// are weighed at the lowest one that leaves a few hundred of them.
const LEAP: Spacing = Spacing { overlap: 0.03, intervals: 1.0 };

/// Makes the base of `path` a mixture that resembles the posterior, and returns draws from it.
pub fn fit<T: Target>(path: &mut Path<T>, effort: Effort, stream: &mut Stream) -> Result<Population, SamplerError> {
    let guess = path.target.guess(stream);
    let as_mixture = |guess: &Guess| Mixture::new(vec![(1.0, Gaussian::independent(&guess.centre, &guess.width))]);
    path.reference = guess.as_ref().map(as_mixture).map(Rc::new);
    let mut draws = Population::from_base(path, effort, effort.walkers, stream);
    if guess.is_some() && draws.support() < 0.05 {
        path.reference = None;
        draws = Population::from_base(path, effort, effort.walkers, stream);
    }
    let mut sample = if path.reference.is_some() && is_usable(&draws, draws.efficiency(1.0)) {
        draws
    } else {
        anneal(path, draws, SEARCH, stream, |_, _, _| ())?
    };
    if let Some(guess) = guess.as_ref().filter(|guess| effort.is_thorough && !guess.needles.is_empty()) {
        let scouted = scout(path, &sample.cloud(1.0), guess, effort, stream)?;
        // Over a long way the scouts' leaps are too greedy, and may end in a mode far below the first.
        if scouted.peak() > sample.peak() - path.target.dimension() as f64 {
            sample = scouted;
        }
    }

    // Each reference gives a better sample for fitting the next.
    let mut round = 1;
    loop {
        let reference = Rc::new(mixture_for(&sample.cloud(1.0), guess.as_ref()));
        path.reference = Some(Rc::clone(&reference));
        let draws = Population::from_base(path, effort, effort.walkers, stream);
        let efficiency = draws.efficiency(1.0);
        tracing::trace!(efficiency, calls = path.calls, "reference");
        let is_usable = is_usable(&draws, efficiency);
        if efficiency > 0.35 || round >= if is_usable { 3 } else { 5 } || !effort.is_thorough {
            return Ok(draws);
        }
        // Draws from a poor reference would lose whatever it covers worst. Moves lose nothing.
        sample = if is_usable { draws } else { sample.advance(path, &mut Proposal::new(1.0, reference, None), stream) };
        round += 1;
    }
}

/// Whether draws from a reference, once weighted, are a sample of the posterior.
fn is_usable(draws: &Population, efficiency: f64) -> bool {
    draws.support() > 0.0 && efficiency > 0.1
}

/// Looks for narrow modes that the annealing has passed by: keeps what it found in the other
/// coordinates, and draws those of the needles afresh, many times over.
fn scout<T: Target>(
    path: &mut Path<T>,
    found: &Cloud,
    guess: &Guess,
    effort: Effort,
    stream: &mut Stream,
) -> Result<Population, SamplerError> {
    let loosen = |(weight, gaussian): &(f64, Gaussian)| (*weight, forget(gaussian, 1.0, &guess.needles, guess));
    path.reference = Some(Rc::new(Mixture::new(found.mixture(10).components().iter().map(loosen).collect())));
    let scouts = Population::from_base(path, effort, SCOUTS, stream);
    anneal(path, scouts, LEAP, stream, |_, _, _| ())
}

fn mixture_for(posterior: &Cloud, guess: Option<&Guess>) -> Mixture {
    let mut components = posterior.mixture(10).components().to_vec();
    let nothing = Guess::default();
    let guess = guess.unwrap_or(&nothing);
    components.push((TAIL_WEIGHT, forget(&posterior.gaussian(), 1.3, &guess.loose, guess)));
    Mixture::new(components)
}

/// `gaussian` with its covariance times `widening`, and with `guess` in place of some coordinates.
fn forget(gaussian: &Gaussian, widening: f64, coordinates: &[usize], guess: &Guess) -> Gaussian {
    let mut mean = gaussian.mean.clone();
    let mut covariance = &gaussian.factor * gaussian.factor.transpose() * widening;
    for &i in coordinates {
        covariance.row_mut(i).fill(0.0);
        covariance.column_mut(i).fill(0.0);
        mean[i] = guess.centre[i];
        covariance[(i, i)] = guess.width[i].powi(2);
    }
    Gaussian::new(mean, covariance)
}
