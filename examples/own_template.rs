//! A template defined outside the crate: a power law with an exponential cutoff.
//!
//!     cargo run --release --example own_template
//!
//! With arguments it is the whole of `sgwb`, MPI included, with this template added:
//!
//!     cargo run --release --example own_template -- map job.toml --out results

use std::process::ExitCode;

use sgwb_sweep::{Frequencies, Job, Parameter, Run, Scale, Study, Template, Templates, Unit};

/// Ω = Ω₀ (f/f₀)^n exp(−f/f_cut).
struct Cutoff;

impl Template for Cutoff {
    fn parameters(&self) -> Vec<Parameter> {
        vec![
            Parameter::new("n", Scale::Linear, 1.0),
            Parameter::new("f_cut", Scale::Log, 5e-3).free(1e-3, 5e-2).unit(Unit::Hertz).label("f_{cut}"),
        ]
    }

    fn ln_shape(&self, values: &[f64], frequencies: &Frequencies, out: &mut [f64]) {
        let n = values[0];
        let f_cut = values[1];
        for (out, ln_f) in out.iter_mut().zip(frequencies.ln_hertz()) {
            *out = n * (ln_f - frequencies.ln_pivot()) - ln_f.exp() / f_cut;
        }
    }
}

const JOB: &str = r#"
    injection.signal.template = "cutoff"
    model.signal.omega0 = [1e-15, 1e-10]
    grid.omega0 = { from = 1e-13, to = 1e-11, points = 9 }
    grid.f_cut = { from = "1.5 mHz", to = "20 mHz", points = 4 }
"#;

fn main() -> Result<ExitCode, sgwb_sweep::Error> {
    let templates = Templates::default().with("cutoff", Cutoff);
    if std::env::args().len() > 1 {
        return Ok(sgwb_sweep::command_line(&templates));
    }
    let outcome = Run::new("results/runs/cutoff").execute(&Job::parse(Study::Map, JOB, &templates)?)?;
    print!("{}", outcome.verdict());
    outcome.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
    Ok(ExitCode::SUCCESS)
}
