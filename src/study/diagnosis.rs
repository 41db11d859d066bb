//! Says where a fit is bad and what to try, and when a detection may be no more than noise.

use crate::data::Spectra;
use crate::formats::text::brief;
use crate::inference::{Fit, rough_fit};
use crate::job::Job;
use crate::model::{Hypothesis, NoiseKind, NoiseModel};
use crate::random;

/// The fit of another kind of noise model, with the backgrounds of `like`.
fn try_kind(job: &Job, like: &Hypothesis, kind: NoiseKind, data: &Spectra) -> Fit {
    let curves = NoiseModel { kind, flat_centre: None, ..job.noise }.curves(job.observation.band);
    rough_fit(&Hypothesis::new(like.backgrounds.clone(), curves), data, &mut random::stream(job.seed, "diagnosis", &[]))
}

/// The stretch of bins that holds most of the excess χ², in words.
pub fn place_of_misfit(data: &Spectra, chi2: &[f64], expected_data: bool) -> String {
    let excess: Vec<f64> = chi2.iter().map(|chi2| chi2 - if expected_data { 0.0 } else { 9.0 }).collect();
    let total: f64 = excess.iter().sum();
    let running = excess.iter().scan(0.0, |sum, excess| {
        *sum += excess;
        Some(*sum / total)
    });
    let running: Vec<f64> = running.collect();
    let [low, high] =
        [0.1, 0.9].map(|share| data.bins[running.iter().position(|&sum| sum >= share).unwrap_or(0)].frequency);
    format!("mostly between {} and {} mHz", brief(1e3 * low), brief(1e3 * high))
}

/// Tries each kind of noise model, and names those that fit.
pub fn advice(job: &Job, fitted: &Hypothesis, data: &Spectra, expected_data: bool) -> String {
    let fits = |kind| try_kind(job, fitted, kind, data).is_good(expected_data);
    let others: Vec<String> = NoiseModel::KINDS
        .iter()
        .filter(|(_, kind)| *kind != job.noise.kind && fits(*kind))
        .map(|(name, _)| format!("\"{name}\""))
        .collect();
    match () {
        () if job.noise.kind != NoiseKind::KnownShape && fits(job.noise.kind) => {
            "A freer spline fits: raise model.noise.interior_knots, and check that the noise lies within model.noise.amplitude_factor of its nominal level.".into()
        }
        () if !others.is_empty() => format!("Try model.noise.kind = {}, which would fit.", others.join(" or ")),
        () => "No noise model fits. Check the travel times (--orbits) and observation.tdi_generation; widen the signal's prior, \
               add [model.galaxy], or leave that part out of observation.band."
            .into(),
    }
}

/// One spline takes real test-mass noise for a background, and in a short series χ² may not show it.
pub fn is_mimicked_by_noise(job: &Job, null: &Hypothesis, data: &Spectra, with_signal: Fit) -> bool {
    job.noise.kind == NoiseKind::Spline && try_kind(job, null, NoiseKind::KnownShape, data).chi2 < with_signal.chi2
}
