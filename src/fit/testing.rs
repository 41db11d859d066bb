//! Data and hypotheses for the unit tests.

use super::{Estimation, EvidenceSettings, Goal, Problem, Subject};
use crate::data::{Forecast, Observation, Spectra};
use crate::detector::{Component, YEAR};
use crate::model::noise::{Kind, NoiseSettings};
use crate::model::testing::{power_law, signal};
use crate::model::{Conventions, Hypothesis, InjectedNoise, Links, Model, Part, galaxy};
use crate::sampler::{Evidence, Route};

/// With a flat background of this `omega0`.
pub fn expected(observation: &Observation, noise: InjectedNoise, omega0: f64) -> Spectra {
    let injection = power_law(omega0, 0.0, noise);
    Forecast::new(observation, Conventions::default(), &injection).unwrap().expected(&injection.signal)
}

/// Correlated links, and a signal at the paper's threshold.
pub fn correlated(observation: &Observation) -> Spectra {
    expected(observation, InjectedNoise::of(Links::Correlated), 2.5e-13)
}

pub fn noise_alone(duration: f64) -> Spectra {
    expected(&Observation { duration, ..Observation::default() }, InjectedNoise::default(), 0.0)
}

/// With this many power laws as its `backgrounds`.
pub fn model(kind: &str, interior_knots: usize, backgrounds: usize) -> Model {
    let noise = NoiseSettings { interior_knots: Some(interior_knots), ..NoiseSettings::of(Kind::named(kind).unwrap()) };
    Model { backgrounds: vec![signal("power-law"); backgrounds], noise, null: None }
}

pub fn hypothesis(kind: &str, interior_knots: usize, backgrounds: usize, data: &Spectra) -> Hypothesis {
    model(kind, interior_knots, backgrounds).on(&data.centres())
}

/// It must reach `tolerance` and pass its checks.
pub fn evidence(hypothesis: &Hypothesis, data: &Spectra, route: Route, tolerance: f64) -> Evidence {
    let subject =
        Subject { hypothesis: hypothesis.clone(), stream: crate::base::testing::stream(2), start: Default::default() };
    let problem = Problem {
        subjects: &[subject],
        data,
        settings: EvidenceSettings { route, ..EvidenceSettings::default() },
        goal: Goal::Evidence(tolerance),
        draws: None,
    };
    let mut estimation = Estimation::new(&problem);
    while !estimation.is_done() {
        estimation.step(&problem).unwrap();
    }
    let evidence = estimation.finish(&problem)[0].evidence;
    assert!(evidence.error <= tolerance && evidence.failed_check.is_none(), "{evidence:?}");
    evidence
}

/// Three segments of a Milky Way with correlated links, one of which lacks some bins. With it come a signal, and the
/// Galaxy with this `sky_uncertainty`, under the noise model of this `kind`.
pub fn with_milky_way(kind: &str, sky_uncertainty: f64) -> (Hypothesis, Spectra) {
    let skies = Some(Default::default());
    let observation =
        Observation { duration: YEAR / 4.0, segment: Some(YEAR / 12.0), bins: 20, skies, ..Observation::default() };
    let fitted = galaxy::as_background(Part { sky: Component::MilkyWay, sky_uncertainty, ..galaxy::nominal() });
    let mut injection = power_law(5e-13, 0.0, InjectedNoise::of(Links::Correlated));
    injection.foregrounds.push(fitted.clone());
    let mut data = Forecast::new(&observation, Conventions::default(), &injection).unwrap().expected(&injection.signal);
    data.cells.retain(|cell| cell.segment != 1 || cell.bin % 7 != 0);
    (model(kind, 4, 1).with(fitted).on(&data.centres()), data)
}
