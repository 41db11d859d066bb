//! A study from start to finish: claim the folder, compute, and write tables and figures.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::folder::{self, result_file_name};
use crate::base::error::{Error, Result, catching};
use crate::engine::{Cluster, History, Progress, Role, Stop, StopReason};
use crate::io::text::brief;
use crate::io::write::{FORMAT_VERSION, ResultFile};
use crate::job::{Job, Study};
use crate::model::Templates;
use crate::numerics::simd::instruction_set;
use crate::present::plot::{self, Figure};
use crate::present::{self, Output, report};
use crate::study::{self, Ending, Runner};
use crate::task::work_from_setup;

/// Where and how a study runs. None of it changes a result.
pub struct Run {
    folder: PathBuf,
    threads: Option<usize>,
    time_limit: Option<Duration>,
}

/// What a run found, and what it wrote.
pub struct Outcome {
    output: Output,
    ending: Ending,
    files: Vec<PathBuf>,
}

impl Run {
    /// A run in `folder`, on all the processors of this process. It goes on from what the folder
    /// holds of the same study. For [`Study::Simulate`], this is the file to write.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), threads: None, time_limit: None }
    }

    /// Computes on this many threads.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads.max(1)), ..self }
    }

    /// Stops after this long, with partial results.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Carries out `job`, and writes the same files as the command of its [`Study`].
    pub fn execute(&self, job: &Job) -> Result<Outcome> {
        execute(
            job,
            &self.folder,
            &mut Cluster::alone(self.threads),
            Stop::default().after(self.time_limit),
            &mut |_| (),
        )
    }
}

impl Outcome {
    /// Whether all the work was done.
    pub fn ending(&self) -> Ending {
        self.ending
    }

    /// The answer, in words.
    pub fn verdict(&self) -> &str {
        &self.output.answer
    }

    /// What did not converge, fits badly, lies outside the prior, or is missing.
    pub fn warnings(&self) -> &[String] {
        &self.output.warnings
    }

    /// The results that were written.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// A dataset of the study's HDF5 file, such as `"ln_b"` or `"thresholds/omega0"`, in row-major
    /// order. A flag is 0 or 1.
    pub fn values(&self, dataset: &str) -> Option<Vec<f64>> {
        self.output.file.array(dataset).map(|array| array.values.to_reals())
    }
}

/// Plays this process's `role` in a run. Only the coordinator reads the `job`, and has an outcome.
pub(crate) fn take_part(
    role: Role,
    job: impl FnOnce() -> Result<Job>,
    templates: &Templates,
    path: &Path,
    stop: Stop,
    watch: &mut dyn FnMut(Progress),
) -> Result<Option<Outcome>> {
    let mut cluster = match role {
        Role::Coordinator(cluster) => cluster,
        Role::Worker(worker) => {
            worker.serve(&stop, |setup| work_from_setup(setup, templates));
            return Ok(None);
        }
    };
    // The cluster outlives an abandoned run, so that its workers are sent home.
    catching(|| {
        let job = job()?;
        let ranks = cluster.threads().len();
        let threads = cluster.threads().iter().sum::<usize>();
        tracing::info!(
            "{} on {ranks} rank(s), {threads} thread(s) in all, {} kernels",
            job.study.name(),
            instruction_set()
        );
        execute(&job, path, &mut cluster, stop, watch).map(Some)
    })
}

fn execute(
    job: &Job,
    path: &Path,
    cluster: &mut Cluster,
    stop: Stop,
    watch: &mut dyn FnMut(Progress),
) -> Result<Outcome> {
    if path.to_str().is_none() {
        return Err(Error::in_file(path, "HDF5 needs a path in UTF-8: choose another --out"));
    }
    let tell = |job: &Job| job.notes.iter().for_each(|note| tracing::info!("{note}"));
    if job.study == Study::Simulate {
        job.admitted()?;
        tell(job);
        return simulate(job, path, &stop, watch);
    }
    let (mut journal, job) = folder::claim(path, job)?;
    let job = &job;
    tell(job);
    let mut runner = Runner::new(job, cluster, &mut journal, stop, watch)?;
    let findings = study::run(job, &mut runner)?;
    let (ending, notes) = runner.ending();
    let Some(mut output) = findings.map(|findings| present::render(job, &findings)) else {
        return Ok(Outcome { output: Output { warnings: notes, ..Output::new(job) }, ending, files: Vec::new() });
    };
    output.warnings.extend(job.warnings.iter().cloned().chain(notes));
    let files = write(&mut output, ending == Ending::Complete, job.study, path)?;
    if ending == Ending::Complete {
        journal.close()?;
    }
    Ok(Outcome { output, ending, files })
}

fn simulate(job: &Job, path: &Path, stop: &Stop, watch: &mut dyn FnMut(Progress)) -> Result<Outcome> {
    if path.exists() {
        return Err(Error::in_file(
            path,
            "this exists already, and is not overwritten; remove it or choose another --out",
        ));
    }
    let mut output = Output { warnings: job.warnings.clone(), ..Output::new(job) };
    if !study::simulate(job, path, &output.file, stop, watch)? {
        let ending = if stop.reason() == Some(StopReason::TimeLimit) { Ending::Failed } else { Ending::Stopped };
        output.warnings.push("Stopped early: a simulation is written whole or not at all.".into());
        return Ok(Outcome { output, ending, files: Vec::new() });
    }
    let observation = &job.observation;
    let days = brief(observation.duration / 86_400.0);
    output.answer =
        format!("Simulated {} samples {} s apart: {days} days.", observation.samples(), observation.sampling);
    Ok(Outcome { output, ending: Ending::Complete, files: vec![path.into()] })
}

fn write(output: &mut Output, complete: bool, study: Study, folder: &Path) -> Result<Vec<PathBuf>> {
    let Output { file: results, tables, summary, answer, warnings } = output;
    results.set_text("verdict", answer);
    results.set_text("warnings", &warnings.join("\n"));
    results.set_text("tables", &tables.iter().map(|table| table.0).collect::<Vec<_>>().join(" "));
    results.set_number("complete", f64::from(complete));
    let figures = plot::figures(results);
    results.set_text("figures", &figures.iter().map(|figure| figure.0).collect::<Vec<_>>().join(" "));
    let mut files = vec![folder.join(result_file_name(study))];
    let earlier =
        ResultFile::read_attributes(&files[0]).map(|earlier| derived_files(&earlier, folder)).unwrap_or_default();
    results.write(&files[0])?;
    for (name, table) in &*tables {
        files.push(folder.join(name));
        table.write(&folder.join(name))?;
    }
    if let Some(summary) = summary {
        summary["format_version"] = FORMAT_VERSION.into();
        summary["complete"] = complete.into();
        summary["warnings"] = warnings.clone().into();
        let path = folder.join("summary.json");
        crate::base::atomic::write(&path, format!("{summary:#}\n").as_bytes())
            .map_err(|cause| Error::writing(&path, cause))?;
        files.push(path);
    }
    files.extend(draw(results, &figures, folder)?);
    // What an earlier grid gave, and this one does not, would pass for a result of this one.
    for stale in earlier.iter().filter(|file| !files.contains(file)) {
        let _ = std::fs::remove_file(stale);
    }
    Ok(files)
}

/// The tables and figures in `folder` that belong to `results`.
fn derived_files(results: &ResultFile, folder: &Path) -> Vec<PathBuf> {
    let figures = results.neighbours("figures").flat_map(|name| Figure::files(folder, name));
    results.neighbours("tables").map(|name| folder.join(name)).chain(figures).collect()
}

/// Draws the figures and the report of the study in `folder` again, from its HDF5 file.
pub(crate) fn redraw(folder: &Path) -> Result<Vec<PathBuf>> {
    match Study::ALL.map(|study| folder.join(result_file_name(study))).into_iter().find(|file| file.exists()) {
        Some(file) => ResultFile::read(&file).and_then(|results| draw(&results, &plot::figures(&results), folder)),
        None if folder.is_dir() && History::read(folder)?.study.is_some() => {
            Err(Error::in_file(folder, "its run has not written results yet; `sgwb status` says how far it is"))
        }
        None => Err(Error::in_file(folder, "there are no results here: expected a folder that was given as --out")),
    }
}

fn draw(results: &ResultFile, figures: &[(&str, Figure)], folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    let page = folder.join("report.html");
    for (name, figure) in figures {
        files.extend(figure.save(folder, name)?);
    }
    report::write(&page, results, figures)?;
    files.push(page);
    Ok(files)
}
