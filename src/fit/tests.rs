//! Contests: their logic on evidences that are made up, and Laplace's approximation against the sampler.

use std::convert::Infallible;

use super::testing::{evidence, expected, hypothesis, model};
use super::*;
use crate::base::testing::stream;
use crate::data::{Forecast, Observation};
use crate::detector::{Component, YEAR};
use crate::model::testing::{power_law, signal};
use crate::model::{
    Background, Conventions, InjectedNoise, Injection, Links, Model, ModelChoice, ModelName, Part, Prior, Rival, Role,
    galaxy,
};
use crate::sampler::{Evidence, FailedCheck, Route};

fn exactly(ln_z: f64, error: f64) -> Evidence {
    Evidence { ln_z, error, stepping_stones: ln_z, failed_check: None, rungs: 0, calls: 0 }
}

/// For each variant of one rival: its approximate ln Z, and what the sampler gives.
struct MadeUp {
    variants: Vec<(f64, Option<Evidence>)>,
    integrated: Vec<usize>,
}

fn variant(name: &ModelName) -> usize {
    let Role::Rival { variant, .. } = name.role else { panic!("{name} is no rival") };
    variant
}

impl EvidenceSource for MadeUp {
    type Halt = Infallible;

    fn approximate(&mut self, requests: Vec<Approximate>) -> Result<Vec<Approximation>, Infallible> {
        let at =
            |ln_z: f64| Approximation { ln_z, ceiling: ln_z + 20.0, is_of_likeness: false, peak: Place::default() };
        Ok(requests.iter().map(|request| at(self.variants[variant(&request.model)].0)).collect())
    }

    fn integrate(&mut self, requests: Vec<Integrate>) -> Result<Vec<Option<Evidence>>, Infallible> {
        self.integrated.extend(requests.iter().map(|request| variant(&request.model)));
        Ok(requests.iter().map(|request| self.variants[variant(&request.model)].1).collect())
    }
}

/// Against an H1 with ln Z = 0 ± 0.03: the result, and the variants that were integrated.
fn contest(variants: &[(f64, Option<Evidence>)]) -> (RivalResult, Vec<usize>) {
    let source = &mut MadeUp { variants: variants.to_vec(), integrated: Vec::new() };
    let rivals = [(Rival::named("warped-shape").unwrap(), variants.len())];
    let choice = ModelChoice::of(model("spline", 5, 1).noise.kind);
    let h1 = Opponent { choice: &choice, evidence: exactly(0.0, 0.03), fits: Vec::new(), has_curves: true };
    let Ok(mut results) = weigh_rivals(source, &h1, &rivals, Demand::to_decide(0.1));
    (results.remove(0), source.integrated.clone())
}

#[test]
fn a_far_rival_stops_at_its_approximation_and_a_close_one_is_decided_by_the_sampler_or_draws() {
    let sampled = |ln_z| Some(exactly(ln_z, 0.04));
    for (variant, standing, is_integrated) in [
        ((-10.0, None), Standing::Behind, false),
        ((30.0, None), Standing::Ahead, false),
        ((-1.0, sampled(0.5)), Standing::Ahead, true),
        ((1.0, sampled(-0.16)), Standing::Behind, true),
        ((-1.0, sampled(-0.14)), Standing::Draw, true),
        ((f64::NAN, sampled(-5.0)), Standing::Behind, true),
    ] {
        let (result, integrated) = contest(&[variant]);
        assert_eq!((result.standing(), integrated.len()), (standing, usize::from(is_integrated)), "{result:?}");
    }
}

#[test]
fn a_close_rival_whose_sampler_fails_is_not_beaten() {
    let unsettled = Evidence { failed_check: Some(FailedCheck::Unmixed), ..exactly(-9.0, 0.04) };
    for variant in [(-3.0, None), (-3.0, Some(unsettled)), (f64::NAN, None)] {
        assert_eq!(contest(&[variant]).0.standing(), Standing::Draw);
    }
}

#[test]
fn a_rival_has_the_mean_evidence_of_its_variants_and_a_hopeless_one_is_not_integrated() {
    let variants = [(-40.0, None), (-2.0, Some(exactly(-1.0, 0.06))), (-2.0, Some(exactly(-1.0, 0.08)))];
    let (result, integrated) = contest(&variants);
    assert!((result.ln_b - 1.0 - 1.5f64.ln()).abs() < 1e-12, "{result:?}");
    assert!((result.ln_b_err.unwrap() - 0.05f64.hypot(0.03)).abs() < 1e-12, "{result:?}");
    assert_eq!(integrated, [2, 1]);
}

#[test]
fn a_stored_detection_that_has_not_met_one_of_todays_rivals_is_not_fully_tested() {
    let verdict = |ln_b: f64| {
        let comparison = Comparison::stored([exactly(-ln_b, 0.03), exactly(0.0, 0.03)], [Fit::new(9.0, 9.0); 2], true);
        Verdict::new(&comparison, DataKind::Random, vec![contest(&[(-20.0, None)]).0])
    };
    let today = Rival::all_against(&model("spline", 5, 1), false);
    assert!(verdict(5.0).is_fully_tested(&today[..1]) && !verdict(5.0).is_fully_tested(&today));
    assert!(verdict(-1.0).is_fully_tested(&today));
}

/// From far above the data, the first step promises a fraction of what the climb will gain.
#[test]
fn a_climb_that_starts_far_above_the_data_is_not_given_up() {
    let mut quiet = InjectedNoise::of(Links::Correlated);
    quiet.nominal.readout *= 0.35;
    quiet.nominal.test_mass *= 0.35;
    let data = expected(&Observation { bins: 24, ..Observation::default() }, quiet, 0.0);
    let hypothesis = hypothesis("known-shape", 0, 0, &data);
    let against = |opponent| Approximation::of(&hypothesis, &data, &[Place::default()], opponent, &mut stream(1)).ln_z;
    let at_the_top = against(None);
    assert!(at_the_top > -30.0 && (against(Some(at_the_top)) - at_the_top).abs() < 0.1);
}

/// On expected data the truth fits exactly, so a peak that has them all in place has nearly no χ².
#[test]
fn three_loud_peaks_are_all_found_on_every_seed() {
    let peak = |name, omega0: f64, f_peak: f64| {
        let mut peak = Background { name, ..signal("log-normal").with([omega0, f_peak, 0.2]) };
        peak.parts[0].amplitude.prior = Prior::Range([1e-12, 1e-8]);
        peak.parts[0].shape[1].prior = Prior::Fixed(0.2);
        peak
    };
    let foregrounds = vec![peak("a", 3e-9, 25e-3), peak("b", 1e-10, 10e-3), peak("c", 1e-9, 4e-4)];
    let injection =
        Injection { foregrounds: foregrounds.clone(), ..power_law(0.0, 0.0, InjectedNoise::of(Links::Correlated)) };
    let observation = Observation { bins: 24, ..Observation::default() };
    let data =
        Forecast::at_centres(&observation, Conventions::default(), &injection).unwrap().expected(&injection.signal);
    let hypothesis = Model { backgrounds: foregrounds, ..model("flexible", 0, 0) }.on(&data.centres());
    for seed in 0..8 {
        let fit = quick_fit(&hypothesis, &data, &mut stream(seed));
        assert!(fit.chi2 < 1.0, "seed {seed}: {fit:?}");
    }
}

/// A contest leaves a rival at its approximation only as long as that is good to its stated error.
#[test]
#[ignore = "takes minutes; `make validate` runs it"]
fn laplaces_approximation_to_each_rival_is_within_its_error() {
    let mut worst = [0.0f64; 2];
    let mut count = 0;
    for (seed, (omega0, n)) in
        (0..).zip([(3e-13, 0.0), (1e-12, -2.0), (3e-12, 2.0), (2e-11, 0.0), (1e-11, -3.0), (5e-12, 4.0)])
    {
        for (kind, has_galaxy) in [("known-shape", false), ("flexible", false), ("flexible", true)] {
            let mut injection = power_law(omega0, n, InjectedNoise::of(Links::Correlated));
            let mut h1 = model(kind, 0, 1).with_amplitude_prior(Some([1e-15, 1e-9]));
            let mut observation = Observation::default();
            if has_galaxy {
                let galaxy = galaxy::as_background(Part { sky: Component::MilkyWay, ..galaxy::nominal() });
                injection.foregrounds.push(galaxy.clone());
                h1 = h1.with(galaxy);
                observation =
                    Observation { segment: Some(YEAR / 4.0), bins: 32, skies: Some(Default::default()), ..observation };
            }
            let mean =
                Forecast::new(&observation, Conventions::default(), &injection).unwrap().expected(&injection.signal);
            let data = mean.draw(&mut stream(seed));
            let ln_z1 = evidence(&h1.on(&data.centres()), &data, Route::Fitted, 0.3).ln_z;
            for (rival, _) in Rival::all_against(&h1, false) {
                for variant in rival.against(&h1) {
                    let hypothesis = variant.on(&data.centres());
                    let found = Approximation::of(&hypothesis, &data, &[Place::default()], None, &mut stream(seed));
                    let rough = LnZ::rough(found.ln_z, ln_z1);
                    let gap = ln_z1 - rough.ln_z;
                    let miss =
                        rough.ln_z - evidence(&hypothesis, &data, Route::Fitted, 0.2f64.max(1e-3 * gap.abs())).ln_z;
                    println!(
                        "{omega0:e} {n} {kind} {}: the gap is {gap:.1}, and the approximation misses by {miss:.2}",
                        rival.name
                    );
                    let side = usize::from(gap.abs() > 100.0);
                    worst[side] = worst[side].max(miss.abs());
                    count += 1;
                    assert!(miss.abs() < rough.error);
                }
            }
        }
    }
    println!("of {count}, the worst miss is {:.2} within a gap of 100, and {:.2} beyond", worst[0], worst[1]);
}
