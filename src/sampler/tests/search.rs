//! What helps a search: a head start, mending, scouts, climbs, and the floor that a quick attempt leaves.

use std::cell::Cell;
use std::rc::Rc;

use super::super::anneal::{Annealing, Spacing};
use super::super::clustering::WeightedSample;
use super::super::path::{Path, PathState};
use super::super::population::Population;
use super::super::reference::{Tail, first_reference, fit_reference};
use super::super::search::SEARCH;
use super::*;
use crate::model::uniform;

const DIMENSION: usize = 4;

/// A likelihood under a standard normal prior, with one latent coordinate. It is told whether the attempt is a quick one.
struct Simple<'a, L> {
    ln_likelihood: L,
    head_start: Option<&'a HeadStart>,
    rugged: Vec<usize>,
    is_quick: bool,
}

fn simple<'a, L: Fn(&[f64], bool) -> f64>(ln_likelihood: L) -> Simple<'a, L> {
    Simple { ln_likelihood, head_start: None, rugged: Vec::new(), is_quick: false }
}

impl<L: Fn(&[f64], bool) -> f64> Target for Simple<'_, L> {
    fn dimension(&self) -> usize {
        DIMENSION
    }

    fn latent_dimension(&self) -> usize {
        1
    }

    fn may_be_simple(&self) -> bool {
        true
    }

    fn trust_coordinates(&mut self, trust: bool) {
        self.is_quick = trust;
    }

    fn evaluate(&mut self, x: &[f64]) -> Density {
        let ln_prior = x[..DIMENSION].iter().map(|&x| ln_normal(x, 0.0, 1.0)).sum();
        Density { ln_prior, ln_likelihood: (self.ln_likelihood)(x, self.is_quick) }
    }

    fn draw_prior(&mut self, stream: &mut Stream, x: &mut [f64]) {
        random::fill_normal(stream, x);
    }

    fn head_start(&self) -> Option<&HeadStart> {
        self.head_start
    }

    fn guess(&mut self, _: &mut Stream) -> Option<Guess> {
        let rugged = self.rugged.clone();
        Some(Guess { centre: vec![0.0; DIMENSION], width: vec![1.0; DIMENSION], rugged, ..Guess::default() })
    }
}

const QUICK: Method = Method { route: Route::Fitted, effort: Effort::Quick, draws: 0 };
const WIDTH: f64 = 0.02;

fn ln_peak(x: &[f64], centre: f64) -> f64 {
    x[..DIMENSION].iter().map(|&x| ln_normal(x, centre, WIDTH)).sum()
}

#[test]
fn a_head_start_saves_calls_and_leaves_the_evidence() {
    let start = HeadStart::on(&mut simple(|x, _| ln_peak(x, 0.5)), 2.0, &mut stream(0)).unwrap();
    let centre = 0.5 + WIDTH;
    let ln_z = DIMENSION as f64 * ln_normal(centre, 0.0, WIDTH.hypot(1.0));
    let calls = |head_start| {
        let mut target = Simple { head_start, ..simple(|x, _| ln_peak(x, centre)) };
        let calls_of_seed = |seed| {
            let evidence = run(&mut Integration::new(QUICK, stream(seed)), &mut target).unwrap();
            assert!((evidence.ln_z - ln_z).abs() < 4.0 * evidence.error, "{evidence:?} against {ln_z}");
            evidence.calls
        };
        (1..=12).map(calls_of_seed).sum::<u64>() as f64
    };
    assert!(calls(Some(&start)) < 0.8 * calls(None));
}

/// The second mode appears only once the measurement has begun, so the reference has a hole there.
#[test]
fn a_hole_that_a_replica_strays_into_is_mended_without_a_thorough_search() {
    let start = HeadStart::on(&mut simple(|x, _| ln_peak(x, 0.0)), 2.0, &mut stream(0)).unwrap();
    let aside = 5.0 * WIDTH;
    let ln_z_at = |centre: f64| ln_normal(centre, 0.0, WIDTH.hypot(1.0));
    let ln_z = (DIMENSION - 1) as f64 * ln_z_at(0.0) + (ln_z_at(0.0).exp() + ln_z_at(aside).exp()).ln();
    let mended = |seed| {
        let has_second_mode = Cell::new(false);
        let ln_likelihood = |x: &[f64], _| {
            let ln_ratio = ln_normal(x[0], aside, WIDTH) - ln_normal(x[0], 0.0, WIDTH);
            let ln_sum = ln_ratio.max(0.0) + (-ln_ratio.abs()).exp().ln_1p();
            ln_peak(x, 0.0) + if has_second_mode.get() { ln_sum } else { 0.0 }
        };
        let mut target = Simple { head_start: Some(&start), ..simple(ln_likelihood) };
        let mut integration = Integration::new(QUICK, stream(seed));
        let mut evidence = run(&mut integration, &mut target).unwrap();
        has_second_mode.set(true);
        let mut was_stuck = false;
        while !was_stuck || evidence.failed_check.is_some() {
            if !was_stuck && evidence.calls > 20_000 {
                return None;
            }
            integration.extend();
            evidence = run(&mut integration, &mut target).unwrap();
            was_stuck |= integration.is_stuck();
        }
        Some((evidence, target.is_quick))
    };
    let runs: Vec<(Evidence, bool)> = (1..=60).filter_map(mended).collect();
    assert!(runs.len() > 20 && runs.iter().filter(|(_, is_quick)| !is_quick).count() <= runs.len() / 10);
    for (evidence, _) in runs {
        assert!((evidence.ln_z - ln_z).abs() < 4.0 * evidence.error, "{evidence:?} against {ln_z}");
    }
}

#[test]
fn one_draw_of_any_weight_leaves_a_clipped_sample_its_spread() {
    let target = &mut simple(|_, _| 0.0);
    let path = &mut Path { target, state: &mut PathState::default() };
    let mut draws = Population::from_base(path, Effort::Thorough, &mut stream(1));
    draws.walkers[0].ln_ratio = 100.0;
    let width = |sample: &Population| sample.weighted(1.0).gaussian().factor[(0, 0)];
    assert!(width(&draws) < 1e-3);
    assert!((width(&draws.clipped()) - 1.0).abs() < 0.15, "{}", width(&draws.clipped()));
}

/// For a normalised q, the mean of g / q over its draws is 1 for any normalised g: here, one of its components.
#[test]
fn a_reference_that_is_fitted_to_a_single_point_is_still_normalised() {
    let point = [0.729, 2.523, -0.427, 0.13];
    let sample = WeightedSample { points: vec![(&point[..], 1.0)], effective: 1.0 };
    let reference = fit_reference(&sample, &Guess::default(), &[], Tail::Faint);
    let widths = reference.components()[0].1.factor.diagonal();
    let stream = &mut stream(1);
    let ratio = |_| {
        let mut x = [0.0; DIMENSION];
        reference.draw(stream, &mut x);
        let ln_g: f64 = (0..DIMENSION).map(|i| ln_normal(x[i], point[i], widths[i])).sum();
        (ln_g - reference.ln_density(&x)).exp()
    };
    let mean = (0..4000).map(ratio).sum::<f64>() / 4000.0;
    assert!((mean - 1.0).abs() < 0.02, "{mean}");
}

/// The likelihood is exp(−k t), where t is the share of the prior above x₀. So k t has the posterior mean 1.
#[test]
fn scouts_keep_up_with_a_posterior_that_runs_along_a_tail() {
    let k_t = |x: &[f64]| 1e5 * uniform(-x[0], [0.0, 1.0]);
    let lag = |has_scouts| {
        let lag_of_seed = |seed| {
            let stream = &mut stream(seed);
            let target = &mut simple(|x, _| -k_t(x));
            let mut state = PathState::default();
            state.reference = Some(Rc::new(first_reference(&target.guess(stream).unwrap(), &[])));
            let path = &mut Path { target, state: &mut state };
            let draws = Population::from_base(path, Effort::Quick, stream);
            let mut annealing = Annealing::new(path, draws, Spacing { has_scouts, ..SEARCH }).unwrap();
            while !annealing.is_done() {
                annealing.step(path, stream).unwrap();
            }
            let walkers = &annealing.population.walkers;
            (walkers.iter().map(|walker| k_t(&walker.x)).sum::<f64>() / walkers.len() as f64).ln()
        };
        (0..20).map(lag_of_seed).sum::<f64>() / 20.0
    };
    let with = lag(true);
    let without = lag(false);
    assert!(with.abs() < 0.5 * without, "the lag is {with} with scouts, and {without} without");
}

#[test]
fn a_thorough_search_must_find_what_the_quick_attempt_did() {
    let has_missed_a_mode = |lost: f64| {
        // The latent coordinate is far from standard normal, so the quick attempt gives way.
        let ln_likelihood =
            move |x: &[f64], is_quick| ln_peak(x, 0.5) + if is_quick { 3.0 * x[DIMENSION] } else { 4.5 - lost };
        let build = |_: &mut Stream| Box::new(simple(ln_likelihood)) as Box<dyn Target>;
        let mut repeats = Repeats::new(QUICK, stream(1), &build);
        while repeats.is_busy() {
            repeats.step(&build).unwrap();
        }
        repeats.evidence(0.1).failed_check == Some(FailedCheck::MissedMode)
    };
    assert!(has_missed_a_mode(10.0) && !has_missed_a_mode(0.0));
}

/// The second peak lies seven standard deviations out in the prior, and holds all but e⁻⁵⁵ of the evidence.
#[test]
fn climbs_find_a_remote_peak_that_annealing_passes_by() {
    const REMOTE: f64 = 3.5;
    const LN_HEIGHT: f64 = 80.0;
    let ln_z = LN_HEIGHT + DIMENSION as f64 * ln_normal(REMOTE, 0.0, WIDTH.hypot(1.0));
    let evidence = |rugged, seed| {
        let two_peaks = simple(|x, _| ln_peak(x, 0.0).max(LN_HEIGHT + ln_peak(x, REMOTE)));
        first_estimate(Simple { rugged, ..two_peaks }, seed).unwrap()
    };
    for seed in 1..=8 {
        let found = evidence((0..DIMENSION).collect(), seed);
        assert!((found.ln_z - ln_z).abs() < 4.0 * found.error && found.error < 0.1, "{found:?} against {ln_z}");
        assert!(evidence(Vec::new(), seed).ln_z < ln_z - 50.0);
    }
}
