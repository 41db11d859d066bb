//! What the sampler needs to know about a problem.

use crate::random::Stream;

/// A prior and a likelihood over real coordinates.
pub trait Target {
    fn dimension(&self) -> usize;

    /// The densities at `x`. Takes `&mut self` for scratch space only.
    fn evaluate(&mut self, x: &[f64]) -> Density;

    /// Writes an exact draw from the prior.
    fn draw_prior(&mut self, stream: &mut Stream, x: &mut [f64]);

    /// From now on the coordinates may be ones that suit the prior times the likelihood to the
    /// power `beta`. At first that power is 1.
    fn focus(&mut self, _beta: f64) {}

    /// Changes the focus, and rewrites `x` so that it stays the same point. Returns its new log
    /// prior density, unless nothing changes.
    fn refocus(&mut self, _x: &mut [f64], _beta: f64) -> Option<f64> {
        None
    }

    /// Whether there are modes that only a [hop](Self::hop) connects.
    fn has_hops(&self) -> bool {
        false
    }

    /// Moves `x` by a proposal of the target's own, and returns the log of its Hastings ratio.
    fn hop(&mut self, _stream: &mut Stream, _x: &mut [f64]) -> f64 {
        0.0
    }

    /// A better place than the prior to start looking for the posterior. It changes the cost, not
    /// the answer.
    fn guess(&mut self, _stream: &mut Stream) -> Option<Guess> {
        None
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Density {
    /// Normalised, and −∞ outside the prior.
    pub ln_prior: f64,
    pub ln_likelihood: f64,
}

impl Density {
    pub const EXCLUDED: Self = Self { ln_prior: f64::NEG_INFINITY, ln_likelihood: f64::NEG_INFINITY };
}

/// Independent normal distributions that together cover the posterior.
#[derive(Clone, Debug, Default)]
pub struct Guess {
    pub centre: Vec<f64>,
    pub width: Vec<f64>,
    /// Coordinates whose posterior may have a faint tail as wide as the guess.
    pub loose: Vec<usize>,
    /// Coordinates that together may hide a narrow mode, far from the wide one.
    pub needles: Vec<usize>,
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum SamplerError {
    #[error("the likelihood or the prior is NaN at {0:?}")]
    NotANumber(Vec<f64>),
    #[error("the likelihood is zero wherever the prior was tried")]
    NoSupport,
    #[error("the posterior was not reached in {0} temperatures")]
    TooFar(usize),
}
