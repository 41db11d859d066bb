//! What the sampler needs to know about a problem.

use nalgebra::DVector;

use super::mixture::Gaussian;
use crate::numerics::random::Stream;

/// A prior and a likelihood over real coordinates x.
pub trait Target: Tempered {
    fn outline(&self) -> &Outline;

    /// The densities at `x`. Takes `&mut self` for scratch space only.
    fn evaluate(&mut self, x: &[f64]) -> Density;

    /// Where an approximation of its own has modes, in the [reported](Outline::reported) coordinates. Each call looks anew.
    fn hints(&mut self, _stream: &mut Stream) -> Vec<Gaussian> {
        Vec::new()
    }

    /// If it has a cheap approximation in the reported coordinates: the residuals r there, with which ln L is about
    /// −½ |r|² once all else is integrated out. The prior of those coordinates is then standard normal.
    fn residuals(&mut self, _reported: &[f64]) -> Option<DVector<f64>> {
        None
    }

    /// If it knows a ridge: moves `x` along it, and returns the log of the Hastings ratio. That costs as much as many calls.
    fn slide(&mut self, _stream: &mut Stream, _x: &mut [f64]) -> Option<f64> {
        None
    }

    /// If it [has jumps](OwnMoves): moves `x` by a proposal of its own, and returns the log of the Hastings ratio.
    fn jump(&mut self, _stream: &mut Stream, _x: &mut [f64]) -> f64 {
        0.0
    }
}

/// What only the path from the prior needs. No one set of coordinates suits all of so long a path.
pub trait Tempered {
    /// Writes an exact draw from the prior.
    fn draw_prior(&mut self, stream: &mut Stream, x: &mut [f64]);

    /// From now on the coordinates may be ones that suit the prior times the likelihood to the
    /// power `beta`. At first that power is 1.
    fn use_coordinates(&mut self, _beta: f64) {}

    /// Goes over to the coordinates of `beta`, and rewrites `x` so that it stays the same point.
    /// Returns its new log prior density, unless nothing changes.
    fn change_coordinates(&mut self, _x: &mut [f64], _beta: f64) -> Option<f64> {
        None
    }
}

/// What is known of a posterior before it is sampled.
#[derive(Clone)]
pub struct Outline {
    pub dimension: usize,
    /// About the prior of the first few coordinates, whose posterior may have any shape. The rest are *latent*: the
    /// target has made them nearly standard normal, wherever the model fits.
    pub wide: Gaussian,
    /// So many of the first coordinates are those that people quote. Their draws must converge.
    pub reported: usize,
    /// Whether a mode may fill so little of the prior that a few hundred draws from it would miss that mode.
    pub may_hide_modes: bool,
    /// Whether it may have thin ridges or arms, which a brief search would lose.
    pub may_have_ridges: bool,
    /// The ln L below which a fit is poor. No mode can be much higher than one that fits well.
    pub poor_fit: f64,
    pub moves: OwnMoves,
}

/// How much a target needs its own [jumps](Target::jump).
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum OwnMoves {
    None,
    /// It has modes that only they connect.
    BetweenModes,
    /// No mixture comes near its shape, so they must do the mixing.
    Throughout,
}

impl Outline {
    /// The number of coordinates that are not latent.
    pub fn shaped(&self) -> usize {
        self.wide.dimension()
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

#[derive(Clone, Debug, thiserror::Error)]
pub enum SamplerError {
    #[error("the likelihood or the prior is NaN at {0:?}")]
    NotANumber(Vec<f64>),
    #[error("the likelihood is zero wherever the prior was tried")]
    NoSupport,
    #[error("the posterior was not reached in {0} temperatures")]
    TooFar(usize),
}
