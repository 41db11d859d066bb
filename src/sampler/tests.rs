//! Both routes against evidences in closed form.

use std::f64::consts::{SQRT_2, TAU};

use super::*;
use crate::random::{self, Stream};
use crate::testing::stream;

/// A likelihood under a uniform prior on [−10, 10] in every coordinate.
#[derive(Clone, Copy)]
struct InBox {
    dimension: usize,
    ln_likelihood: fn(&[f64]) -> f64,
}

impl Target for InBox {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn evaluate(&mut self, x: &[f64]) -> Density {
        if x.iter().any(|x| x.abs() > 10.0) {
            return Density::EXCLUDED;
        }
        Density { ln_prior: -(self.dimension as f64) * 20f64.ln(), ln_likelihood: (self.ln_likelihood)(x) }
    }

    fn draw_prior(&mut self, stream: &mut Stream, x: &mut [f64]) {
        x.fill_with(|| 20.0 * random::uniform(stream) - 10.0);
    }
}

fn ln_normal(x: f64, mean: f64, width: f64) -> f64 {
    -0.5 * ((x - mean) / width).powi(2) - width.ln() - 0.5 * TAU.ln()
}

fn converge(target: InBox, route: Route, seed: u64) -> Evidence {
    let mut integration = Integration::start(target, route, 0, stream(seed)).unwrap();
    while integration.evidence().error > 0.1 || integration.evidence().doubt.is_some() {
        assert!(integration.evidence().calls < 20_000_000, "{:?}", integration.evidence());
        integration.extend().unwrap();
    }
    integration.evidence()
}

/// Over twelve seeds, the misses must be as large as the error bars say, and centred on zero.
fn assert_both_routes_give(ln_mass: f64, target: InBox) {
    let exact = ln_mass - target.dimension as f64 * 20f64.ln();
    for route in [Route::Prior, Route::Fitted] {
        let runs: Vec<Evidence> = (0..12).map(|seed| converge(target, route, seed)).collect();
        let mean = |f: &dyn Fn(&Evidence) -> f64| runs.iter().map(f).sum::<f64>() / 12.0;
        let pull = |run: &Evidence| (run.ln_z - exact) / run.error;
        let (bias, spread) = (mean(&pull), mean(&|run| pull(run).powi(2)).sqrt());
        println!("{route:?}: error {:.3}, mean pull {bias:.2}, rms pull {spread:.2}", mean(&|run| run.error));
        assert!(bias.abs() < 3.0 / 12f64.sqrt() && (0.4..1.6).contains(&spread), "{route:?}");
        assert!((mean(&|run| run.stepping_stones) - exact).abs() < mean(&|run| run.error));
    }
}

#[test]
fn a_correlated_gaussian_in_14_dimensions() {
    // An autoregressive chain with correlation 0.95, on scales from 0.5 down to 0.02.
    let ln_likelihood = |x: &[f64]| {
        let width = |i: usize| 0.5 * 0.78f64.powi(i as i32);
        let link = |i: usize| ln_normal(x[i], 0.95 * 0.78 * x[i - 1], width(i) * (1.0 - 0.95f64 * 0.95).sqrt());
        ln_normal(x[0], 1.0, width(0)) + (1..14).map(link).sum::<f64>()
    };
    assert_both_routes_give(0.0, InBox { dimension: 14, ln_likelihood });
}

#[test]
fn two_separated_modes() {
    // 40 standard deviations apart in each coordinate. Missing either would cost 0.36 or 1.2.
    let ln_likelihood = |x: &[f64]| {
        let mode = |weight: f64, mean, width| weight.ln() + x.iter().map(|&x| ln_normal(x, mean, width)).sum::<f64>();
        let (a, b) = (mode(0.7, -4.0, 0.2), mode(0.3, 4.0, 0.1));
        a.max(b) + (-(a - b).abs()).exp().ln_1p()
    };
    assert_both_routes_give(0.0, InBox { dimension: 4, ln_likelihood });
}

#[test]
fn a_posterior_cut_by_the_edge_of_the_prior() {
    // The peak lies on the edge in one coordinate, and three widths outside it in another.
    let ln_likelihood =
        |x: &[f64]| ln_normal(x[0], 10.0, 0.1) + ln_normal(x[1], -10.9, 0.3) + ln_normal(x[2], 0.0, 0.5);
    let mass = 0.5 * 0.5 * libm::erfc(3.0 / SQRT_2);
    assert_both_routes_give(mass.ln(), InBox { dimension: 3, ln_likelihood });
}

#[test]
fn a_constant_likelihood_is_its_own_evidence() {
    let evidence = converge(InBox { dimension: 2, ln_likelihood: |_| -3.0 }, Route::Prior, 1);
    assert!((evidence.ln_z + 3.0).abs() < 1e-12 && (evidence.stepping_stones + 3.0).abs() < 1e-12);
}

#[test]
fn nan_anywhere_is_an_error() {
    let target = InBox { dimension: 2, ln_likelihood: |x| (x[0] + 9.0).ln() };
    let outcome = Integration::start(target, Route::Fitted, 0, stream(1));
    assert!(matches!(outcome, Err(SamplerError::NotANumber(_))));
}
