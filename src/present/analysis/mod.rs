//! An analysis, as words, a summary and the groups of its HDF5 file.

mod modulation;
pub mod posteriors;
mod robustness;
mod series;
mod spectra;
mod summary;
mod warnings;
mod words;

use super::Output;
use super::background::{self, Shown};
use crate::job::Job;
use crate::model::SIGNAL;
use crate::study::analysis::{Analysis, Setting, Weighing};

pub fn render(job: &Job, analysis: &Analysis) -> Output {
    let Analysis { setting: Setting { dataset, .. }, weighing: Weighing { model, h0, h1, verdict, .. }, .. } = analysis;
    let mut output = Output {
        summary: Some(summary::of(job, analysis)),
        answer: words::answer(job, analysis),
        warnings: warnings::all(job, analysis),
        ..Output::of_model(job, model)
    };
    let file = &mut output.file;
    summary::store(job, analysis, file);
    posteriors::store(h0, "posterior_h0", file);
    posteriors::store(h1, "posterior", file);
    posteriors::describe(model, h1, file);
    spectra::store(analysis, file);
    let start = dataset.removal.as_ref().map_or(0.0, |removal| removal.times[0]);
    modulation::store(&h1.hypothesis, &h1.best, &dataset.spectra, start, file);
    match &dataset.removal {
        Some(removal) => series::store(removal, job.cleaning, file),
        None => posteriors::add_truth(&job.injection, model, h1, file),
    }
    let fits = analysis.weighing.h1_fits(dataset.kind);
    let shown = Shown { label: SIGNAL, draws: h1, fits, is_detected: verdict.shows_a_signal(job.threshold) };
    let null = model.null.as_ref().map(|null| (null.label().to_string(), h0));
    background::add(job, &dataset.spectra, &shown, null.as_slice(), &mut output);
    if let Some(rows) = &analysis.robustness {
        robustness::add(job, rows, &mut output);
    }
    output
}
