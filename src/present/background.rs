//! `background.csv`: Ω against frequency, with its credible bands.

use super::Output;
use crate::data::Spectra;
use crate::detector::Component;
use crate::fit::{Draws, INTERVAL, plain};
use crate::io::write::rows::{BackgroundRow, Row};
use crate::io::{Array, Values};
use crate::job::Job;
use crate::model::{PlacedPart, SIGNAL};
use crate::numerics::statistics::quantiles;

/// The bands come from about this many draws.
const DRAWS: usize = 2000;
/// The ends of the central 95%, 90% and 68.3%, and the median.
const LEVELS: [f64; 7] = [0.025, 0.05, 0.158_655, 0.5, 0.841_345, 0.95, 0.975];
/// Ω is measured where its 95% band ends within this factor below the median. Elsewhere the data allow next to nothing,
/// and that end is set by the prior.
const MEASURED_WITHIN: f64 = 10.0;
/// A free form carries its segments on to where the data say nothing. So the 68% band must also end within the first
/// factor below the median, and an e-fold of frequency there must have that SNR.
const OF_FREE_FORM_WITHIN: f64 = 2.0;
const LEAST_SNR: f64 = 3.0;

/// The fit whose bands are shown.
pub struct Shown<'a> {
    /// For the legend.
    pub label: &'a str,
    pub draws: &'a Draws,
    /// Whether it describes the data, and whether its signal is detected against noise alone. Unless both hold, no
    /// frequency counts as measured.
    pub fits: bool,
    pub is_detected: bool,
}

/// With the signals of `others`, by name, to draw over it.
pub fn add(job: &Job, data: &Spectra, shown: &Shown, others: &[(String, &Draws)], output: &mut Output) {
    let Shown { label, draws, fits, is_detected } = *shown;
    let is_signal = |placed: &PlacedPart| placed.background == SIGNAL;
    let is_free_form =
        draws.hypothesis.parts.iter().any(|placed| is_signal(placed) && placed.part.as_free_form().is_some());
    let noise = noise_as_omega(draws, data);
    let is_measured = |j: usize, [low_95, low_68, median]: [f64; 3]| {
        let snr = median / noise[j] * (data.duration * data.hertz[j]).sqrt();
        let is_seen = median < OF_FREE_FORM_WITHIN * low_68 && snr > LEAST_SNR;
        fits && is_detected && median < MEASURED_WITHIN * low_95 && (is_seen || !is_free_form)
    };
    let row = |(j, [low_95, low, low_68, median, high_68, high, high_95]): (usize, [f64; 7])| BackgroundRow {
        frequency: data.hertz[j],
        omega_median: median,
        omega_low: low,
        omega_high: high,
        measured: is_measured(j, [low_95, low_68, median]),
        good_fit: fits,
        omega_low_68: low_68,
        omega_high_68: high_68,
        omega_low_95: low_95,
        omega_high_95: high_95,
        omega_noise: noise[j],
    };
    let rows: Vec<BackgroundRow> = band(draws, data, is_signal, LEVELS).into_iter().enumerate().map(row).collect();
    let mut columns = BackgroundRow::columns(&rows);
    if job.data.is_none() {
        let bins = data.frequency_bins();
        let parts: Vec<Vec<f64>> = job.injection.signal.scaled_parts().iter().map(|part| bins.omega(part)).collect();
        let sums = (0..data.bins()).map(|j| parts.iter().map(|omega| omega[j]).sum());
        columns.push(Array::new("omega_injected", "of the injected signal", Values::real(sums)));
    }

    let mut names = Vec::new();
    let mut add_curve = |name: &str, intervals: Vec<[f64; 3]>| {
        for (i, end) in [(1, "median"), (0, "low"), (2, "high")] {
            let values = Values::real(intervals.iter().map(|interval| interval[i]));
            columns.push(Array::new(&format!("{name}_{end}"), "its Ω, with a 90% credible band", values));
        }
        names.push(name.to_string());
    };
    // The parts of the signal's sum, and each foreground as a whole.
    let owner = |placed: &PlacedPart| if is_signal(placed) { placed.name.clone() } else { placed.background.into() };
    let mut owners: Vec<String> = draws.hypothesis.parts.iter().map(owner).filter(|name| name != SIGNAL).collect();
    owners.dedup();
    for name in &owners {
        add_curve(name, band(draws, data, |placed| owner(placed) == *name, INTERVAL));
    }
    for (name, other) in others {
        add_curve(name, band(other, data, is_signal, INTERVAL));
    }
    output.file.set_text("background_curves", &names.join(" "));
    output.file.set_text("background_label", label);
    output.file.set_number("h", job.conventions.h());
    output.add_table("background.csv", "background", columns);
}

/// In each bin, the quantiles at these `levels` of the summed Ω of the parts that `count`.
fn band<const N: usize>(
    draws: &Draws,
    data: &Spectra,
    counts: impl Fn(&PlacedPart) -> bool,
    levels: [f64; N],
) -> Vec<[f64; N]> {
    let frequencies = data.frequencies();
    let sum = |theta: &Vec<f64>| {
        let mut sum = vec![0.0; data.bins()];
        for placed in draws.hypothesis.parts.iter().filter(|placed| counts(placed)) {
            sum.iter_mut().zip(placed.omega(theta, &frequencies)).for_each(|(sum, omega)| *sum += omega);
        }
        sum
    };
    let spectra: Vec<Vec<f64>> = draws.thinned(DRAWS).map(sum).collect();
    (0..data.bins()).map(|j| quantiles(spectra.iter().map(|omega| omega[j]), levels)).collect()
}

/// Ω_s = tr[(N⁻¹R)²]^−½ in each bin, for the best fit N of the noise and the isotropic response R. Its square is
/// averaged over the segments as the information is.
fn noise_as_omega(draws: &Draws, data: &Spectra) -> Vec<f64> {
    let mut sums = vec![[0.0; 2]; data.bins()];
    for (cell, noise) in data.cells.iter().zip(plain::of_noise(&draws.hypothesis, data, &draws.best)) {
        let [response] = plain::whiten([data.matrix(cell, Component::Sky)], &noise);
        sums[cell.bin][0] += cell.degrees_of_freedom;
        sums[cell.bin][1] += cell.degrees_of_freedom * response.norm_squared();
    }
    sums.into_iter().map(|[freedom, information]| (freedom / information).sqrt()).collect()
}
