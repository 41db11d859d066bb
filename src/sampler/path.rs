//! The densities p_β ∝ q e^{βU} between a base q and the posterior.

use std::rc::Rc;

use super::mixture::Mixture;
use super::{SamplerError, Target};
use crate::random::Stream;

/// A point, with what the path needs to know about it.
#[derive(Clone, Debug)]
pub struct Walker {
    pub x: Vec<f64>,
    /// The target's [focus](Target::focus), in whose coordinates `x` is given.
    pub focus: f64,
    /// ln q.
    pub ln_base: f64,
    /// U = ln(likelihood × prior / q), which is −∞ outside the prior.
    pub excess: f64,
    /// The log density here of the mixture of the rung with this β, which saves finding it again.
    pub ln_mixture: (f64, f64),
}

impl Walker {
    /// ln p_β, up to its normalisation.
    pub fn ln_density(&self, beta: f64) -> f64 {
        if beta == 0.0 { self.ln_base } else { self.ln_base + beta * self.excess }
    }
}

pub struct Path<T> {
    pub target: T,
    /// The base. Without one it is the prior, and U is the log likelihood.
    pub reference: Option<Rc<Mixture>>,
    /// Evaluations of the target so far.
    pub calls: u64,
    /// The point of highest likelihood so far, with its logarithm.
    pub best: (Vec<f64>, f64),
    not_a_number: Option<Vec<f64>>,
}

impl<T: Target> Path<T> {
    pub fn from_prior(target: T) -> Self {
        let best = (vec![0.0; target.dimension()], f64::NEG_INFINITY);
        Self { target, reference: None, calls: 0, best, not_a_number: None }
    }

    /// Fills in a walker's densities from its position.
    pub fn locate(&mut self, walker: &mut Walker) {
        self.calls += 1;
        walker.ln_mixture.0 = 0.0;
        self.target.focus(walker.focus);
        let density = self.target.evaluate(&walker.x);
        if walker.focus == 1.0 && density.ln_likelihood > self.best.1 {
            self.best.0.copy_from_slice(&walker.x);
            self.best.1 = density.ln_likelihood;
        }
        if density.ln_prior.is_nan() || density.ln_likelihood.is_nan() {
            self.not_a_number = Some(walker.x.clone());
            walker.ln_base = f64::NEG_INFINITY;
            walker.excess = f64::NEG_INFINITY;
        } else if let Some(reference) = &self.reference {
            walker.ln_base = reference.ln_density(&walker.x);
            walker.excess = density.ln_likelihood + density.ln_prior - walker.ln_base;
        } else {
            walker.ln_base = density.ln_prior;
            walker.excess = density.ln_likelihood;
        }
    }

    /// Puts a walker into the coordinates of the rung at `beta`. Between a reference and the
    /// posterior the densities are so alike that one set serves all rungs.
    pub fn carry(&mut self, walker: &mut Walker, beta: f64) {
        if self.reference.is_none() && walker.focus != beta && walker.excess.is_finite() {
            self.target.focus(walker.focus);
            walker.ln_base = self.target.refocus(&mut walker.x, beta).unwrap_or(walker.ln_base);
            walker.focus = beta;
            walker.ln_mixture.0 = 0.0;
        }
    }

    /// Brings a walker's densities up to date with the reference, which may have changed.
    pub fn rebase(&self, walker: &mut Walker) {
        if let Some(reference) = &self.reference {
            let ln_base = reference.ln_density(&walker.x);
            (walker.ln_base, walker.excess) = (ln_base, walker.excess + (walker.ln_base - ln_base));
            walker.ln_mixture.0 = 0.0;
        }
    }

    /// Replaces a walker by an independent draw from the base.
    pub fn redraw(&mut self, stream: &mut Stream, walker: &mut Walker) {
        walker.focus = f64::from(self.reference.is_some());
        self.target.focus(walker.focus);
        match &self.reference {
            Some(reference) => reference.draw(stream, &mut walker.x),
            None => self.target.draw_prior(stream, &mut walker.x),
        }
        self.locate(walker);
    }

    /// Independent draws from the base.
    pub fn draws(&mut self, count: usize, stream: &mut Stream) -> Vec<Walker> {
        let blank = Walker {
            x: vec![0.0; self.target.dimension()],
            focus: 1.0,
            ln_base: 0.0,
            excess: 0.0,
            ln_mixture: (0.0, 0.0),
        };
        let mut walkers = vec![blank; count];
        walkers.iter_mut().for_each(|walker| self.redraw(stream, walker));
        walkers
    }

    /// Fails if the target has ever given NaN: the chains would avoid that region in silence.
    pub fn check(&self) -> Result<(), SamplerError> {
        self.not_a_number.clone().map_or(Ok(()), |x| Err(SamplerError::NotANumber(x)))
    }
}
