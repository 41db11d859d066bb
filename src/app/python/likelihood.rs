//! The instrument and the likelihood as plain functions, for people who check us or bring their own sampler.

use std::collections::BTreeMap;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use super::request::Request;
use super::{from_bytes, to_bytes};
use crate::base::error::{Error, Result};
use crate::data::Spectra;
use crate::detector::{Component, Covariance, Transfer};
use crate::engine::{Checkpoint, Halt, wire};
use crate::fit::plain;
use crate::job::{Job, Study};
use crate::model::{Averages, Hypothesis, Part};
use crate::numerics::random;
use crate::task::TaskContext;

/// As NumPy's complex numbers, in row-major order.
fn matrix_bytes(matrices: impl IntoIterator<Item = Covariance>) -> Vec<u8> {
    let entries = matrices.into_iter().flat_map(|matrix| (0..9).map(move |k| matrix[(k / 3, k % 3)]));
    to_bytes(entries.flat_map(|entry| [entry.re, entry.im]))
}

type ByName = BTreeMap<String, Vec<u8>>;

/// At each frequency: the transfer matrices, the nominal spectra, and the covariance of the injected noise.
#[pyfunction]
pub fn instrument(py: Python<'_>, request: &Request, hertz: &[u8]) -> PyResult<(ByName, ByName, Vec<u8>)> {
    let hertz = from_bytes(hertz);
    request.attempt(py, || {
        let job = request.job(Study::Sensitivity)?;
        let mut observation = job.observation.clone();
        observation.band[1] = hertz.iter().copied().fold(observation.band[1], f64::max);
        let instrument = observation.instrument(&|u| observation.window.at(u));
        let transfers: Vec<Transfer> = hertz.iter().map(|&f| instrument.transfer(f)).collect();
        let noise = &job.injection.noise;
        let matrices = |component: Component| {
            (component.name(), matrix_bytes(transfers.iter().map(|transfer| transfer[component])))
        };
        let spectrum =
            |component: Component| (component.name(), to_bytes(hertz.iter().map(|&f| noise.nominal.psd(component, f))));
        Ok((
            Component::common().map(matrices).collect(),
            [Component::Link, Component::Readout, Component::TestMass].map(spectrum).into(),
            matrix_bytes(hertz.iter().zip(&transfers).map(|(&f, transfer)| noise.covariance(transfer, f))),
        ))
    })
}

/// A sampler may ask outside the priors, where no table of a formula holds. So this one has the formulas themselves.
fn hypothesis(job: &Job, data: &Spectra, with_signal: bool) -> Hypothesis {
    let model = if with_signal { job.model.clone() } else { job.model.h0() };
    model.averaged(&Averages::default(), &data.frequency_bins()).on(&data.centres())
}

#[pyclass(frozen, module = "sgwb_sweep._core")]
pub struct Likelihood {
    request: Py<Request>,
    hypothesis: Hypothesis,
    data: Spectra,
    /// The resolved job.
    job: String,
}

#[pymethods]
impl Likelihood {
    /// With a `state`, from another's in some other process: the data are then not read or drawn again.
    #[new]
    fn new(py: Python<'_>, request: Py<Request>, with_signal: bool, state: Option<PyBackedBytes>) -> PyResult<Self> {
        let given = request.get();
        let (hypothesis, data, job) = given.attempt(py, || {
            if let Some(state) = state {
                let unreadable =
                    |cause| Error::Input(format!("this Likelihood was pickled by another version ({cause})"));
                let (text, data): (String, Spectra) = wire::decode(&state).map_err(unreadable)?;
                let job = Job::for_worker(Study::Analyze, &text, &given.templates)?;
                return Ok((hypothesis(&job, &data, with_signal), data, text));
            }
            let job = given.job(Study::Analyze)?;
            if job.fitted_signals().flat_map(|signal| &signal.parts).any(Part::is_averaged) {
                return Err(Error::Input("a Likelihood needs a number of nodes, and not \"auto\"".into()));
            }
            if job.chooses_noise {
                return Err(Error::Input("model.noise.kind: a likelihood needs one noise model, not \"auto\"".into()));
            }
            let dataset =
                TaskContext::new(&job).dataset(false, &mut Checkpoint::none()).map_err(|halt| match halt {
                    Halt::Refused(cause) | Halt::Failed(cause) => Error::Input(cause),
                    Halt::Suspended => Error::Failure("stopped".into()),
                })?;
            job.notes.iter().chain(&dataset.notes).for_each(|note| tracing::info!("{note}"));
            job.warnings.iter().chain(&dataset.warnings).for_each(|warning| tracing::warn!("{warning}"));
            Ok((hypothesis(&job, &dataset.spectra, with_signal), dataset.spectra, job.to_string()))
        })?;
        Ok(Self { request, hypothesis, data, job })
    }

    fn state(&self) -> Vec<u8> {
        wire::encode(&(&self.job, &self.data))
    }

    /// Of each of θ.
    fn labels(&self) -> Vec<String> {
        self.hypothesis.names()
    }

    /// The same, but the parameters of a noise that is not made of curves are only numbered.
    fn names(&self) -> Vec<String> {
        let mut names = self.labels();
        if self.hypothesis.noise().as_curves().is_none() {
            self.hypothesis
                .noise_parameters()
                .zip(0..)
                .for_each(|(place, number)| names[place] = format!("noise_{number}"));
        }
        names
    }

    /// For each cell: its frequency, its ν, and its periodogram.
    fn cells(&self) -> [Vec<u8>; 3] {
        let cells = self.data.cells.iter();
        [
            to_bytes(cells.clone().map(|cell| self.data.hertz[cell.bin])),
            to_bytes(cells.clone().map(|cell| cell.degrees_of_freedom)),
            matrix_bytes(cells.map(|cell| cell.periodogram)),
        ]
    }

    fn covariance(&self, py: Python<'_>, theta: &[u8]) -> PyResult<Vec<u8>> {
        self.request
            .get()
            .attempt(py, || Ok(matrix_bytes(plain::covariances(&self.hypothesis, &self.data, &from_bytes(theta)))))
    }

    /// For each row of `thetas`. It is −∞ where a covariance is not positive definite.
    fn ln_likelihood(&self, py: Python<'_>, thetas: &[u8]) -> PyResult<Vec<u8>> {
        self.for_each(py, thetas, |theta| {
            let value = plain::ln_likelihood(&self.data, &plain::covariances(&self.hypothesis, &self.data, theta));
            if value.is_nan() { f64::NEG_INFINITY } else { value }
        })
    }

    fn ln_prior(&self, py: Python<'_>, thetas: &[u8]) -> PyResult<Vec<u8>> {
        self.for_each(py, thetas, |theta| self.hypothesis.ln_prior(theta, self.data.bins()))
    }

    fn draw_prior(&self, count: usize, seed: u64) -> Vec<u8> {
        let mut stream = random::stream(seed, "prior", &[]);
        to_bytes((0..count).flat_map(|_| self.hypothesis.draw(self.data.bins(), &mut stream)))
    }
}

impl Likelihood {
    fn for_each(&self, py: Python<'_>, thetas: &[u8], function: impl Fn(&[f64]) -> f64 + Send) -> PyResult<Vec<u8>> {
        let work = move || -> Result<_> {
            Ok(to_bytes(from_bytes(thetas).chunks_exact(self.hypothesis.dimension()).map(function)))
        };
        self.request.get().attempt(py, work)
    }
}
