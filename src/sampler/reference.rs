//! Fits a normalised reference to the posterior, so that the path to it is short.

use std::rc::Rc;

use super::anneal::{Population, Spacing, anneal};
use super::clustering::Cloud;
use super::mixture::{Gaussian, Mixture};
use super::path::Path;
use super::{Guess, SamplerError, Target};
use crate::random::Stream;

/// Large steps: on the way to the posterior nothing is integrated.
const SEARCH: Spacing = Spacing { overlap: 0.4, intervals: 1.0 };
/// The weight of the component that covers faint tails.
const TAIL_WEIGHT: f64 = 0.05;

pub struct Fitted {
    /// From the reference.
    pub draws: Population,
    /// If no good reference was found: the best ln L when this mode was first reached.
    pub first_best: Option<f64>,
}

/// Makes the base of `path` a mixture that resembles the posterior.
pub fn fit<T: Target>(path: &mut Path<T>, size: usize, stream: &mut Stream) -> Result<Fitted, SamplerError> {
    let guess = path.target.guess(stream);
    let as_mixture = |guess: &Guess| Mixture::new(vec![(1.0, Gaussian::independent(&guess.centre, &guess.width))]);
    path.reference = guess.as_ref().map(as_mixture).map(Rc::new);
    let mut draws = Population::from_base(path, size, stream);
    if guess.is_some() && draws.support() < 0.05 {
        path.reference = None;
        draws = Population::from_base(path, size, stream);
    }

    // Each reference is a better start for fitting the next.
    let mut first_best = None;
    for round in 1..=5 {
        let before = path.best.1;
        let sample = if path.reference.is_some() && draws.support() > 0.0 && draws.efficiency(1.0) > 0.1 {
            draws
        } else {
            anneal(path, draws, SEARCH, stream, |_, _, _| ())?
        };
        // A leap is to another mode. The search counts from there, and gets a further round.
        let leapt = path.best.1 - before > path.target.dimension() as f64 + 0.01 * path.best.1.abs();
        first_best = first_best.filter(|_| !leapt).or(Some(path.best.1));
        path.reference = Some(Rc::new(mixture_for(&sample.cloud(1.0), guess.as_ref())));
        draws = Population::from_base(path, size, stream);
        let efficiency = draws.efficiency(1.0);
        tracing::trace!(efficiency, calls = path.calls, "reference");
        if efficiency > 0.35 || (round >= 3 && !leapt) {
            break;
        }
    }
    // A short ladder needs no large population to place it.
    if draws.efficiency(1.0) > 0.15 {
        draws.walkers.truncate(size / 4);
        first_best = None;
    }
    Ok(Fitted { draws, first_best })
}

fn mixture_for(posterior: &Cloud, guess: Option<&Guess>) -> Mixture {
    let mut components = posterior.mixture(10).components().to_vec();
    let Gaussian { mut mean, factor } = posterior.gaussian();
    let mut covariance = &factor * factor.transpose() * 1.3;
    for (i, guess) in guess.into_iter().flat_map(|guess| guess.loose.clone().map(move |i| (i, guess))) {
        covariance.row_mut(i).fill(0.0);
        covariance.column_mut(i).fill(0.0);
        (mean[i], covariance[(i, i)]) = (guess.centre[i], guess.width[i].powi(2));
    }
    components.push((TAIL_WEIGHT, Gaussian::new(mean, covariance)));
    Mixture::new(components)
}
