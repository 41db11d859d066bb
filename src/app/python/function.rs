//! A Python function as a template.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use pyo3::prelude::*;
use pyo3::types::PyBytes;

use super::{InputError, from_bytes, to_bytes};
use crate::base::error::{Error, abandon};
use crate::io::text::{brief, exact};
use crate::model::{Frequencies, Parameter, Scale, SpectralQuantity, Template, lasting_name};

/// The limits of a parameter on a linear scale.
const HUGE: f64 = 1e60;

/// What Python says of a parameter.
#[derive(FromPyObject)]
pub struct Declared {
    name: String,
    log: bool,
    value: f64,
    prior: Option<[f64; 2]>,
}

/// What it says of a template.
#[derive(FromPyObject)]
pub struct Formula {
    #[pyo3(attribute("_evaluate"))]
    call: Py<PyAny>,
    #[pyo3(attribute("_parameters"))]
    parameters: Vec<Declared>,
    #[pyo3(attribute("_tabulate"))]
    is_tabulated: bool,
    quantity: String,
}

/// What the functions of one job share.
#[derive(Default)]
pub struct Calls {
    /// The first exception that one of them raised.
    pub raised: Mutex<Option<PyErr>>,
    /// Threads outlive a run that was stopped, and must then leave the interpreter alone.
    pub are_over: AtomicBool,
}

pub struct Function {
    name: String,
    /// From the frequencies and the parameters to the spectrum.
    call: Py<PyAny>,
    parameters: Vec<Parameter>,
    is_tabulated: bool,
    /// What the function gives.
    quantity: SpectralQuantity,
    calls: Arc<Calls>,
}

impl Function {
    pub fn new(name: String, formula: Formula, calls: Arc<Calls>) -> Result<Self, Error> {
        let Formula { call, parameters: declared, is_tabulated, quantity } = formula;
        let named = SpectralQuantity::NAMED.into_iter().find(|named| named.0 == quantity);
        let (_, quantity) =
            named.ok_or_else(|| Error::Input(format!("{name}: there is no quantity \"{quantity}\"")))?;
        let parameter = |Declared { name, log, value, prior }| {
            let name = lasting_name(&name);
            let fixed = if log {
                Parameter::new(name, Scale::Log, value)
            } else {
                Parameter::new(name, Scale::Linear, value).within(-HUGE, HUGE)
            };
            prior.map_or(fixed.clone(), |[low, high]| fixed.free(low, high))
        };
        Ok(Self {
            name,
            call,
            parameters: declared.into_iter().map(parameter).collect(),
            is_tabulated,
            quantity,
            calls,
        })
    }

    fn place(&self, values: &[f64]) -> String {
        let values: Vec<String> = self
            .parameters
            .iter()
            .zip(values)
            .map(|(parameter, &value)| format!("{} = {}", parameter.name, exact(value)))
            .collect();
        format!("the template {}{}{}", self.name, if values.is_empty() { "" } else { ", at " }, values.join(", "))
    }

    /// The exception itself is kept, to be raised again. Its traceback goes into the message too, for the sake of other ranks.
    fn failure(&self, py: Python<'_>, error: PyErr, values: &[f64]) -> Error {
        let place = self.place(values);
        if error.is_instance_of::<InputError>(py) {
            return Error::Input(format!("{place}: {}", error.value(py)));
        }
        let traceback = error.traceback(py).and_then(|traceback| traceback.format().ok()).unwrap_or_default();
        let message = format!("{place}, raised an exception.\n{traceback}{error}");
        let _ = error.value(py).call_method1("add_note", (format!("It was raised by {place}."),));
        self.calls.raised.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
        Error::Input(message)
    }
}

impl Template for Function {
    fn parameters(&self) -> Vec<Parameter> {
        self.parameters.clone()
    }

    fn ln_shape(&self, values: &[f64], frequencies: &Frequencies, out: &mut [f64]) {
        let hertz = to_bytes(frequencies.ln_hertz().iter().map(|ln_f| ln_f.exp()));
        let call = |py: Python<'_>| {
            let omega = self.call.bind(py).call1((PyBytes::new(py, &hertz), values));
            omega
                .and_then(|omega| Ok(from_bytes(omega.cast::<PyBytes>()?.as_bytes())))
                .map_err(|error| self.failure(py, error, values))
        };
        let result = if self.calls.are_over.load(Ordering::Relaxed) { None } else { Python::try_attach(call) };
        let omega = result
            .unwrap_or_else(|| Err(Error::Failure("the run is over".into())))
            .unwrap_or_else(|error| abandon(error));
        for ((out, omega), ln_f) in out.iter_mut().zip(omega).zip(frequencies.ln_hertz()) {
            if !(0.0..f64::INFINITY).contains(&omega) {
                let [omega, f] = [omega, ln_f.exp()].map(brief);
                abandon(Error::Input(format!(
                    "{}: {} is {omega} at {f} Hz, and must be finite and not negative",
                    self.place(values),
                    self.quantity.symbol()
                )));
            }
            *out = self.quantity.to_omega(omega, ln_f.exp(), frequencies.conventions).max(f64::MIN_POSITIVE).ln();
        }
    }

    fn has_amplitude(&self) -> bool {
        false
    }

    fn is_slow(&self) -> bool {
        self.is_tabulated
    }
}
