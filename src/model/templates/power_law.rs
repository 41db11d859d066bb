use crate::model::{Frequencies, Parameter, Scale, Template};

/// Ω = Ω₀ (f/f₀)^n.
pub struct PowerLaw;

impl Template for PowerLaw {
    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter::new("n", Scale::Linear, 0.0).free(-5.0, 7.0)]
    }

    fn ln_shape(&self, values: &[f64], frequencies: &Frequencies, out: &mut [f64]) {
        let (n, pivot) = (values[0], frequencies.ln_pivot());
        for (out, ln_f) in out.iter_mut().zip(frequencies.ln_hertz()) {
            *out = n * (ln_f - pivot);
        }
    }
}
