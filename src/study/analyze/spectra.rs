//! The group `spectra` of an analysis: the data, the best fit, and the credible band of every component.

use super::posteriors::{Draws, INTERVAL};
use super::stages::Analysis;
use crate::data::Spectra;
use crate::formats::rows::{Row, SpectrumRow};
use crate::formats::{Array, ResultFile, Values};
use crate::inference::plain;
use crate::model::Hypothesis;
use crate::statistics::quantiles;

/// The bands come from about this many draws.
const DRAWS: usize = 1000;

/// `data` are in the basis of X, Y, Z.
pub fn store(analysis: &Analysis, draws: &Draws, data: &Spectra, chi2: &[f64], file: &mut ResultFile) {
    let best = plain::covariances(draws.hypothesis, data, &analysis.with_signal.best);
    let row = |j: usize| SpectrumRow {
        frequency: data.bins[j].frequency,
        x_observed: data.periodogram[j][(0, 0)].re,
        x_best: best[j][(0, 0)].re,
        degrees_of_freedom: data.bins[j].degrees_of_freedom,
        chi2: chi2[j],
    };
    let mut columns = SpectrumRow::columns(&(0..data.bins.len()).map(row).collect::<Vec<_>>());
    columns.extend(bands(draws, data));
    for component in draws.hypothesis.noise.components() {
        let nominal = Values::Real(analysis.job.noise.nominal_psd(component, &data.centres()));
        columns.push(
            Array::new(&format!("{}_nominal", component.name()), "the centre of the prior", nominal).unit("1/Hz"),
        );
    }
    file.add_table("spectra", &columns);
}

/// By name: the spectrum of each noise, and the noise and each background as they appear in X.
fn spectra(hypothesis: &Hypothesis, data: &Spectra, theta: &[f64]) -> Vec<(String, Vec<f64>)> {
    let bins = data.bins.len();
    let mut spectra = Vec::new();
    let mut noise_in_x = vec![0.0; bins];
    for (component, psd) in hypothesis.noise.components().into_iter().zip(hypothesis.noise_spectra(theta, bins).psd) {
        (0..bins).for_each(|j| noise_in_x[j] += psd[j] * data.transfer[j][component][(0, 0)].re);
        spectra.push((component.name(), psd[..bins].to_vec()));
    }
    spectra.push(("x_noise".into(), noise_in_x));
    for (background, omega) in hypothesis.backgrounds.iter().zip(plain::background_spectra(hypothesis, data, theta)) {
        spectra.push((
            format!("x_{}", background.name),
            (0..bins).map(|j| omega[j] * data.per_omega(j)[(0, 0)].re).collect(),
        ));
    }
    spectra
}

fn bands(draws: &Draws, data: &Spectra) -> Vec<Array> {
    let thinned = draws.all().step_by(draws.all().count().div_ceil(DRAWS));
    let drawn: Vec<_> = thinned.map(|theta| spectra(draws.hypothesis, data, theta)).collect();
    let mut arrays = Vec::new();
    for (k, (name, _)) in drawn[0].iter().enumerate() {
        let interval = |j: usize| quantiles(drawn.iter().map(|spectra| spectra[k].1[j]), INTERVAL);
        let intervals: Vec<[f64; 3]> = (0..data.bins.len()).map(interval).collect();
        for (i, end) in ["low", "median", "high"].into_iter().enumerate() {
            let values = Values::real(intervals.iter().map(|interval| interval[i]));
            arrays.push(Array::new(&format!("{name}_{end}"), "90% credible band", values).unit("1/Hz"));
        }
    }
    arrays
}
