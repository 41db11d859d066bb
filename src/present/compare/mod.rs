//! A comparison, as a table, a summary, words and the groups of its HDF5 file.

mod table;
mod warnings;
mod words;

use serde_json::{Value, json};

use super::analysis::posteriors;
use super::background::{self, Shown};
use super::{Output, one_data_set};
use crate::io::write::rows::{ModelRow, Row};
use crate::io::{Array, Values};
use crate::job::Job;
use crate::study::compare::{Entry, Ranked};

pub fn render(job: &Job, ranked: &Ranked) -> Output {
    let rows: Vec<ModelRow> = ranked.entries.iter().map(|entry| table::row(job, ranked, entry)).collect();
    let names = Values::Text(ranked.entries.iter().map(|entry| entry.name.into()).collect());
    let columns = [vec![Array::new("model", "from the most probable", names)], ModelRow::columns(&rows)].concat();
    let mut output = Output {
        summary: Some(summary(job, ranked, &columns)),
        answer: words::answer(job, ranked, &rows),
        warnings: warnings::all(job, ranked),
        ..Output::of_model(job, &ranked.entries[0].model)
    };
    output.add_table("compare.csv", "", columns);
    output.file.set_text("noise_model", ranked.noise().model.noise.kind.name);
    for entry in &ranked.entries {
        posteriors::store(&entry.draws, &format!("models/{}", entry.name), &mut output.file);
    }

    let fits = |entry: &Entry| entry.fits(ranked.setting.dataset.kind);
    let shown =
        ranked.free_form().filter(|form| fits(form)).or(ranked.signals().next()).expect("a comparison has a signal");
    let others = ranked.signals().filter(|entry| !std::ptr::eq(*entry, shown));
    let others: Vec<_> = others.map(|entry| (format!("models.{}", entry.name), &entry.draws)).collect();
    let is_detected = shown.verdict().is_some_and(|verdict| verdict.shows_a_signal(job.threshold));
    let shown = Shown { label: shown.name, draws: &shown.draws, fits: fits(shown), is_detected };
    background::add(job, &ranked.setting.dataset.spectra, &shown, &others, &mut output);
    output
}

fn summary(job: &Job, ranked: &Ranked, columns: &[Array]) -> Value {
    let of_model = |(i, entry): (usize, &Entry)| {
        let mut model: Value = columns.iter().map(|column| (column.name.clone(), column.values.json(i))).collect();
        model["parameters"] = json!({});
        posteriors::summarise(&entry.draws, &mut model["parameters"]);
        model["nodes"] = posteriors::of_nodes(&entry.draws);
        model
    };
    let of_free_form = |entry: &Entry| {
        let [ln_b, ln_b_err] = entry.against(ranked.noise());
        json!({ "ln_b": ln_b, "ln_b_err": ln_b_err, "converged": entry.converged, "nodes": posteriors::of_nodes(&entry.draws) })
    };
    let mut summary = json!({
        "best": ranked.entries[0].name,
        "preferred": table::preferred(job, ranked).map(|entry| entry.name),
        "models": ranked.entries.iter().enumerate().map(of_model).collect::<Vec<_>>(),
        "free_form": ranked.free_form().map(of_free_form),
    });
    one_data_set::summarise(&ranked.setting, &ranked.noise().model, &mut summary);
    summary
}
