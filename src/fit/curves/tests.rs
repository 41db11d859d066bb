//! The fast likelihood and the sampler's coordinates against the plain forms.

use proptest::prelude::*;

use super::hypothesis::CurveHypothesis;
use super::likelihood::Likelihood;
use super::{CurvePosterior, OrderChain, OrderModels, OrderResult, OrderSettings};
use crate::base::testing::stream;
use crate::data::{Observation, Spectra};
use crate::detector::{ARM_LENGTH, Orbits, YEAR};
use crate::fit::plain;
use crate::fit::testing::{self, correlated, noise_alone};
use crate::model::Hypothesis;
use crate::model::noise::{CurvePrior, NoiseSettings, spline};
use crate::numerics::random::Stream;
use crate::numerics::simd;
use crate::sampler::{Route, Target, Tempered};

fn data(bins: usize, orbits: Orbits, duration: f64) -> Spectra {
    correlated(&Observation { bins, orbits, duration, ..Observation::default() })
}

fn hypothesis(kind: &str, knots: usize, backgrounds: usize, data: &Spectra) -> CurveHypothesis {
    let general = testing::hypothesis(kind, knots, backgrounds, data);
    CurveHypothesis::new(&general, general.noise().as_curves().unwrap())
}

fn posterior(CurveHypothesis { general, .. }: &CurveHypothesis, data: &Spectra, stream: &mut Stream) -> CurvePosterior {
    CurvePosterior::new(general, general.noise().as_curves().unwrap(), data, stream)
}

const KINDS: [&str; 3] = ["spline", "two-splines", "known-shape"];

proptest! {
    #![proptest_config(crate::base::testing::seeded(200))]

    #[test]
    fn every_kernel_on_every_instruction_set_matches_the_plain_likelihood(
        kind in 0..3usize, knots in 3..12usize, backgrounds in 0..3usize, bins in 8..70usize, equal_arms: bool,
        is_short: bool, seed: u64,
    ) {
        // The bins of a few days are too uneven for the short cut that a power law takes in a year.
        let orbits = if equal_arms { Orbits::EqualArm(ARM_LENGTH) } else { Orbits::Keplerian(ARM_LENGTH) };
        let data = data(bins, orbits, if is_short { YEAR / 50.0 } else { YEAR });
        let hypothesis = hypothesis(KINDS[kind], knots, backgrounds, &data);
        let mut stream = stream(seed);
        let mut posterior = posterior(&hypothesis, &data, &mut stream);
        let mut fast = Likelihood::new(hypothesis.clone(), &data);
        let mut x = vec![0.0; hypothesis.general.dimension()];
        for draw in 0..6 {
            // Draws from the prior, and the same with the amplitudes at their fit.
            posterior.draw_prior(&mut stream, &mut x);
            x[hypothesis.amplitudes.clone()].iter_mut().for_each(|z| *z *= f64::from(draw % 2));
            let theta = posterior.theta(&x);
            let plain = plain::ln_likelihood(&data, &plain::covariances(&hypothesis.general, &data, &theta));
            let values: Vec<f64> = simd::levels().into_iter().map(|(_, level)| {
                fast.level = level;
                fast.evaluate(&theta)
            }).collect();
            // Where close knots overshoot wildly the plain form loses its digits, and the fast one
            // holds the spectra in bounds. It must then still exclude the point.
            let ln_f = data.frequencies().ln_hertz().to_vec();
            let mut noise = hypothesis.general.noise_spectra(&theta, ln_f.len()).psd.into_iter().zip(&hypothesis.curves);
            let is_wild = noise.any(|(psd, placed)| psd.iter().zip(&ln_f).any(|(psd, &x)| (psd.ln() - placed.curve.ln_nominal(x)).abs() > 12.0));
            for &value in &values {
                let is_close = (value - plain).abs() < 1e-6 + 1e-7 * plain.abs();
                prop_assert!(is_close || (is_wild && value < -1e3), "{value} against {plain}");
            }
            prop_assert!(values.len() < 3 || values[0] == values[1], "AVX-512 and AVX2 differ");
        }
    }
}

/// The determinant of a numerical Jacobian of θ(x), times the paper's prior in θ, must be the
/// prior that the sampler sees.
#[test]
fn the_coordinates_are_an_exact_change_of_variables() {
    let data = data(64, Orbits::Keplerian(ARM_LENGTH), YEAR);
    for (kind, seed) in KINDS.into_iter().flat_map(|kind| (0..4).map(move |seed| (kind, seed))) {
        let hypothesis = hypothesis(kind, 4, 1, &data);
        let mut stream = stream(seed);
        let mut posterior = posterior(&hypothesis, &data, &mut stream);
        let d = hypothesis.general.dimension();
        let mut x = vec![0.0; d];
        posterior.draw_prior(&mut stream, &mut x);
        x[hypothesis.amplitudes.clone()].fill(0.3);
        // Half of the cases are in the coordinates of a hot rung, which must hold the same point.
        let cold = posterior.theta(&x);
        let ln_prior = posterior.change_coordinates(&mut x, [1.0, 1e-4][seed as usize % 2]).unwrap();
        assert!(posterior.theta(&x).iter().zip(cold).all(|(hot, cold)| (hot - cold).abs() < 1e-9));
        assert!((posterior.evaluate(&x).ln_prior - ln_prior).abs() < 1e-6);
        let mut shifted = |j: usize, step: f64| {
            posterior.theta(&x.iter().enumerate().map(|(i, x)| x + step * f64::from(i == j)).collect::<Vec<_>>())
        };
        // An amplitude at the edge of its prior barely moves, and a short step would drown in rounding.
        let step = |j: usize| if hypothesis.amplitudes.contains(&j) { 1e-3 } else { 1e-5 };
        let columns: Vec<_> = (0..d).map(|j| (shifted(j, step(j)), shifted(j, -step(j)))).collect();
        let jacobian = nalgebra::DMatrix::from_fn(d, d, |i, j| (columns[j].0[i] - columns[j].1[i]) / (2.0 * step(j)));

        let theta = posterior.theta(&x);
        let knots: f64 =
            hypothesis.curves.iter().map(|placed| placed.curve.ln_knot_prior(&theta[placed.knots.clone()])).sum();
        let in_theta = knots - (7.0f64 * 12.0).ln() - hypothesis.amplitudes.len() as f64 * (2.0 * 10f64.ln()).ln();
        let difference = posterior.evaluate(&x).ln_prior - in_theta - jacobian.determinant().abs().ln();
        assert!(difference.abs() < 1e-3, "{kind:?}: {difference}");
    }
}

/// Not even the rough fit follows such noise, and the larger swing takes it beyond the prior.
#[test]
fn on_rugged_data_the_amplitudes_are_centred_on_their_best_fit_inside_the_prior() {
    for swing in [1.5, 3.0] {
        let mut data = data(64, Orbits::Keplerian(ARM_LENGTH), YEAR);
        for cell in &mut data.cells {
            cell.periodogram.scale_mut((swing * (0.5 * cell.bin as f64).sin()).exp());
        }
        let hypothesis = hypothesis("spline", 5, 0, &data);
        let mut posterior = posterior(&hypothesis, &data, &mut stream(1));
        let mut plain_at = |x: &[f64]| {
            let theta = posterior.theta(x);
            plain::ln_likelihood(&data, &plain::covariances(&hypothesis.general, &data, &theta))
        };
        let centre = vec![0.0; hypothesis.general.dimension()];
        let at_centre = plain_at(&centre);
        for (i, y) in hypothesis.amplitudes.clone().flat_map(|i| [(i, -20.0), (i, 20.0)]) {
            let mut x = centre.clone();
            x[i] = y;
            // The fit ends within 1e-4 of its misfit.
            let gain = plain_at(&x) - at_centre;
            assert!(
                gain < -1e-4 * at_centre,
                "a swing of {swing} gains {gain} on {at_centre} at y = {y} of amplitude {i}"
            );
        }
    }
}

fn sample_orders(noise: &NoiseSettings, data: &Spectra, settings: &OrderSettings, mut stream: Stream) -> OrderResult {
    let spline = noise.model(&data.centres());
    let mut models = OrderModels::new(spline.as_curves().unwrap(), data, settings, &mut stream);
    let mut chain = OrderChain::new(&mut models, stream);
    std::iter::repeat_with(|| chain.step(&mut models).unwrap()).flatten().next().unwrap()
}

fn spline_with(curves: CurvePrior) -> NoiseSettings {
    NoiseSettings { curves, ..NoiseSettings::of(spline::KIND) }
}

#[test]
fn with_the_likelihood_off_reversible_jump_returns_its_prior() {
    let mut data = noise_alone(YEAR);
    data.cells.iter_mut().for_each(|cell| cell.degrees_of_freedom = 0.0);
    for flat_centre in [None, Some(-95.5)] {
        let noise = spline_with(CurvePrior { flat_centre, ..CurvePrior::default() });
        let settings = OrderSettings { orders: 3..=8, sweeps: 150_000 };
        let chain = sample_orders(&noise, &data, &settings, stream(1));
        println!("{:.3?}", chain.probabilities);
        assert!(chain.probabilities.iter().all(|p| (6.0 * p - 1.0).abs() < 0.1));
    }
}

#[test]
fn the_odds_of_reversible_jump_are_the_ratio_of_the_evidences() {
    let data = noise_alone(YEAR);
    let noise = spline_with(CurvePrior { flat_centre: Some(-95.5), ln_range: 4.5, ..CurvePrior::default() });
    let ln_z = |knots| {
        let noise = NoiseSettings { interior_knots: Some(knots), ..noise.clone() };
        let hypothesis = Hypothesis::new(&[], noise.model(&data.centres()));
        testing::evidence(&hypothesis, &data, Route::Fitted, 0.03).ln_z
    };
    let chain = sample_orders(&noise, &data, &OrderSettings { orders: 3..=30, sweeps: 300_000 }, stream(3));
    let jumps = (chain.probabilities[4] / chain.probabilities[3]).ln();
    let evidences = ln_z(7) - ln_z(6);
    println!("log odds of 7 to 6 knots: {jumps:.2} by jumps, {evidences:.2} by evidences");
    assert!((jumps - evidences).abs() < 0.3);
}

#[test]
fn with_segments_and_an_uncertain_map_the_curves_match_the_plain_likelihood() {
    for kind in KINDS {
        let (general, data) = testing::with_milky_way(kind, 0.1);
        let mut stream = stream(1);
        let mut posterior = CurvePosterior::new(&general, general.noise().as_curves().unwrap(), &data, &mut stream);
        let mut x = vec![0.1; general.dimension()];
        let theta = posterior.theta(&x);
        let plain = plain::ln_likelihood(&data, &plain::covariances(&general, &data, &theta));
        assert!((posterior.evaluate(&x).ln_likelihood / plain - 1.0).abs() < 1e-7, "{kind}");
        posterior.change_coordinates(&mut x, 1e-3);
        assert!(posterior.theta(&x).iter().zip(theta).all(|(hot, cold)| (hot - cold).abs() < 1e-9), "{kind}");
    }
}
