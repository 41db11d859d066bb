//! Data and hypotheses for the unit tests.

use super::{Estimation, EvidenceSettings, Goal, Problem};
use crate::data::{Forecast, Observation, Spectra};
use crate::model::noise::{Kind, NoiseSettings};
use crate::model::{
    Background, Conventions, Hypothesis, InjectedBackground, InjectedNoise, Injection, Links, Parameter, Templates,
};
use crate::sampler::{Evidence, Route};

pub fn power_law() -> Background {
    let (_, template) = Templates::default().iter().find(|entry| entry.0 == "power-law").unwrap();
    Background { name: "signal", parameters: [vec![Parameter::omega0()], template.parameters()].concat(), template }
}

/// With a flat background of this `omega0`.
pub fn expected(observation: &Observation, noise: InjectedNoise, omega0: f64) -> Spectra {
    let Background { name, template, parameters } = power_law();
    let signal = InjectedBackground { name, template, parameters }.with([omega0]);
    let injection = Injection { signal, foregrounds: Vec::new(), noise, disturbances: Default::default() };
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
pub fn hypothesis(kind: &str, interior_knots: usize, backgrounds: usize, data: &Spectra) -> Hypothesis {
    let noise = NoiseSettings { interior_knots: Some(interior_knots), ..NoiseSettings::of(Kind::named(kind).unwrap()) };
    Hypothesis::new(vec![power_law(); backgrounds], noise.model(&data.centres()))
}

/// It must reach `tolerance` and pass its checks.
pub fn evidence(hypothesis: &Hypothesis, data: &Spectra, route: Route, tolerance: f64) -> Evidence {
    let problem = Problem {
        hypotheses: vec![(hypothesis, crate::testing::stream(2))],
        data,
        settings: EvidenceSettings { route, ..EvidenceSettings::default() },
        goal: Goal::Evidence(tolerance),
        draws: 0,
    };
    let mut estimation = Estimation::new(&problem);
    while !estimation.is_done() {
        estimation.step(&problem).unwrap();
    }
    let evidence = estimation.finish(&problem)[0].evidence;
    assert!(evidence.error <= tolerance && evidence.failed_check.is_none(), "{evidence:?}");
    evidence
}
