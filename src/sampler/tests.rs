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
        let bias = mean(&pull);
        let spread = mean(&|run| pull(run).powi(2)).sqrt();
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
        let a = mode(0.7, -4.0, 0.2);
        let b = mode(0.3, 4.0, 0.1);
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

/// A wide mode and a needle of the same mass in two coordinates, under a normal prior.
#[derive(Clone, Copy)]
struct Haystack {
    is_scouted: bool,
}

impl Target for Haystack {
    fn dimension(&self) -> usize {
        4
    }

    fn evaluate(&mut self, x: &[f64]) -> Density {
        let needle = ln_normal(x[0], 0.5, 0.015) + ln_normal(x[1], -0.5, 0.015);
        let wide = ln_normal(x[0], 0.0, 1.0) + ln_normal(x[1], 0.0, 1.0);
        let pinned = ln_normal(x[2], 0.0, 0.01) + ln_normal(x[3], 0.0, 0.01);
        Density {
            ln_prior: x.iter().map(|&x| ln_normal(x, 0.0, 1.0)).sum(),
            ln_likelihood: pinned + (needle - wide).exp().ln_1p(),
        }
    }

    fn draw_prior(&mut self, stream: &mut Stream, x: &mut [f64]) {
        x.fill_with(|| random::normal(stream));
    }

    fn guess(&mut self, _: &mut Stream) -> Option<Guess> {
        let needles = if self.is_scouted { vec![0, 1] } else { Vec::new() };
        Some(Guess { centre: vec![0.0; 4], width: vec![1.0; 4], loose: Vec::new(), needles })
    }
}

/// The ln Z of a [`Haystack`]. Without its needle it is ln 2 less.
fn ln_z_of_haystack() -> f64 {
    2f64.ln() + 2.0 * ln_normal(0.0, 0.0, 1f64.hypot(0.01))
}

#[test]
fn scouts_find_a_needle_that_annealing_misses() {
    let found = |is_scouted| {
        let ln_z =
            |seed| Integration::start(Haystack { is_scouted }, Route::Fitted, 0, stream(seed)).unwrap().evidence().ln_z;
        (0..12).filter(|&seed| (ln_z(seed) - ln_z_of_haystack()).abs() < 0.2).count()
    };
    let with = found(true);
    let without = found(false);
    assert!(with >= 11 && without <= 6, "{with} with scouts, {without} without");
}

#[test]
fn repeats_own_up_to_a_lost_mode_and_then_outvote_it() {
    // The second search sees only one of the two modes.
    let whole: fn(&[f64]) -> f64 = |x| ln_normal(x[0].abs(), 4.0, 0.5) + ln_normal(x[1], 0.0, 0.5);
    let half: fn(&[f64]) -> f64 = |x| ln_normal(x[0], 4.0, 0.5) + ln_normal(x[1], 0.0, 0.5);
    let mut searches = [whole, half, whole].into_iter().zip(1..);
    let mut repeats = Repeats::new(|| {
        let (ln_likelihood, seed) = searches.next().unwrap();
        Integration::start(InBox { dimension: 2, ln_likelihood }, Route::Fitted, 0, stream(seed))
    })
    .unwrap();
    repeats.repeat().unwrap();
    assert!((repeats.evidence(0.1).error - 0.5 * 2f64.ln()).abs() < 0.03);
    repeats.extend(0.1).unwrap();
    let evidence = repeats.evidence(0.1);
    assert!(evidence.error < 0.03 && (evidence.ln_z - (2.0f64 / 400.0).ln()).abs() < 0.05, "{evidence:?}");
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

/// A Gaussian whose height changes with every call, so that no run of it ever settles.
struct Creeping {
    rate: f64,
    height: f64,
}

impl Target for Creeping {
    fn dimension(&self) -> usize {
        1
    }

    fn evaluate(&mut self, x: &[f64]) -> Density {
        self.height += self.rate;
        Density { ln_prior: ln_normal(x[0], 0.0, 1.0), ln_likelihood: self.height - 0.5 * x[0] * x[0] }
    }

    fn draw_prior(&mut self, stream: &mut Stream, x: &mut [f64]) {
        x[0] = random::normal(stream);
    }
}

#[test]
fn a_doubt_that_outlasts_half_as_many_calls_again_marks_a_run_as_stuck() {
    let mut run = Integration::start(Creeping { rate: 2e-5, height: 0.0 }, Route::Fitted, 0, stream(1)).unwrap();
    let first = run.evidence().calls;
    while 2 * run.evidence().calls <= 3 * first {
        assert!(run.evidence().doubt.is_some() && !run.is_stuck());
        run.extend().unwrap();
    }
    assert!(run.is_stuck());
}

#[test]
fn a_run_that_never_settles_gives_way_to_another_search() {
    let mut searches = [0.0, -2e-5, 0.0].into_iter().zip(1..);
    let mut repeats = Repeats::new(|| {
        let (rate, seed) = searches.next().unwrap();
        Integration::start(Creeping { rate, height: 0.0 }, Route::Fitted, 0, stream(seed))
    })
    .unwrap();
    repeats.repeat().unwrap();
    assert!(repeats.evidence(0.01).doubt.is_some());
    let evidence = loop {
        repeats.extend(0.01).unwrap();
        let evidence = repeats.evidence(0.01);
        assert!(evidence.calls < 1_000_000, "{evidence:?}");
        if evidence.doubt.is_none() && evidence.error < 0.01 {
            break evidence;
        }
    };
    assert!(repeats.wasted > 0 && (evidence.ln_z + 0.5 * 2f64.ln()).abs() < 0.03, "{evidence:?}");
}
