//! Any likelihood as a target, under two kinds of prior.

use std::f64::consts::TAU;

use nalgebra::DVector;

use crate::numerics::random::{self, Stream};
use crate::sampler::{Density, Gaussian, Outline, OwnMoves, Target, Tempered};

pub fn ln_normal(x: f64, mean: f64, width: f64) -> f64 {
    -0.5 * ((x - mean) / width).powi(2) - width.ln() - 0.5 * TAU.ln()
}

/// The prior is uniform on [−10, 10] in every coordinate, or else standard normal.
#[derive(Clone)]
pub struct Problem<const IS_IN_BOX: bool> {
    pub outline: Outline,
    ln_likelihood: fn(&[f64]) -> f64,
    residual: Option<fn(&[f64]) -> f64>,
    /// What ln L gains with every call, and has gained so far.
    creep: f64,
    height: f64,
}

pub type InBox = Problem<true>;
pub type InNormal = Problem<false>;

impl InBox {
    pub fn new(dimension: usize, ln_likelihood: fn(&[f64]) -> f64) -> Self {
        Self::of(dimension, 0, 20.0 / 12f64.sqrt(), ln_likelihood)
    }
}

impl InNormal {
    pub fn new(shaped: usize, latent: usize, ln_likelihood: fn(&[f64]) -> f64) -> Self {
        Self::of(shaped, latent, 1.0, ln_likelihood)
    }
}

impl<const IS_IN_BOX: bool> Problem<IS_IN_BOX> {
    fn of(shaped: usize, latent: usize, width: f64, ln_likelihood: fn(&[f64]) -> f64) -> Self {
        let outline = Outline {
            dimension: shaped + latent,
            wide: Gaussian::independent(&vec![0.0; shaped], &vec![width; shaped]),
            reported: shaped,
            may_hide_modes: false,
            may_have_ridges: false,
            poor_fit: f64::NEG_INFINITY,
            moves: OwnMoves::None,
        };
        Self { outline, ln_likelihood, residual: None, creep: 0.0, height: 0.0 }
    }

    pub fn with_hidden_modes(self) -> Self {
        Self {
            outline: Outline { may_hide_modes: true, may_have_ridges: self.outline.reported > 2, ..self.outline },
            ..self
        }
    }

    /// It tells the sampler that ln L is about −½ `residual`².
    pub fn with_residual(self, residual: fn(&[f64]) -> f64) -> Self {
        Self { residual: Some(residual), ..self }
    }

    pub fn creeping(self, creep: f64) -> Self {
        Self { creep, ..self }
    }
}

impl<const IS_IN_BOX: bool> Target for Problem<IS_IN_BOX> {
    fn outline(&self) -> &Outline {
        &self.outline
    }

    fn residuals(&mut self, reported: &[f64]) -> Option<DVector<f64>> {
        self.residual.map(|residual| DVector::from_element(1, residual(reported)))
    }

    fn evaluate(&mut self, x: &[f64]) -> Density {
        if IS_IN_BOX && x.iter().any(|x| x.abs() > 10.0) {
            return Density::EXCLUDED;
        }
        self.height += self.creep;
        let ln_prior = x.iter().map(|&x| if IS_IN_BOX { -20f64.ln() } else { ln_normal(x, 0.0, 1.0) }).sum();
        Density { ln_prior, ln_likelihood: self.height + (self.ln_likelihood)(x) }
    }
}

impl<const IS_IN_BOX: bool> Tempered for Problem<IS_IN_BOX> {
    fn draw_prior(&mut self, stream: &mut Stream, x: &mut [f64]) {
        x.fill_with(|| if IS_IN_BOX { 20.0 * random::uniform(stream) - 10.0 } else { random::normal(stream) });
    }
}
