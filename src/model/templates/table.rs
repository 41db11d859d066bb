use crate::model::{Frequencies, Parameter, Template};
use crate::spline::LogLog;

/// A user's spectrum, with power laws between its rows, over its value at the pivot.
pub struct Tabulated(LogLog);

impl Tabulated {
    /// From at least two rows of f and Ω, by increasing f.
    pub fn new(rows: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self(LogLog::new(rows.into_iter().map(|[f, omega]| [f, omega.max(1e-100)])))
    }

    pub fn omega(&self, f: f64) -> f64 {
        self.0.ln_at(f.ln()).exp()
    }
}

impl Template for Tabulated {
    fn parameters(&self) -> Vec<Parameter> {
        Vec::new()
    }

    fn ln_shape(&self, _: &[f64], frequencies: &Frequencies, out: &mut [f64]) {
        let at_pivot = self.0.ln_at(frequencies.ln_pivot());
        for (out, &ln_f) in out.iter_mut().zip(frequencies.ln_hertz()) {
            *out = self.0.ln_at(ln_f) - at_pivot;
        }
    }
}
