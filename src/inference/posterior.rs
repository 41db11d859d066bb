//! A hypothesis as a target for the sampler.
//!
//! The prior and the likelihood are the paper's. Only the coordinates differ, by an exact change
//! of variables that makes the posterior nearly Gaussian:
//!
//! - a background's parameter is the probit of its place in the prior;
//! - a knot is the logit of its place between two others;
//! - an amplitude is its standardised residual from a least-squares fit (see `amplitudes`).

use std::f64::consts::{FRAC_1_SQRT_2, TAU};
use std::ops::Range;

use super::amplitudes::AmplitudeFit;
use super::anchor::anchor;
use super::likelihood::Likelihood;
use super::quadratic::Quadratic;
use crate::data::Spectra;
use crate::model::{Hypothesis, Placed};
use crate::random::{self, Stream};
use crate::sampler::{Density, Guess, Target, Weighed};
use crate::simd::{Simd, dispatch};

pub struct Posterior {
    likelihood: Likelihood,
    fit: AmplitudeFit,
    placements: Vec<Placement>,
    /// The constant parts of the log prior.
    ln_normalisation: f64,
    theta: Vec<f64>,
}

/// How one knot is placed between two points that are known before it.
struct Placement {
    /// Its index in θ.
    knot: usize,
    between: [Neighbour; 2],
}

#[derive(Clone, Copy)]
enum Neighbour {
    End(f64),
    Knot(usize),
}

impl Placement {
    /// Only the inner knots are break points of a not-a-knot spline, and the data pin them. The
    /// first and the last roam, so they are placed last, where they disturb nothing.
    fn all(Placed { curve, knots, .. }: &Placed) -> Vec<Self> {
        if knots.is_empty() {
            return Vec::new();
        }
        let (first, last, [low, high]) = (knots.start, knots.end - 1, curve.ends.map(Neighbour::End));
        let mut inner = Vec::new();
        Self::bisect(first + 1..last, [low, high], &mut inner);
        let outer = [
            Self { knot: first, between: [low, Neighbour::Knot(first + 1)] },
            Self { knot: last, between: [Neighbour::Knot(last - 1), high] },
        ];
        inner.into_iter().chain(outer).collect()
    }

    /// The middle one first, so that each knot is measured from as few others as can be.
    fn bisect(knots: Range<usize>, [low, high]: [Neighbour; 2], placements: &mut Vec<Self>) {
        if !knots.is_empty() {
            let knot = knots.start + knots.len() / 2;
            placements.push(Self { knot, between: [low, high] });
            Self::bisect(knots.start..knot, [low, Neighbour::Knot(knot)], placements);
            Self::bisect(knot + 1..knots.end, [Neighbour::Knot(knot), high], placements);
        }
    }

    fn interval(&self, theta: &[f64]) -> [f64; 2] {
        self.between.map(|neighbour| match neighbour {
            Neighbour::End(x) => x,
            Neighbour::Knot(index) => theta[index],
        })
    }

    fn logit(&self, theta: &[f64]) -> f64 {
        let [low, high] = self.interval(theta);
        ((theta[self.knot] - low) / (high - theta[self.knot])).ln()
    }
}

/// The point of `range` whose rank is that of `probit` in a standard normal distribution.
pub fn from_probit(probit: f64, [low, high]: [f64; 2]) -> f64 {
    low + (high - low) * 0.5 * libm::erfc(-probit * FRAC_1_SQRT_2)
}

impl Posterior {
    pub fn new(hypothesis: &Hypothesis, data: &Spectra, stream: &mut Stream) -> Self {
        let likelihood = Likelihood::new(hypothesis.clone(), data);
        let amplitude_volume = |p: &Placed| p.amplitudes.len() as f64 * (2.0 * p.curve.model.ln_range).ln();
        Self {
            fit: AmplitudeFit::new(Quadratic::new(&anchor(hypothesis, data, stream), &likelihood), &likelihood),
            placements: hypothesis.curves.iter().flat_map(Placement::all).collect(),
            ln_normalisation: -0.5 * hypothesis.sky.len() as f64 * TAU.ln()
                - hypothesis.curves.iter().map(amplitude_volume).sum::<f64>(),
            theta: vec![0.0; hypothesis.dimension()],
            likelihood,
        }
    }

    /// The parameters θ at the sampler's point `x`.
    pub fn theta(&mut self, x: &[f64]) -> Vec<f64> {
        self.evaluate(x);
        self.theta.clone()
    }

    /// For a hypothesis of one spline and nothing else: draws amplitudes about their fit to these
    /// `knots`. Their importance weight is an unbiased estimate of the likelihood of the knots.
    pub fn weigh_knots(&mut self, knots: &[f64], stream: &mut Stream) -> Weighed {
        let ln_prior = self.likelihood.hypothesis.curves[0].curve.ln_knot_prior(knots);
        let mut weighed = Weighed { ln_prior, ln_weight: f64::NEG_INFINITY, detail: Vec::new() };
        if ln_prior.is_finite() {
            self.theta[..knots.len()].copy_from_slice(knots);
            let z: Vec<f64> = self.likelihood.hypothesis.amplitudes.clone().map(|_| random::normal(stream)).collect();
            let ln_proposal: f64 = z.iter().map(|z| -0.5 * (z * z + TAU.ln())).sum();
            let density = self.with_amplitudes(&z, self.ln_normalisation);
            weighed.ln_weight = density.ln_prior + density.ln_likelihood - ln_proposal;
            weighed.detail = self.theta[knots.len()..].to_vec();
        }
        weighed
    }

    /// Completes θ from the standardised amplitudes `z`, given the log prior of the rest.
    #[inline]
    fn with_amplitudes(&mut self, z: &[f64], ln_prior: f64) -> Density {
        let first = self.likelihood.hypothesis.amplitudes.start;
        dispatch!(self.likelihood.level, simd => {
            self.fit_amplitudes(simd);
            let ln_jacobian = self.fit.settle(
                simd,
                &mut self.likelihood,
                &mut self.theta,
                #[inline(always)]
                |i, fit| fit.mean + fit.width * z[i - first],
            );
            if !ln_jacobian.is_finite() {
                return Density::EXCLUDED;
            }
            Density { ln_prior: ln_prior + ln_jacobian, ln_likelihood: self.likelihood.value(simd) }
        })
    }

    /// Completes `x` from the amplitudes that `amplitude` gives for each index in θ and centre of
    /// the prior. Returns the log prior density at `x`.
    fn standardise(&mut self, x: &mut [f64], amplitude: &mut dyn FnMut(usize, f64) -> f64) -> f64 {
        let ln_shape_prior = self.set_shape(x);
        dispatch!(self.likelihood.level, simd => {
            self.fit_amplitudes(simd);
            ln_shape_prior + self.fit.settle(simd, &mut self.likelihood, &mut self.theta, |i, fit| {
                let amplitude = amplitude(i, fit.centre);
                x[i] = (amplitude - fit.mean) / fit.width;
                amplitude
            })
        })
    }

    /// Sets the backgrounds and the knots of θ, and returns their log prior density in `x`.
    #[inline(always)]
    fn set_shape(&mut self, x: &[f64]) -> f64 {
        let hypothesis = &self.likelihood.hypothesis;
        let mut ln_prior = self.ln_normalisation;
        for ((theta, &probit), &range) in self.theta.iter_mut().zip(x).zip(&hypothesis.sky) {
            *theta = from_probit(probit, range);
            ln_prior -= 0.5 * probit * probit;
        }
        let mut jacobian = 1.0;
        for placement in &self.placements {
            let [low, high] = placement.interval(&self.theta);
            let fraction = 1.0 / (1.0 + (-x[placement.knot]).exp());
            self.theta[placement.knot] = low + fraction * (high - low);
            jacobian *= (high - low) * fraction * (1.0 - fraction);
        }
        let knot_prior = |placed: &Placed| placed.curve.ln_knot_prior(&self.theta[placed.knots.clone()]);
        ln_prior + jacobian.ln() + hypothesis.curves.iter().map(knot_prior).sum::<f64>()
    }

    #[inline(always)]
    fn fit_amplitudes<S: Simd>(&mut self, simd: S) {
        self.likelihood.set_shape(simd, &self.theta);
        self.fit.fit(simd, &self.likelihood);
    }

    /// Draws the backgrounds and the knots from their prior.
    fn draw_shape(&mut self, stream: &mut Stream, x: &mut [f64]) {
        let hypothesis = &self.likelihood.hypothesis;
        x[..hypothesis.sky.len()].fill_with(|| random::normal(stream));
        for placed in &hypothesis.curves {
            placed.curve.draw_knots(stream, &mut self.theta[placed.knots.clone()]);
        }
        for placement in &self.placements {
            x[placement.knot] = placement.logit(&self.theta);
        }
    }
}

impl Target for Posterior {
    fn dimension(&self) -> usize {
        self.theta.len()
    }

    fn evaluate(&mut self, x: &[f64]) -> Density {
        let ln_shape_prior = self.set_shape(x);
        if !ln_shape_prior.is_finite() {
            return Density::EXCLUDED;
        }
        self.with_amplitudes(&x[self.likelihood.hypothesis.amplitudes.clone()], ln_shape_prior)
    }

    fn draw_prior(&mut self, stream: &mut Stream, x: &mut [f64]) {
        self.draw_shape(stream, x);
        let range = self.likelihood.hypothesis.curves[0].curve.model.ln_range;
        self.standardise(x, &mut |_, centre| centre + range * (2.0 * random::uniform(stream) - 1.0));
    }

    fn focus(&mut self, beta: f64) {
        self.fit.temperature = beta.max(1e-30).recip();
    }

    fn refocus(&mut self, x: &mut [f64], beta: f64) -> Option<f64> {
        let theta = self.theta(x);
        self.focus(beta);
        Some(self.standardise(x, &mut |i, _| theta[i]))
    }

    /// The prior of the backgrounds and the knots, with the amplitudes at their fit.
    fn guess(&mut self, stream: &mut Stream) -> Option<Guess> {
        const DRAWS: usize = 256;
        let dimension = self.dimension();
        let (mut centre, mut width) = (vec![0.0; dimension], vec![1.0; dimension]);
        let mut draws = vec![centre.clone(); DRAWS];
        draws.iter_mut().for_each(|x| self.draw_shape(stream, x));
        for &Placement { knot, .. } in &self.placements {
            centre[knot] = draws.iter().map(|x| x[knot]).sum::<f64>() / DRAWS as f64;
            width[knot] = (draws.iter().map(|x| (x[knot] - centre[knot]).powi(2)).sum::<f64>() / DRAWS as f64).sqrt();
        }
        let hypothesis = &self.likelihood.hypothesis;
        let loose: Vec<usize> = (0..hypothesis.sky.len()).collect();
        // A background can take over a bend of the test-mass noise, and so set that spline's knots
        // free. Few backgrounds do, but those few may hold most of the evidence.
        let needles = hypothesis.second_spline().map(|placed| loose.iter().copied().chain(placed.knots.clone()));
        Some(Guess { centre, width, needles: needles.into_iter().flatten().collect(), loose })
    }
}
