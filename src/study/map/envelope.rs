//! Sensitivity curves for power laws: the envelope of those at the threshold, and of those at SNR 10.

use super::surface::Surface;
use crate::data::log_spaced;
use crate::io::write::rows::EnvelopeRow;
use crate::job::Job;

const FREQUENCIES: usize = 200;

/// The curves, if the map is one of power laws against noise, over their amplitude and slope.
pub fn rows(job: &Job, surface: &Surface) -> Option<Vec<EnvelopeRow>> {
    let signal = &job.injection.signal;
    let is_power_law = signal.parameters().iter().map(|parameter| parameter.name).eq(["omega0", "n"])
        && signal.parts.iter().all(|part| part.template.slope(&[1.0]) == Some(1.0));
    if !(is_power_law
        && job.model.null.is_none()
        && job.grid.axes[1].parameter().name == "n"
        && surface.is_two_dimensional())
    {
        return None;
    }
    // Each law is its Ω₀ and its slope.
    let slopes = (0..=120).map(|i| surface.plane.extents[1].value(f64::from(i) / 120.0));
    let bayesian: Vec<[f64; 2]> = slopes
        .filter_map(|n| surface.thresholds_at(n).iter().find(|threshold| threshold.rises).map(|threshold| threshold.at))
        .collect();
    let at_snr_10 = |n: f64| [10.0 / surface.plane.snr(&job.grid.point([1.0, n])), n];
    let integrated: Vec<[f64; 2]> = (-200..=200).map(|i| at_snr_10(f64::from(i) / 20.0)).collect();
    let highest = |laws: &[[f64; 2]], f: f64| {
        let heights = laws.iter().map(|[omega0, n]| omega0 * (f / job.conventions.pivot).powf(*n));
        heights.enumerate().max_by(|a, b| a.1.total_cmp(&b.1))
    };

    let row = |frequency: f64| {
        let (touching, omega_bayes) = highest(&bayesian, frequency)?;
        Some(EnvelopeRow {
            frequency,
            omega_bayes,
            n: bayesian[touching][1],
            is_tangent: touching > 0 && touching + 1 < bayesian.len(),
            omega_snr10: highest(&integrated, frequency)?.1,
        })
    };
    log_spaced(job.observation.band, FREQUENCIES).into_iter().map(row).collect()
}
