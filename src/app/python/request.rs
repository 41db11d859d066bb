//! A job as Python gives it.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::{Arc, PoisonError};

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use super::from_bytes;
use super::function::{Calls, Formula, Function};
use crate::base::error::{Error, Result, catching};
use crate::io::read::Arrays;
use crate::job::{Document, Job, Study};
use crate::model::Templates;

/// Where messages say that a key of a dict stands.
const PLACE: &str = "job";

#[pyclass(frozen, module = "sgwb_sweep._core")]
pub struct Request {
    file: Option<PathBuf>,
    text: Option<String>,
    assignments: Vec<String>,
    arrays: Option<Arc<Arrays>>,
    pub templates: Templates,
    calls: Arc<Calls>,
}

#[pymethods]
impl Request {
    #[new]
    fn new(
        file: Option<PathBuf>,
        text: Option<String>,
        assignments: Vec<String>,
        formulas: Vec<(String, Formula)>,
        arrays: Vec<(String, Vec<usize>, PyBackedBytes)>,
    ) -> PyResult<Self> {
        super::log::start();
        let calls = Arc::<Calls>::default();
        let mut templates = Templates::default();
        for (name, formula) in formulas {
            let function = Function::new(name.trim_start_matches("python:").into(), formula, Arc::clone(&calls))?;
            templates = templates.with(&name, function);
        }
        let arrays: Vec<_> = arrays.into_iter().map(|(name, shape, bytes)| (name, shape, from_bytes(&bytes))).collect();
        Ok(Self {
            file,
            text,
            assignments,
            arrays: (!arrays.is_empty()).then(|| Arc::new(Arrays(arrays))),
            templates,
            calls,
        })
    }
}

impl Request {
    /// A file is read only here, so that a worker never opens it.
    pub fn document(&self) -> Result<Document> {
        let mut document = match (&self.text, &self.file) {
            (Some(text), _) => Document::parse(text, Path::new(PLACE))?,
            (None, Some(file)) => Document::load(Some(file), &[])?,
            (None, None) => Document { name: PLACE.into(), ..Document::default() },
        };
        let of_arrays = self.arrays.as_ref().map(|_| format!("data.file = '{}'", Arrays::NAME));
        self.assignments.iter().chain(&of_arrays).try_for_each(|assignment| document.set_from(PLACE, assignment))?;
        Ok(Document { arrays: self.arrays.clone(), ..document })
    }

    pub fn job(&self, study: Study) -> Result<Job> {
        Job::resolve(study, self.document()?, &self.templates)
    }

    /// One that [may be refused](Job::for_run) once its folder is known.
    pub fn job_for_run(&self, study: Study) -> Result<Job> {
        Job::for_run(study, self.document()?, &self.templates)
    }

    /// Does `work` without the interpreter's lock. If a template raises an exception, that is the error.
    pub fn attempt<T: Send>(&self, py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
        let raised = |error: Error| {
            self.calls.raised.lock().unwrap_or_else(PoisonError::into_inner).take().unwrap_or(error.into())
        };
        py.detach(|| catching(work)).map_err(raised)
    }

    /// Its functions are called no more.
    pub fn close(&self) {
        self.calls.are_over.store(true, Ordering::Relaxed);
    }
}
