//! A hypothesis of curves as a target for the sampler.
//!
//! The prior and the likelihood are the paper's. Only the coordinates differ, by an exact change
//! of variables that makes the posterior nearly Gaussian:
//!
//! - a background's parameter is the probit of its place in the prior;
//! - a knot is the logit of its place between two others (see `knots`);
//! - an amplitude is its standardised residual from a least-squares fit (see `amplitudes`);
//! - the errors of a map come last, in the general code's [`Coordinates`].
//!
//! The amplitudes and the errors are the sampler's latent coordinates.

use std::f64::consts::TAU;

use nalgebra::DVector;

use super::amplitudes::AmplitudeFit;
use super::expansion::{Expansion, expand};
use super::hypothesis::{CurveHypothesis, MAIN};
use super::knots::KnotLogits;
use super::likelihood::Likelihood;
use super::quadratic::Quadratic;
use super::refit::Refit;
use crate::data::Spectra;
use crate::fit::general::{Coordinates, Hints, squares};
use crate::fit::goodness::poor_fit;
use crate::fit::nodes;
use crate::model::Hypothesis;
use crate::model::noise::{Curves, PlacedCurve};
use crate::numerics::random::{self, Stream};
use crate::numerics::simd::{Simd, dispatch};
use crate::numerics::statistics::moments;
use crate::sampler::{Density, Gaussian, Outline, OwnMoves, Target, Tempered, WeightedDraw};

/// With more knots than this, a small search could miss a way to arrange them.
const FEW_KNOTS: usize = 5;
/// Up to this many and on smooth data, draws from the prior reach every arrangement, and jumps change nothing but the cost. With ten,
/// ln Z is 0.15 too low without them.
const WITHOUT_JUMPS: usize = 7;
/// The knots' share of the jumps, beside the nodes of a free form.
const OF_KNOTS: f64 = 0.3;

pub struct CurvePosterior {
    likelihood: Likelihood,
    fit: AmplitudeFit,
    knots: KnotLogits,
    map_errors: Option<Coordinates>,
    /// The constant parts of the log prior.
    ln_normalisation: f64,
    outline: Outline,
    hints: Hints,
    theta: Vec<f64>,
}

impl CurvePosterior {
    /// `curves` are the noise of `general`.
    pub fn new(general: &Hypothesis, curves: &Curves, data: &Spectra, stream: &mut Stream) -> Self {
        let hypothesis = CurveHypothesis::new(general, curves);
        let likelihood = Likelihood::new(hypothesis.clone(), data);
        let Expansion { bins, is_rugged, hints, peak } = expand(general, curves, data, stream);
        let errors = general.map_errors().len();
        let map_errors =
            peak.as_ref().filter(|_| errors > 0).map(|peak| Coordinates::new(&peak.quadratic.of_last(errors), data));
        let quadratic = Quadratic::new(&bins, &likelihood);
        let amplitude_volume = |placed: &PlacedCurve| placed.amplitudes.len() as f64 * (2.0 * hypothesis.ln_range).ln();
        let knots = KnotLogits::of(&hypothesis.curves);
        // Beside a known shape, a signal can have a second mode in which the amplitudes lie far from their fit.
        let is_beside_known_shape = knots.count() == 0 && !general.free.is_empty();
        let is_isotropic = general.parts.iter().all(|placed| placed.part.is_isotropic());
        let refit = (is_rugged && is_isotropic).then(|| Refit::new(&likelihood, data));
        let of_knots = if is_rugged || knots.count() > WITHOUT_JUMPS { OwnMoves::BetweenModes } else { OwnMoves::None };
        let outline = Outline {
            dimension: general.dimension(),
            wide: prior_of_shape(&knots, general.free.len(), stream),
            reported: general.free.len(),
            may_hide_modes: hints.has_survey() || knots.count() > FEW_KNOTS || is_beside_known_shape,
            may_have_ridges: general.may_have_ridges(),
            poor_fit: poor_fit(data),
            moves: nodes::moves(general, of_knots),
        };
        Self {
            fit: AmplitudeFit::new(quadratic, refit, &likelihood),
            knots,
            ln_normalisation: -0.5 * general.free.len() as f64 * TAU.ln()
                - hypothesis.curves.iter().map(amplitude_volume).sum::<f64>(),
            outline,
            hints,
            map_errors,
            theta: vec![0.0; general.dimension()],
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
    pub fn weigh_knots(&mut self, knots: &[f64], stream: &mut Stream) -> WeightedDraw {
        let ln_prior = self.likelihood.hypothesis.curves[MAIN].curve.ln_knot_prior(knots);
        let mut weighed = WeightedDraw { ln_prior, ln_weight: f64::NEG_INFINITY, detail: Vec::new() };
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
                |i, fit| fit.place(z[i - first]),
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
                x[i] = fit.standardise(amplitude);
                (amplitude, fit.place(x[i]).1)
            })
        })
    }

    /// Sets all of θ but the amplitudes, and returns its log prior density in `x`.
    #[inline(always)]
    fn set_shape(&mut self, x: &[f64]) -> f64 {
        let mut ln_prior = self.ln_normalisation + self.set_backgrounds(x);
        if let Some(errors) = &mut self.map_errors {
            let first = self.likelihood.hypothesis.amplitudes.end;
            ln_prior += errors.place(&self.likelihood.sky, &x[first..]) - 0.5 * x[first..].len() as f64 * TAU.ln();
            self.theta[first..].copy_from_slice(errors.z());
        }
        ln_prior + self.knots.place(x, &mut self.theta).ln() + self.knots.ln_prior(&self.theta)
    }

    /// Sets their part of θ, and the sky if the errors of a map depend on it. Returns −½ Σ probit².
    #[inline(always)]
    fn set_backgrounds(&mut self, x: &[f64]) -> f64 {
        self.likelihood.hypothesis.general.write_at_probits(x, &mut self.theta);
        if self.map_errors.is_some() {
            dispatch!(self.likelihood.level, simd => self.likelihood.sky.set(simd, &self.theta));
        }
        -0.5 * squares(&x[..self.outline.reported])
    }

    /// Writes the last coordinates of `x`, such that the errors of a map have the components `zeta`.
    fn standardise_map_errors(&mut self, x: &mut [f64], zeta: &[f64]) {
        self.set_backgrounds(x);
        if let Some(errors) = &mut self.map_errors {
            errors.standardise(&self.likelihood.sky, zeta, &mut x[self.likelihood.hypothesis.amplitudes.end..]);
        }
    }

    #[inline(always)]
    fn fit_amplitudes<S: Simd>(&mut self, simd: S) {
        self.likelihood.set_shape(simd, &self.theta);
        self.fit.fit(simd, &mut self.likelihood);
    }
}

/// The Gaussian with the prior's means and widths, in the probits of so many `backgrounds` and the logits of the `knots`.
fn prior_of_shape(knots: &KnotLogits, backgrounds: usize, stream: &mut Stream) -> Gaussian {
    const DRAWS: usize = 256;
    let count = (backgrounds + knots.count()).max(1);
    let mut centre = vec![0.0; count];
    let mut width = vec![1.0; count];
    let mut draws = vec![centre.clone(); DRAWS];
    let mut theta = centre.clone();
    draws.iter_mut().for_each(|x| knots.draw(stream, x, &mut theta));
    for knot in knots.indices() {
        [centre[knot], width[knot]] = moments(&Vec::from_iter(draws.iter().map(|x| x[knot])));
    }
    Gaussian::independent(&centre, &width)
}

impl Target for CurvePosterior {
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

    /// The amplitudes need no move of their own: they are measured from a fit that follows the knots.
    fn jump(&mut self, stream: &mut Stream, x: &mut [f64]) -> f64 {
        let has_nodes = self.outline.moves == OwnMoves::Throughout;
        if has_nodes && (self.knots.count() == 0 || random::uniform(stream) >= OF_KNOTS) {
            return nodes::jump(&self.likelihood.hypothesis.general, x, stream);
        }
        self.knots.relocate(stream, x, &mut self.theta)
    }

    fn evaluate(&mut self, x: &[f64]) -> Density {
        let ln_shape_prior = self.set_shape(x);
        if !ln_shape_prior.is_finite() {
            return Density::EXCLUDED;
        }
        self.with_amplitudes(&x[self.likelihood.hypothesis.amplitudes.clone()], ln_shape_prior)
    }
}

impl Tempered for CurvePosterior {
    fn draw_prior(&mut self, stream: &mut Stream, x: &mut [f64]) {
        x[..self.outline.reported].fill_with(|| random::normal(stream));
        self.knots.draw(stream, x, &mut self.theta);
        let zeta: Vec<f64> = self.likelihood.hypothesis.general.map_errors().map(|_| random::normal(stream)).collect();
        self.standardise_map_errors(x, &zeta);
        let range = self.likelihood.hypothesis.ln_range;
        self.standardise(x, &mut |_, centre| centre + range * (2.0 * random::uniform(stream) - 1.0));
    }

    fn use_coordinates(&mut self, beta: f64) {
        self.fit.temperature = beta.max(1e-30).recip();
        self.map_errors.iter_mut().for_each(|errors| errors.use_temperature(beta));
    }

    fn change_coordinates(&mut self, x: &mut [f64], beta: f64) -> Option<f64> {
        let theta = self.theta(x);
        let zeta = self.map_errors.as_ref().map_or(Vec::new(), |errors| errors.zeta().to_vec());
        self.use_coordinates(beta);
        self.standardise_map_errors(x, &zeta);
        Some(self.standardise(x, &mut |i, _| theta[i]))
    }
}
