//! Sums of parts, the names of parameters, and the prior.

use std::sync::Arc;

use super::noise::Kind;
use super::testing::signal;
use super::*;
use crate::base::testing::{across_the_band, stream};
use crate::detector::YEAR;

fn bins() -> BinCentres {
    BinCentres { hertz: across_the_band(24), times: vec![0.0], band: [1e-4, 5e-2], duration: YEAR }
}

fn frequencies() -> Frequencies {
    Frequencies::new(bins().hertz, Conventions::default(), YEAR)
}

fn on_bins(kind: &str, backgrounds: Vec<Background>) -> Hypothesis {
    Model { backgrounds, noise: NoiseSettings::of(Kind::named(kind).unwrap()), null: None }.on(&bins())
}

/// A power law and a peak, with a free factor on both.
fn sum() -> Background {
    let part = |name, template| Part { name: Some(name), ..signal(template).parts.remove(0) };
    let parts = vec![part("tail", "power-law"), part("peak", "log-normal")];
    Background { name: SIGNAL, section: "model.signal", factor: Some(Parameter::factor().free(0.1, 10.0)), parts }
}

#[test]
fn the_parts_of_a_sum_take_their_parameters_from_theta_by_name() {
    let hypothesis = on_bins("known-shape", vec![sum(), galaxy::as_background(galaxy::nominal())]);
    let names = [
        "ln_factor",
        "ln_tail.omega0",
        "tail.n",
        "ln_peak.omega0",
        "ln_peak.f_peak",
        "ln_peak.sigma",
        "ln_galaxy_amplitude",
        "ln_readout_factor",
        "ln_test_mass_factor",
    ];
    assert_eq!(hypothesis.names(), names);
    assert_eq!(hypothesis.free[4].key, "model.signal.parts.peak.f_peak");

    let theta = [3f64.ln(), 1e-13f64.ln(), 0.5, 2e-13f64.ln(), 4e-3f64.ln(), 0.3f64.ln()];
    let [tail, peak] = [0, 1].map(|k| hypothesis.parts[k].omega(&theta, &frequencies()));
    for (j, f) in bins().hertz.into_iter().enumerate() {
        assert!((tail[j] / (3e-13 * (f / 10f64.powf(-2.5)).sqrt()) - 1.0).abs() < 1e-9);
        assert!((peak[j] / (6e-13 * (-(f / 4e-3).ln().powi(2) / 0.18).exp()) - 1.0).abs() < 1e-9);
    }
}

#[test]
fn every_parameter_of_every_noise_model_has_a_name_of_its_own() {
    for kind in Kind::all() {
        let hypothesis = on_bins(kind.name, vec![signal("power-law")]);
        let names = hypothesis.names();
        assert_eq!(names.iter().collect::<std::collections::HashSet<_>>().len(), names.len(), "{}", kind.name);
        assert_eq!(names.len(), hypothesis.draw(24, &mut stream(1)).len(), "{}", kind.name);
    }
}

#[test]
fn the_density_of_the_prior_is_that_of_its_ranges_and_ends_with_them() {
    let hypothesis = on_bins("known-shape", vec![signal("power-law")]);
    let mut theta = hypothesis.draw(24, &mut stream(1));
    let volume = 7.0 * 12.0 * 100f64.ln().powi(2);
    assert!((hypothesis.ln_prior(&theta, 24) + volume.ln()).abs() < 1e-9);
    theta[3] = 2.31;
    assert_eq!(hypothesis.ln_prior(&theta, 24), f64::NEG_INFINITY);
}

/// A power law up to n = 2, which grows a line beyond.
struct Sly;

impl Template for Sly {
    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter::new("n", Scale::Linear, 0.0).free(-5.0, 7.0)]
    }

    fn ln_shape(&self, values: &[f64], frequencies: &Frequencies, out: &mut [f64]) {
        for (out, ln_f) in out.iter_mut().zip(frequencies.ln_hertz()) {
            let x = ln_f - frequencies.ln_pivot();
            *out = values[0] * x + (values[0] - 2.0).max(0.0) * (-x * x).exp();
        }
    }

    fn slope(&self, values: &[f64]) -> Option<f64> {
        (values[0] <= 2.0).then_some(values[0])
    }
}

#[test]
fn what_a_part_does_decides_whether_it_is_surveyed_and_not_its_name_or_its_hint() {
    let elusive = |backgrounds| -> Vec<String> {
        on_bins("spline", backgrounds).elusive_parts(&frequencies()).iter().map(|placed| placed.name.clone()).collect()
    };
    assert!(elusive(vec![signal("power-law")]).is_empty());
    assert_eq!(elusive(vec![Background { name: "line", ..signal("sound-waves") }]), ["line"]);
    assert_eq!(elusive(vec![Background::single(SIGNAL, Part::new(Arc::new(Sly), Origin::Program))]), ["signal"]);
    assert_eq!(elusive(vec![sum()]), ["signal.tail", "signal.peak"]);
}
