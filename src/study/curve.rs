//! Sensitivity curves for power laws: the envelope of those at the threshold, and of those at SNR 10.

use super::surface::Surface;
use crate::data::log_spaced;
use crate::formats::{Array, Table, Values};
use crate::job::Job;

const FREQUENCIES: usize = 200;

/// The curves, if the map is one of power laws over their amplitude and slope.
pub fn table(job: &Job, surface: &Surface) -> Option<Table> {
    let is_power_law = job.grid.parameters.iter().map(|parameter| parameter.name).eq(["omega0", "n", "duration"])
        && job.injection.signal.template.slope(&[1.0]) == Some(1.0);
    if !(is_power_law && job.grid.axes[1].slot == 1 && surface.is_two_dimensional()) {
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

    let hertz = log_spaced(job.observation.band, FREQUENCIES);
    let envelope = |laws: &[[f64; 2]]| hertz.iter().map(|&f| highest(laws, f)).collect::<Option<Vec<_>>>();
    let ours = envelope(&bayesian)?;
    let usual = envelope(&integrated)?;
    Some(Table(vec![
        Array::new("frequency", "frequency", Values::real(hertz.iter().copied())).unit("Hz"),
        Array::new(
            "omega_bayes",
            "envelope of the power laws at the threshold",
            Values::real(ours.iter().map(|top| top.1)),
        ),
        Array::new("n", "slope of the one that touches it", Values::real(ours.iter().map(|top| bayesian[top.0][1]))),
        Array::new(
            "is_tangent",
            "false where steeper slopes than the grid's would raise the envelope",
            Values::flag(ours.iter().map(|top| top.0 > 0 && top.0 + 1 < bayesian.len())),
        ),
        Array::new("omega_snr10", "power-law-integrated curve for SNR 10", Values::real(usual.iter().map(|top| top.1))),
    ]))
}
