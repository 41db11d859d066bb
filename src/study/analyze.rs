//! `sgwb analyze`: the Bayes factor and the posteriors of one data set.

use serde_json::json;

use super::bench::Bench;
use super::columns::{Judge, STIFF_NOISE};
use super::dataset::{self, Dataset};
use super::posteriors::Draws;
use super::{Findings, diagnosis};
use crate::error::{Error, Result};
use crate::formats::text::{brief, with_error};
use crate::formats::{Archive, Array, Values};
use crate::inference::{Inference, chi2_by_bin, plain};
use crate::job::Job;
use crate::model::Hypothesis;

/// Posterior draws to keep in each chain.
const DRAWS: usize = 128;

pub fn run(job: &Job) -> Result<Findings> {
    let bench = Bench::new(job);
    let origin = job.grid.origin();
    let expected_data = job.data.is_none();
    let dataset = match &job.data {
        Some(file) => dataset::load(job, file)?,
        None => {
            let spectra = bench.expected(&origin).map_err(Error::Failure)?;
            Dataset {
                michelson: spectra.clone(),
                spectra,
                notes: vec!["no file: the expected spectra of the job's injection".into()],
            }
        }
    };
    let data = &dataset.spectra;
    let hypotheses = &bench.hypotheses;
    let Inference { comparison, best, chains } =
        bench.infer(&origin, data, "analysis", DRAWS).map_err(Error::Failure)?;
    let judge = Judge { job, expected_data };
    let fit = comparison.best_fit();
    let draws = [0, 1].map(|h| Draws { hypothesis: &hypotheses[h], chains: &chains[h] });
    let mimicked =
        judge.detects(&comparison) && diagnosis::is_mimicked_by_noise(job, &hypotheses[0], data, comparison.fits[1]);
    let snr = if expected_data { bench.snr(&origin).map_err(Error::Failure)? } else { f64::NAN };
    let good_fit = judge.fits(&comparison, snr);
    let is_stiff = judge.exceeds_the_signal(&comparison, snr);
    let detected = good_fit && judge.detects(&comparison) && !mimicked;
    let upper_limit = draws[1].upper_limit().filter(|_| good_fit && !detected && !mimicked);
    let chi2 = chi2_by_bin(&hypotheses[1], data, &best[1]);

    let mut findings = Findings::new(job);
    let mut summary = json!({
        "ln_b": comparison.ln_b(),
        "ln_b_err": comparison.ln_b_error(),
        "ln_z0": comparison.evidences[0].ln_z,
        "ln_z1": comparison.evidences[1].ln_z,
        "ln_b_stones": comparison.ln_b_by_stepping_stones(),
        "chi2_per_dof": fit.per_degree_of_freedom(),
        "converged": comparison.converged,
        "good_fit": good_fit,
        "detected": detected,
        "duration": data.duration,
    });
    for (name, value) in summary.as_object().into_iter().flatten() {
        findings.archive.set_number(name, value.as_f64().or(value.as_bool().map(f64::from)).unwrap_or(f64::NAN));
    }
    summary["upper_limit"] = json!(upper_limit);
    summary["assumptions"] = json!(dataset.notes);

    let is_outside = expected_data && !job.is_in_prior(&origin);
    let conclusion = match upper_limit {
        _ if !good_fit && is_outside => "No verdict: the model cannot match an injection outside its prior.".into(),
        _ if !good_fit => "No detection: the noise model does not fit, so ln B means nothing.".into(),
        _ if mimicked => "No detection: noise alone fits better once the links are correlated.".into(),
        _ if detected => format!("Detection: B is above {}.", brief(job.threshold)),
        Some(limit) => format!("No detection. With 95% probability under the prior, omega0 < {}.", brief(limit)),
        None => "No detection.".into(),
    };
    findings.verdict = format!(
        "Data: {}.\nln B = {}; χ² per degree of freedom {:.2}\n{conclusion}\n{}",
        dataset.notes.join(";\n  "),
        with_error(comparison.ln_b(), comparison.ln_b_error()),
        fit.per_degree_of_freedom(),
        draws[1].summarise(&mut summary),
    );

    let mut warn = |applies: bool, text: &dyn Fn() -> String| findings.warnings.extend(applies.then(text));
    warn(is_stiff, &|| STIFF_NOISE.into());
    warn(!good_fit && !is_stiff && !is_outside, &|| {
        let place = diagnosis::place_of_misfit(data, &chi2, expected_data);
        let advice = diagnosis::advice(job, &hypotheses[1], data, expected_data);
        format!("The noise model does not fit, {place}. {advice}")
    });
    warn(mimicked, &|| {
        "One spline takes real test-mass noise for a signal. Try model.noise.kind = \"known-shape\" or \"two-splines\"."
            .into()
    });
    warn(!comparison.converged, &|| "The evidences did not converge. Raise evidence.budget.".into());
    warn(bench.resolves(&origin) == Ok(false), &|| {
        "The signal is too narrow for the bins. Raise observation.bins.".into()
    });
    warn(is_outside, &|| format!("The injection, with omega0 = {}, lies outside the prior.", brief(origin.0[0])));
    for key in draws[1]
        .pressed()
        .iter()
        .filter(|key| comparison.ln_b() > job.threshold.ln() || !key.starts_with("model.signal"))
    {
        warn(true, &|| {
            format!("The posterior is pressed against the edge of its prior: the truth may lie outside {key}.")
        });
    }

    draws[0].store("posterior_h0", &mut findings.archive);
    let names = draws[1].store("posterior", &mut findings.archive);
    findings.archive.set_text("sky_parameters", &names.join(" "));
    add_spectra(&hypotheses[1], &dataset, &best[1], chi2, draws[1].bands(&dataset.michelson), &mut findings.archive);
    if expected_data {
        add_truth(job, &names, &mut findings.archive);
    }
    findings.summary = Some(summary);
    Ok(findings)
}

fn add_spectra(
    hypothesis: &Hypothesis,
    dataset: &Dataset,
    best: &[f64],
    chi2: Vec<f64>,
    mut arrays: Vec<Array>,
    archive: &mut Archive,
) {
    let data = &dataset.michelson;
    let density = |name: &str, meaning, values| Array::new(name, meaning, values).unit("1/Hz");
    arrays.extend([
        density("x_observed", "binned periodogram of X", Values::real(data.periodogram.iter().map(|p| p[0].re))),
        density(
            "x_best",
            "X under the best fit",
            Values::real(plain::covariances(hypothesis, data, best).iter().map(|c| c[0].re)),
        ),
        Array::new(
            "degrees_of_freedom",
            "of each bin",
            Values::real(data.bins.iter().map(|bin| bin.degrees_of_freedom)),
        ),
        Array::new("chi2", "of the best fit to all channels, on 9 degrees of freedom", Values::Real(chi2)),
    ]);
    for curve in hypothesis.curves.iter().map(|placed| &placed.curve) {
        let nominal = Values::real(data.bins.iter().map(|bin| curve.model.nominal.psd(curve.source, bin.frequency)));
        arrays.push(density(&format!("{}_nominal", curve.source.name()), "the centre of the prior", nominal));
    }
    archive.add(
        "spectra",
        [Array::new("frequency", "frequency", Values::real(data.bins.iter().map(|bin| bin.frequency))).unit("Hz")],
        arrays,
    );
}

/// The injected value of each parameter that is fitted.
fn add_truth(job: &Job, fitted: &[String], archive: &mut Archive) {
    for background in job.injection.foregrounds.iter().chain([&job.injection.signal]) {
        for parameter in &background.parameters {
            let name = format!("{}_{}", background.name, parameter.name);
            if let Some(name) = fitted.iter().find(|fitted| *fitted == name.trim_start_matches("signal_")) {
                archive.set_number(&format!("injected_{name}"), parameter.value);
            }
        }
    }
}
