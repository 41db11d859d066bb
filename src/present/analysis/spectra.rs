//! The group `spectra` of an analysis: the data, the best fit, and the credible band of every component.

use indexmap::IndexMap;

use crate::data::{Cell, Spectra};
use crate::detector::{Transfer, michelson_to_aet};
use crate::fit::{Draws, INTERVAL, means_over_time, plain};
use crate::io::write::ResultFile;
use crate::io::write::rows::{Row, SpectrumRow};
use crate::io::{Array, Values};
use crate::model::{Hypothesis, SIGNAL, is_named_foreground};
use crate::numerics::statistics::quantiles;
use crate::study::analysis::{Analysis, Setting};

/// The bands come from about this many draws.
const DRAWS: usize = 1000;

pub fn store(Analysis { setting: Setting { dataset, .. }, weighing, residuals, .. }: &Analysis, file: &mut ResultFile) {
    let posterior = &weighing.h1;
    // One segment, in the basis of X, Y, Z.
    let data = &dataset.michelson.as_ref().unwrap_or(&dataset.spectra).averaged();
    let residuals = means_over_time(residuals, &dataset.spectra);
    let best = plain::covariances(&posterior.hypothesis, data, &posterior.best);
    let row = |j: usize| SpectrumRow {
        frequency: data.hertz[j],
        x_observed: data.cells[j].periodogram[(0, 0)].re,
        x_best: best[j][(0, 0)].re,
        degrees_of_freedom: data.cells[j].own_freedom,
        chi2: residuals[j].chi2(),
    };
    let mut columns = SpectrumRow::columns(&(0..data.bins()).map(row).collect::<Vec<_>>());
    let rotated = in_aet(data);
    for (c, name) in ["a", "e", "t"].into_iter().enumerate() {
        let observed = Values::real(rotated.cells.iter().map(|cell| cell.periodogram[(c, c)].re));
        let fitted = Values::real(best.iter().map(|covariance| michelson_to_aet(covariance)[(c, c)].re));
        columns.push(Array::new(&format!("{name}_observed"), "binned periodogram", observed).unit("1/Hz"));
        columns.push(Array::new(&format!("{name}_best"), "under the best fit", fitted).unit("1/Hz"));
    }
    columns.extend(bands(posterior, &[("x", data, 0), ("a", &rotated, 0), ("e", &rotated, 1), ("t", &rotated, 2)]));
    for component in posterior.hypothesis.noise().steady_components() {
        let nominal = Values::Real(weighing.model.noise.nominal_psd(component, &data.centres()));
        columns.push(
            Array::new(&format!("{}_nominal", component.name()), "the centre of the prior", nominal).unit("1/Hz"),
        );
    }
    file.add_table("spectra", &columns);
    let own = posterior
        .hypothesis
        .parts
        .iter()
        .filter(|placed| placed.part.name.is_some() || is_named_foreground(placed.background));
    let mut names: Vec<&str> =
        own.flat_map(|placed| [placed.background, &placed.name]).filter(|name| *name != SIGNAL).collect();
    names.sort_unstable();
    names.dedup();
    file.set_text("parts", &names.join(" "));
}

/// `data` in the basis of A, E, T.
fn in_aet(data: &Spectra) -> Spectra {
    let rotate = |cell: &Cell| {
        let mut rotated = Transfer::default();
        rotated.add(&cell.transfer, |_, matrix| michelson_to_aet(matrix));
        Cell { transfer: rotated.into(), periodogram: michelson_to_aet(&cell.periodogram), ..*cell }
    };
    Spectra { cells: data.cells.iter().map(rotate).collect(), ..data.clone() }
}

/// Its name, the data in a basis that has it, and its place in that basis.
type Channel<'a> = (&'static str, &'a Spectra, usize);

/// By name: the spectrum of each noise; and the noise, each background and each part of a sum as they appear in each channel.
fn spectra(hypothesis: &Hypothesis, channels: &[Channel], theta: &[f64]) -> Vec<(String, Vec<f64>)> {
    let bins = channels[0].1.bins();
    let noises: Vec<_> = hypothesis
        .noise()
        .steady_components()
        .into_iter()
        .zip(hypothesis.noise_spectra(theta, bins).averaged().psd)
        .collect();
    let errors = &theta[hypothesis.map_errors()];
    let omegas = plain::part_spectra(hypothesis, channels[0].1, theta);
    let mut spectra: Vec<_> = noises.iter().map(|(component, psd)| (component.name(), psd[..bins].to_vec())).collect();
    for &(name, data, c) in channels {
        let noise = |j: usize| {
            noises.iter().map(|(component, psd)| psd[j] * data.cells[j].transfer[*component][(c, c)].re).sum()
        };
        spectra.push((format!("{name}_noise"), (0..bins).map(noise).collect()));
        let mut sums: IndexMap<&str, Vec<f64>> = IndexMap::new();
        for (placed, omega) in hypothesis.parts.iter().zip(&omegas) {
            let psd = |j: usize| omega[j] * plain::per_omega(&placed.part, errors, data, &data.cells[j])[(c, c)].re;
            for owner in [Some(placed.background), placed.part.name.map(|_| placed.name.as_str())].into_iter().flatten()
            {
                let sum = sums.entry(owner).or_insert_with(|| vec![0.0; bins]);
                sum.iter_mut().enumerate().for_each(|(j, sum)| *sum += psd(j));
            }
        }
        spectra.extend(sums.into_iter().map(|(owner, psd)| (format!("{name}_{owner}"), psd)));
    }
    spectra
}

fn bands(posterior: &Draws, channels: &[Channel]) -> Vec<Array> {
    let drawn: Vec<_> = posterior.thinned(DRAWS).map(|theta| spectra(&posterior.hypothesis, channels, theta)).collect();
    let mut arrays = Vec::new();
    for (k, (name, first)) in drawn[0].iter().enumerate() {
        let interval = |j: usize| quantiles(drawn.iter().map(|spectra| spectra[k].1[j]), INTERVAL);
        let intervals: Vec<[f64; 3]> = (0..first.len()).map(interval).collect();
        for (i, end) in ["low", "median", "high"].into_iter().enumerate() {
            let values = Values::real(intervals.iter().map(|interval| interval[i]));
            arrays.push(Array::new(&format!("{name}_{end}"), "90% credible band", values).unit("1/Hz"));
        }
    }
    arrays
}
