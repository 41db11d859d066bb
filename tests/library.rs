//! The public API, with templates from outside the crate.

use sgwb_sweep::{Frequencies, Job, Parameter, Run, Scale, Study, Template, Templates};

/// Ω = Ω₀ (f/f₀)^n, which does not say that it is a power law, and calls its slope by any name.
struct Sloped(&'static str);

impl Template for Sloped {
    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter::new(self.0, Scale::Linear, 0.0).free(-5.0, 7.0)]
    }

    fn ln_shape(&self, values: &[f64], frequencies: &Frequencies, out: &mut [f64]) {
        for (out, ln_f) in out.iter_mut().zip(frequencies.ln_hertz()) {
            *out = values[0] * (ln_f - frequencies.ln_pivot());
        }
    }
}

fn job(slope: &'static str, grid: &str) -> sgwb_sweep::Result<Job> {
    let text = format!("injection.signal.template = \"sloped\"\n{grid}");
    Job::parse(Study::Map, &text, &Templates::default().with("sloped", Sloped(slope)))
}

#[test]
fn a_template_of_ones_own_gives_the_reference_value_and_is_not_taken_for_a_power_law() {
    let folder = tempfile::tempdir().unwrap();
    let job = job("n", "grid = { omega0 = [1.5e-13, 2.5e-13, 4e-13], n = [-1, 0, 1] }").unwrap();
    let outcome = Run::new(folder.path()).execute(&job).unwrap();
    assert!((outcome.values("ln_b").unwrap()[4] - 3.29).abs() < 0.15);
    assert!(outcome.values("thresholds/omega0").is_some() && outcome.values("sensitivity/omega_bayes").is_none());
}

#[test]
fn a_parameter_cannot_take_the_name_of_another_key() {
    let refusal = job("duration", "").err().unwrap().to_string();
    assert!(refusal.contains("\"sloped\" has a parameter duration"), "{refusal}");
}

/// Ω = Ω₀ (f/f₀)^n exp(−`cutoff` a f / 10 mHz), where a is 0 unless a job says otherwise.
struct Edited {
    height: f64,
    cutoff: f64,
}

impl Template for Edited {
    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter::new("n", Scale::Linear, 0.0).free(-5.0, 7.0), Parameter::new("a", Scale::Linear, 0.0)]
    }

    fn ln_shape(&self, values: &[f64], frequencies: &Frequencies, out: &mut [f64]) {
        for (out, ln_f) in out.iter_mut().zip(frequencies.ln_hertz()) {
            *out =
                self.height + values[0] * (ln_f - frequencies.ln_pivot()) - self.cutoff * values[1] * ln_f.exp() / 0.01;
        }
    }
}

#[test]
fn a_folder_refuses_a_template_whose_formula_has_changed() {
    let folder = tempfile::tempdir().unwrap();
    let run = |height, cutoff| {
        let templates = Templates::default().with("mine", Edited { height, cutoff });
        let job = Job::parse(
            Study::Map,
            "injection.signal.template = \"mine\"\ngrid = { omega0 = 2e-13, a = 1 }",
            &templates,
        );
        Run::new(folder.path()).execute(&job.unwrap()).map(|outcome| outcome.values("ln_b"))
    };
    let first = run(0.0, 1.0).unwrap();
    // The second change shows only at the point of the grid.
    for (height, cutoff, key) in [(1e-4, 1.0, "model.signal.template"), (0.0, 1.01, "injection.signal.template")] {
        let refusal = run(height, cutoff).unwrap_err().to_string();
        assert!(refusal.contains(&format!("{key} has the same name, but its formula gives other values")), "{refusal}");
    }
    // As another maths library might round.
    assert_eq!(run(1e-15, 1.0).unwrap(), first);
}
