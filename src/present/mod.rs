//! Results as people and their programs read them. Each study's typed result becomes an [`Output`]: an HDF5 file,
//! tables, a summary and words. The figures and the report are drawn from that file alone.

mod advice;
mod analysis;
mod background;
mod campaign;
mod compare;
mod map;
mod one_data_set;
mod order;
mod output;
pub mod plot;
pub mod report;
mod scan;
mod sensitivity;
mod sky_maps;
mod spectrum_tables;
mod tables;
mod terms;
mod thresholds;
mod warnings;

pub use output::Output;

use crate::job::{Job, Study};
use crate::study::Findings;

pub fn render(job: &Job, findings: &Findings) -> Output {
    let mut output = match findings {
        Findings::Compare(ranked) => compare::render(job, ranked),
        Findings::Map(map) => map::render(job, map),
        Findings::Campaign(campaign) => campaign::render(job, campaign),
        Findings::Scan(scanned) => scan::render(job, scanned),
        Findings::Analysis(analysis) => analysis::render(job, analysis),
        Findings::Order(orders) => order::render(job, orders),
        Findings::Sensitivity(responses) => sensitivity::render(job, responses),
    };
    if let Some(null) = terms::null_of(job).filter(|_| job.study != Study::Sensitivity) {
        output.answer.insert_str(
            0,
            &format!("B is that of the signal against the null, \"{null}\", and not against noise alone.\n"),
        );
        output.file.set_text(terms::NULL, &null);
        output.summary.iter_mut().for_each(|summary| summary[terms::NULL] = null.clone().into());
    }
    output
}
