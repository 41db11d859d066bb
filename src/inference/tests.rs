//! The fast likelihood and the sampler's coordinates against the plain forms.

use proptest::prelude::*;

use super::likelihood::Likelihood;
use super::posterior::Posterior;
use super::{OrderSettings, plain, sample_orders};
use crate::data::{Forecast, Observation, Spectra};
use crate::lisa::{ARM_LENGTH, Orbits, YEAR};
use crate::model::{
    Background, Conventions, Hypothesis, InjectedBackground, InjectedNoise, Injection, NoiseKind, NoiseModel,
    Parameter, Templates,
};
use crate::sampler::{Integration, Route, Target};
use crate::simd;
use crate::testing::stream;

fn power_law() -> Background {
    let (_, template) = Templates::default().iter().find(|entry| entry.0 == "power-law").unwrap();
    Background { name: "signal", parameters: [vec![Parameter::omega0()], template.parameters()].concat(), template }
}

fn data(bins: usize, orbits: Orbits, duration: f64) -> Spectra {
    let Background { name, template, parameters } = power_law();
    let noise = InjectedNoise { correlated: true, ..InjectedNoise::default() };
    let injection =
        Injection { signal: InjectedBackground { name, template, parameters }, foregrounds: Vec::new(), noise };
    let observation = Observation { bins, orbits, duration, ..Observation::default() };
    Forecast::new(&observation, Conventions::default(), &injection).unwrap().expected(&injection.signal)
}

fn hypothesis(kind: NoiseKind, interior_knots: usize, backgrounds: usize) -> Hypothesis {
    let noise = NoiseModel { kind, interior_knots, ..NoiseModel::default() };
    Hypothesis::new(vec![power_law(); backgrounds], noise.curves([1e-4, 5e-2]))
}

const KINDS: [NoiseKind; 3] = [NoiseKind::Spline, NoiseKind::TwoSplines, NoiseKind::KnownShape];

proptest! {
    #![proptest_config(crate::testing::seeded(200))]

    #[test]
    fn every_kernel_on_every_instruction_set_matches_the_plain_likelihood(
        kind in 0..3usize, knots in 3..12usize, backgrounds in 0..3usize, bins in 8..70usize, equal_arms: bool,
        is_short: bool, seed: u64,
    ) {
        // The bins of a few days are too uneven for the short cut that a power law takes in a year.
        let orbits = if equal_arms { Orbits::EqualArm(ARM_LENGTH) } else { Orbits::Keplerian(ARM_LENGTH) };
        let data = data(bins, orbits, if is_short { YEAR / 50.0 } else { YEAR });
        let hypothesis = hypothesis(KINDS[kind], knots, backgrounds);
        let mut stream = stream(seed);
        let mut posterior = Posterior::new(&hypothesis, &data, &mut stream);
        let mut fast = Likelihood::new(hypothesis.clone(), &data);
        let mut x = vec![0.0; hypothesis.dimension()];
        for draw in 0..6 {
            // Draws from the prior, and the same with the amplitudes at their fit.
            posterior.draw_prior(&mut stream, &mut x);
            x[hypothesis.amplitudes.clone()].iter_mut().for_each(|z| *z *= f64::from(draw % 2));
            let theta = posterior.theta(&x);
            let plain = plain::ln_likelihood(&data, &plain::covariances(&hypothesis, &data, &theta));
            let values: Vec<f64> = simd::levels().into_iter().map(|(_, level)| {
                fast.level = level;
                fast.evaluate(&theta)
            }).collect();
            // Where close knots overshoot wildly the plain form loses its digits, and the fast one
            // holds the spectra in bounds. It must then still exclude the point.
            let ln_f = data.frequencies().ln_hertz().to_vec();
            let mut noise = plain::noise_spectra(&hypothesis, &ln_f, &theta).into_iter().zip(&hypothesis.curves);
            let is_wild = noise.any(|(psd, placed)| psd.iter().zip(&ln_f).any(|(psd, &x)| (psd.ln() - placed.curve.nominal(x)).abs() > 12.0));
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
        let hypothesis = hypothesis(kind, 4, 1);
        let mut stream = stream(seed);
        let mut posterior = Posterior::new(&hypothesis, &data, &mut stream);
        let d = hypothesis.dimension();
        let mut x = vec![0.0; d];
        posterior.draw_prior(&mut stream, &mut x);
        x[hypothesis.amplitudes.clone()].fill(0.3);
        // Half of the cases are in the coordinates of a hot rung, which must hold the same point.
        let cold = posterior.theta(&x);
        let ln_prior = posterior.refocus(&mut x, [1.0, 1e-4][seed as usize % 2]).unwrap();
        assert!(posterior.theta(&x).iter().zip(cold).all(|(hot, cold)| (hot - cold).abs() < 1e-9));
        assert!((posterior.evaluate(&x).ln_prior - ln_prior).abs() < 1e-6);
        let mut shifted = |j: usize, step: f64| {
            posterior.theta(&x.iter().enumerate().map(|(i, x)| x + step * f64::from(i == j)).collect::<Vec<_>>())
        };
        let columns: Vec<_> = (0..d).map(|j| (shifted(j, 1e-5), shifted(j, -1e-5))).collect();
        let jacobian = nalgebra::DMatrix::from_fn(d, d, |i, j| (columns[j].0[i] - columns[j].1[i]) / 2e-5);

        let theta = posterior.theta(&x);
        let knots: f64 =
            hypothesis.curves.iter().map(|placed| placed.curve.ln_knot_prior(&theta[placed.knots.clone()])).sum();
        let in_theta = knots - (7.0f64 * 12.0).ln() - hypothesis.amplitudes.len() as f64 * (2.0 * 10f64.ln()).ln();
        let difference = posterior.evaluate(&x).ln_prior - in_theta - jacobian.determinant().abs().ln();
        assert!(difference.abs() < 1e-3, "{kind:?}: {difference}");
    }
}

const BAND: [f64; 2] = [1e-4, 5e-2];

fn noise_alone(duration: f64) -> Spectra {
    let Background { name, template, parameters } = power_law();
    let signal = InjectedBackground { name, template, parameters }.with(&[0.0]);
    let injection = Injection { signal, foregrounds: Vec::new(), noise: InjectedNoise::default() };
    Forecast::new(&Observation { duration, ..Observation::default() }, Conventions::default(), &injection)
        .unwrap()
        .expected(&injection.signal)
}

#[test]
fn with_the_likelihood_off_reversible_jump_returns_its_prior() {
    let mut data = noise_alone(YEAR);
    data.bins.iter_mut().for_each(|bin| bin.degrees_of_freedom = 0.0);
    for flat_centre in [None, Some(-95.5)] {
        let noise = NoiseModel { flat_centre, ..NoiseModel::default() };
        let settings = OrderSettings { orders: 3..=8, sweeps: 150_000 };
        let chain = sample_orders(noise, BAND, &data, &settings, stream(1)).unwrap();
        println!("{:.3?}", chain.probabilities);
        assert!(chain.probabilities.iter().all(|p| (6.0 * p - 1.0).abs() < 0.1));
    }
}

#[test]
fn the_odds_of_reversible_jump_are_the_ratio_of_the_evidences() {
    let data = noise_alone(YEAR);
    let noise = NoiseModel { flat_centre: Some(-95.5), ln_range: 4.5, ..NoiseModel::default() };
    let ln_z = |interior_knots| {
        let hypothesis = Hypothesis::new(Vec::new(), NoiseModel { interior_knots, ..noise }.curves(BAND));
        let mut run =
            Integration::start(Posterior::new(&hypothesis, &data, &mut stream(1)), Route::Fitted, 0, stream(2))
                .unwrap();
        while run.evidence().error > 0.03 || run.evidence().doubt.is_some() {
            run.extend().unwrap();
        }
        run.evidence().ln_z
    };
    let chain =
        sample_orders(noise, BAND, &data, &OrderSettings { orders: 3..=30, sweeps: 300_000 }, stream(3)).unwrap();
    let jumps = (chain.probabilities[4] / chain.probabilities[3]).ln();
    let evidences = ln_z(7) - ln_z(6);
    println!("log odds of 7 to 6 knots: {jumps:.2} by jumps, {evidences:.2} by evidences");
    assert!((jumps - evidences).abs() < 0.3);
}
