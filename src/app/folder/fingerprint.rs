//! Knows a template by its values, so that a changed formula does not resume old results.
//!
//! Values are compared within a tolerance, and not by a digest, because another system's maths
//! library rounds differently.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::version_1;
use crate::data::log_spaced;
use crate::engine::{History, named};
use crate::job::Job;
use crate::model::{Frequencies, Template};
use crate::numerics::random;
use crate::task::{PointResult, TaskContext};

const FREQUENCIES: usize = 2048;
const TOLERANCE: f64 = 1e-9;
/// ln Ω is held within ± this, beyond which nothing is seen of it.
const LN_REACH: f64 = 200.0;

/// Averages of ln(Ω / Ω₀) over frequencies and parameters, each with its own fixed, irregular weights.
#[derive(Serialize, Deserialize)]
pub struct Fingerprint([f64; 4]);

impl Fingerprint {
    /// At each of these sets of `values` of its parameters.
    fn of(job: &Job, template: &dyn Template, values: &[Vec<f64>]) -> Self {
        let hertz = log_spaced(job.observation.band, FREQUENCIES);
        let frequencies = Frequencies::new(hertz, job.conventions, job.observation.duration);
        let mut weights = random::stream(0, "fingerprint", &[]);
        let mut ln_shape = vec![0.0; FREQUENCIES];
        let mut averages = [0.0; 4];
        for values in values {
            template.ln_shape(values, &frequencies, &mut ln_shape);
            for value in ln_shape.iter().copied().chain(template.slope(values)) {
                let value = if value.is_nan() { LN_REACH } else { value.clamp(-LN_REACH, LN_REACH) };
                averages.iter_mut().for_each(|sum| *sum += random::uniform(&mut weights) * value / FREQUENCIES as f64);
            }
        }
        Self(averages)
    }

    fn matches(&self, other: &Self) -> bool {
        self.0.iter().zip(other.0).all(|(a, b)| (a - b).abs() <= TOLERANCE)
    }
}

/// Of each injected part at its values, and of each fitted one all over its prior, where the job names its template.
pub fn of_templates(job: &Job) -> BTreeMap<String, Fingerprint> {
    let identity = job.settings.identity();
    let injected = job.injection.backgrounds().map(|background| ("injection", background));
    let mut fingerprints = BTreeMap::new();
    for (side, background) in injected.chain(job.fitted_backgrounds().map(|background| ("model", background))) {
        for part in &background.parts {
            let key = format!("{}.template", background.section_of(part));
            if identity.contains_key(&key) {
                let values = if side == "model" { part.probes() } else { vec![part.shape_values()] };
                fingerprints.insert(key, Fingerprint::of(job, &*part.template, &values));
            }
        }
    }
    fingerprints
}

/// In words, each template of `job` whose values are not those that the folder was computed with.
pub fn differences(job: &Job, stored: &BTreeMap<String, Fingerprint>, history: &History) -> Vec<String> {
    let has_changed = |(key, now): &(String, Fingerprint)| stored.get(key).is_some_and(|before| !before.matches(now));
    let mut keys: Vec<String> = of_templates(job).into_iter().filter(has_changed).map(|(key, _)| key).collect();
    if keys.is_empty() && job.injects_own_template() && has_other_snr(job, history) {
        keys.push(
            if job.injection.parts().len() > 1 { "a template of [injection]" } else { "injection.signal.template" }
                .into(),
        );
    }
    keys.iter().map(|key| format!("{key} has the same name, but its formula gives other values")).collect()
}

/// A grid takes the injected template to other parameters than its fingerprint does, and version 1
/// has no fingerprint. But every result holds the signal-to-noise ratio of its injection. Up to
/// version 0.2 that took every template at the centres of the bins.
fn has_other_snr(job: &Job, history: &History) -> bool {
    let context = TaskContext::new(job);
    let result = |task: &[u8], outcome: &[u8]| match history.is_version_1 {
        true => version_1::read(job, task, outcome).ok(),
        false => named::decode::<PointResult>(outcome).ok(),
    };
    let differs = |stored: PointResult| {
        let is_other = |snr: f64| (snr - stored.snr).abs() > 1e-6 * snr;
        context.snr(&stored.point).is_ok_and(is_other) && context.snr_at_centres(&stored.point).is_ok_and(is_other)
    };
    let mut any_differs = false;
    // It was read a moment ago. If that fails now, so will the run.
    let _ = history.visit_outcomes(&mut |task, outcome| any_differs |= result(task, outcome).is_some_and(differs));
    any_differs
}
