//! Runs a study for Python, which watches it and stops it from another thread.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use pyo3::prelude::*;

use super::ranks::{self, Ranks};
use super::request::Request;
use crate::app::run;
use crate::base::error::Error;
use crate::engine::{Progress, Stop};
use crate::job::Study;

fn study(command: &str) -> PyResult<Study> {
    Ok(Study::named(command).ok_or_else(|| Error::Input(format!("there is no study \"{command}\"")))?)
}

#[pyclass(frozen, module = "sgwb_sweep._core")]
pub struct Run {
    stop: Stop,
    /// Of the tasks of this stage: how many have ended, and how many there are.
    progress: Mutex<(usize, usize)>,
}

#[pymethods]
impl Run {
    #[new]
    fn new(seconds: Option<f64>) -> Self {
        let limit = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        Self { stop: Stop::default().after(limit), progress: Mutex::default() }
    }

    fn stop(&self) {
        self.stop.request();
    }

    fn progress(&self) -> (usize, usize) {
        *self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// On the coordinator: whether all the work was done, the verdict, and the warnings.
    fn execute(
        &self,
        command: &str,
        request: &Bound<'_, Request>,
        out: PathBuf,
        threads: Option<usize>,
        ranks: Option<Ranks>,
    ) -> PyResult<Option<(bool, String, Vec<String>)>> {
        let study = study(command)?;
        let py = request.py();
        let request = request.get();
        let outcome = request.attempt(py, || {
            let role = ranks::join(ranks, threads)?;
            let mut watch = |Progress { ended, total, .. }| {
                *self.progress.lock().unwrap_or_else(PoisonError::into_inner) = (ended, total)
            };
            run::take_part(role, || request.job_for_run(study), &request.templates, &out, self.stop.clone(), &mut watch)
        });
        request.close();
        Ok(outcome?.map(|outcome| {
            (outcome.ending() == crate::Ending::Complete, outcome.verdict().into(), outcome.warnings().to_vec())
        }))
    }
}

/// What `sgwb check` prints.
#[pyfunction]
pub fn check(py: Python<'_>, request: &Request, command: Option<&str>) -> PyResult<String> {
    let study = command.map(study).transpose()?;
    let mut text = String::new();
    let mut say = |lines: &str| text += &format!("{lines}\n");
    let outcome =
        request.attempt(py, || crate::app::cli::check::run(request.document()?, study, &request.templates, &mut say));
    request.close();
    outcome.map(|()| text)
}
