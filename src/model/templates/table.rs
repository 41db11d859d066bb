use crate::model::{Frequencies, Parameter, Template};

/// A user's spectrum, with power laws between its rows, over its value at the pivot.
pub struct Tabulated {
    /// ln f and ln Ω, by increasing f.
    rows: Vec<[f64; 2]>,
}

impl Tabulated {
    /// From at least two rows of f and Ω, by increasing f.
    pub fn new(rows: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self { rows: rows.into_iter().map(|[f, omega]| [f.ln(), omega.max(1e-100).ln()]).collect() }
    }

    pub fn omega(&self, f: f64) -> f64 {
        self.ln_omega(f.ln()).exp()
    }

    /// Beyond its ends, which lie outside the band, the table is level.
    fn ln_omega(&self, ln_f: f64) -> f64 {
        let above = self.rows.partition_point(|row| row[0] < ln_f).clamp(1, self.rows.len() - 1);
        let [x0, y0] = self.rows[above - 1];
        let [x1, y1] = self.rows[above];
        y0 + (y1 - y0) * ((ln_f - x0) / (x1 - x0)).clamp(0.0, 1.0)
    }
}

impl Template for Tabulated {
    fn parameters(&self) -> Vec<Parameter> {
        Vec::new()
    }

    fn ln_shape(&self, _: &[f64], frequencies: &Frequencies, out: &mut [f64]) {
        let at_pivot = self.ln_omega(frequencies.ln_pivot());
        for (out, &ln_f) in out.iter_mut().zip(frequencies.ln_hertz()) {
            *out = self.ln_omega(ln_f) - at_pivot;
        }
    }
}
