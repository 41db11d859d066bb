//! A hypothesis with any noise model as a target for the sampler.
//!
//! The prior and the likelihood are exact. Only the [coordinates](super::coordinates) come from the quadratic model.

use std::f64::consts::TAU;

use nalgebra::DVector;

use super::coordinates::{Coordinates, squares};
use super::hints::Hints;
use super::likelihood::Likelihood;
use super::peak::Peak;
use crate::data::Spectra;
use crate::fit::goodness::poor_fit;
use crate::fit::nodes;
use crate::fit::place::Place;
use crate::model::Hypothesis;
use crate::numerics::random::{self, Stream};
use crate::sampler::{Density, Gaussian, Outline, OwnMoves, Target, Tempered};

/// A model that fits has a ln Z of about −5 for each cell. Below this it is far off, and nobody needs to know which of
/// two peaks is the higher.
const FAR_OFF: f64 = -100.0;

/// About a single peak, Laplace's ln Z is good to this.
const LAPLACES_ERROR: f64 = 0.5;

/// A point x holds the probits φ of the backgrounds' parameters, and then y.
pub struct GeneralPosterior {
    likelihood: Likelihood,
    peak: Peak,
    coordinates: Coordinates,
    ln_normalisation: f64,
    outline: Outline,
    hints: Hints,
}

impl GeneralPosterior {
    /// The climb to its peak begins at `start`.
    pub fn new(hypothesis: &Hypothesis, data: &Spectra, start: &Place, stream: &mut Stream) -> Self {
        let mut likelihood = Likelihood::new(hypothesis, data);
        let mut peak = Peak::find_from(std::slice::from_ref(start), hypothesis, data, stream, None);
        if peak.ln_z >= FAR_OFF * data.cells.len() as f64 {
            peak = peak.or_less_strained(&mut likelihood, data);
        }
        let dimension = hypothesis.dimension();
        let reported = hypothesis.free.len();
        let hints = Hints::around(&peak, hypothesis, data);
        let wide = Gaussian::independent(&vec![0.0; reported.max(1)], &vec![1.0; reported.max(1)]);
        Self {
            likelihood,
            coordinates: Coordinates::new(&peak.quadratic, data),
            ln_normalisation: -0.5 * dimension as f64 * TAU.ln() - hypothesis.noise().prior_share().ln(),
            outline: Outline {
                dimension,
                wide,
                reported,
                may_hide_modes: hints.has_survey(),
                may_have_ridges: hypothesis.may_have_ridges(),
                poor_fit: poor_fit(data),
                moves: nodes::moves(hypothesis, OwnMoves::None),
            },
            hints,
            peak,
        }
    }

    /// The parameters θ at the sampler's point `x`.
    pub fn theta(&mut self, x: &[f64]) -> Vec<f64> {
        self.place(x);
        [&self.likelihood.hypothesis.at_probits(x), self.coordinates.z()].concat()
    }

    /// The best θ and the parameters that the data measure there: at the peak that the coordinates are
    /// built on, or at a higher one if the sampler's point `x` leads to it. There is none where that peak
    /// accounts for the sampler's `ln_z`.
    pub fn best_near(&mut self, x: &[f64], ln_z: f64, data: &Spectra) -> (Vec<f64>, f64) {
        let hypothesis = &self.likelihood.hypothesis;
        if (self.peak.ln_z - hypothesis.noise().prior_share().ln() - ln_z).abs() < LAPLACES_ERROR {
            return (self.peak.theta(hypothesis), self.peak.measured_parameters());
        }
        self.place(x);
        let start = [&x[..self.peak.probits.len()], self.coordinates.z()].map(DVector::from_column_slice);
        let other = Peak::climb(&mut self.likelihood, data, start, &[], None);
        let best = if other.ln_z > self.peak.ln_z { &other } else { &self.peak };
        (best.theta(&self.likelihood.hypothesis), best.measured_parameters())
    }

    /// Sets the backgrounds and z from `x`, and returns the log prior density there, but for its cut.
    fn place(&mut self, x: &[f64]) -> f64 {
        let (probits, y) = x.split_at(self.peak.probits.len());
        let of_noise = self.coordinates.place(self.likelihood.set_sky(probits), y);
        self.ln_normalisation + of_noise - 0.5 * squares(probits)
    }

    /// Writes the y of `x` that gives this `zeta`.
    fn standardise(&mut self, x: &mut [f64], zeta: &[f64]) {
        let (probits, y) = x.split_at_mut(self.peak.probits.len());
        self.coordinates.standardise(self.likelihood.set_sky(probits), zeta, y);
    }
}

impl Target for GeneralPosterior {
    fn outline(&self) -> &Outline {
        &self.outline
    }

    fn hints(&mut self, stream: &mut Stream) -> Vec<Gaussian> {
        self.hints.find(stream)
    }

    fn residuals(&mut self, reported: &[f64]) -> Option<DVector<f64>> {
        self.hints.residuals(reported)
    }

    fn slide(&mut self, stream: &mut Stream, x: &mut [f64]) -> Option<f64> {
        self.hints.slide(stream, x)
    }

    fn jump(&mut self, stream: &mut Stream, x: &mut [f64]) -> f64 {
        nodes::jump(&self.likelihood.hypothesis, x, stream)
    }

    fn evaluate(&mut self, x: &[f64]) -> Density {
        let ln_prior = self.place(x);
        self.likelihood.set_noise(self.coordinates.z());
        if !self.likelihood.noise.is_in_prior() && !ln_prior.is_nan() {
            return Density::EXCLUDED;
        }
        Density { ln_prior, ln_likelihood: self.likelihood.value() }
    }
}

impl Tempered for GeneralPosterior {
    fn draw_prior(&mut self, stream: &mut Stream, x: &mut [f64]) {
        let backgrounds = self.peak.probits.len();
        let theta = self.likelihood.hypothesis.draw(self.coordinates.bins, stream);
        x[..backgrounds].fill_with(|| random::normal(stream));
        let zeta = self.coordinates.zeta_of(&theta[backgrounds..]);
        self.standardise(x, &zeta);
    }

    fn use_coordinates(&mut self, beta: f64) {
        self.coordinates.use_temperature(beta);
    }

    fn change_coordinates(&mut self, x: &mut [f64], beta: f64) -> Option<f64> {
        self.place(x);
        let zeta = self.coordinates.zeta().to_vec();
        self.use_coordinates(beta);
        self.standardise(x, &zeta);
        Some(self.place(x))
    }
}
