//! What to tell a user whose result fails a check. On a bad fit it names only what was tried and fits.

use crate::data::Spectra;
use crate::formats::text::brief;
use crate::inference::{DataKind, Verdict, quick_fit};
use crate::job::Job;
use crate::model::noise::{CurvePrior, Kind};
use crate::model::{Background, NoiseSettings, Prior, foreground_templates};
use crate::random;

/// The numbers of knots that are tried.
const KNOTS: [usize; 6] = [7, 8, 10, 12, 16, 20];
/// The widest priors that are tried, on the signal and on the level of the noise.
const WIDE_AMPLITUDE: [f64; 2] = [1e-15, 1e-7];
const WIDE_FACTOR: f64 = 1e4;

/// The stretch of bins that holds most of the excess χ², in words.
pub fn place_of_misfit(data: &Spectra, chi2: &[f64], kind: DataKind) -> String {
    let mean = match kind {
        DataKind::Expected { .. } => 0.0,
        DataKind::Random => 9.0,
    };
    let total: f64 = chi2.iter().map(|chi2| chi2 - mean).sum();
    let frequency_at = |share: f64| {
        let mut sum = 0.0;
        let reaches = |chi2: &f64| {
            sum += chi2 - mean;
            sum / total >= share
        };
        data.bins[chi2.iter().position(reaches).unwrap_or(0)].frequency
    };
    format!("mostly between {} and {} mHz", brief(1e3 * frequency_at(0.1)), brief(1e3 * frequency_at(0.9)))
}

/// For a ln B that is higher than its signal can give.
pub fn on_stiff_noise(noise: &NoiseSettings) -> String {
    let remedy = if noise.kind.name.contains("spline") {
        "raise model.noise.interior_knots"
    } else {
        "choose a wider noise model"
    };
    format!("The signal stands in for noise that the model cannot follow: {remedy}.")
}

/// Which rival won against the model `noise`, and what that means.
pub fn on_rival(noise: &NoiseSettings, verdict: &Verdict) -> String {
    let Some(winner) = verdict.winning_rival() else { return String::new() };
    let rivals = (noise.kind.rivals)(noise);
    let meaning =
        rivals.iter().find(|rival| rival.name == winner.name).map_or("another noise model", |rival| rival.meaning);
    format!(
        "The noise-only rival \"{}\" has more evidence, by {} in ln Z: the data are better explained with no signal, by {meaning}.",
        winner.name,
        brief(-winner.ln_b)
    )
}

/// Tries other noise models on `data`, and if none fits, other priors.
pub fn on_misfit(job: &Job, noise: &NoiseSettings, data: &Spectra, kind: DataKind) -> String {
    let trials = Trials { job, noise, data, kind };
    let mut remedies: Vec<String> = Kind::all().into_iter().filter_map(|other| trials.noise_model(other)).collect();
    if remedies.is_empty() {
        remedies = trials.priors();
    }
    if remedies.is_empty() {
        return "No noise model fits, nor does a wider prior or a Galaxy. The cause may lie outside the models: in the travel \
                times (--orbits), in observation.tdi_generation, or in data that are not stationary."
            .into();
    }
    format!("Tried and found to fit: {}.", remedies.join("; or "))
}

struct Trials<'a> {
    job: &'a Job,
    /// The model that failed.
    noise: &'a NoiseSettings,
    data: &'a Spectra,
    kind: DataKind,
}

impl Trials<'_> {
    fn fits(&self, job: &Job, noise: &NoiseSettings) -> bool {
        let hypothesis = job.hypotheses(noise, self.data).with_signal;
        quick_fit(&hypothesis, self.data, &mut random::stream(job.seed, "advice", &[])).is_good(self.kind)
    }

    /// The keys with which `kind` fits, with the fewest knots that it needs.
    fn noise_model(&self, kind: Kind) -> Option<String> {
        let noise = self.noise.with_kind(kind);
        let is_other = kind.name != self.noise.kind.name;
        let named = format!("model.noise.kind = \"{}\"", kind.name);
        let mut job = self.job.clone();
        if let Some(range) = kind.amplitude_prior.filter(|_| job.prior_is_open) {
            job.signal.parameters[0].prior = Prior::Range(range);
        }
        if is_other && self.fits(&job, &noise) {
            return Some(named);
        }
        let knots = noise.model(&self.data.centres()).as_curves()?.knots();
        let with = |knots| NoiseSettings { interior_knots: Some(knots), ..noise.clone() };
        let enough = KNOTS
            .into_iter()
            .filter(|&more| knots > 0 && more > knots)
            .find(|&more| self.fits(self.job, &with(more)))?;
        let more = format!("model.noise.interior_knots = {enough}");
        Some(if is_other { format!("{named} with {more}") } else { more })
    }

    /// Each change to one prior with which the same kind of model fits.
    fn priors(&self) -> Vec<String> {
        let Self { job, noise, .. } = *self;
        let mut changes: Vec<(String, Job, NoiseSettings)> = Vec::new();
        let mut louder = job.clone();
        louder.signal.parameters[0].prior = Prior::Range(WIDE_AMPLITUDE);
        changes.push((
            format!("model.signal.omega0 = [{}]", WIDE_AMPLITUDE.map(brief).join(", ")),
            louder,
            noise.clone(),
        ));

        let [(name, template, amplitude), _] = foreground_templates(job.conventions);
        if job.foregrounds.iter().all(|foreground| foreground.name != name) {
            let mut with_galaxy = job.clone();
            let parameters = [vec![amplitude], template.parameters()].concat();
            with_galaxy.foregrounds.push(Background { name, template, parameters });
            changes.push(("a fitted Galaxy, [model.galaxy]".into(), with_galaxy, noise.clone()));
        }
        if noise.kind.is_bounded && noise.curves.flat_centre.is_none() {
            let wider =
                NoiseSettings { curves: CurvePrior { ln_range: WIDE_FACTOR.ln(), ..noise.curves }, ..noise.clone() };
            changes.push((format!("model.noise.amplitude_factor = {}", brief(WIDE_FACTOR)), job.clone(), wider));
        }
        for &key in noise.kind.keys {
            let value = (10.0 * noise.number(key).max(key.default)).min(key.limits[1]);
            changes.push((
                format!("model.noise.{} = {}", key.name, brief(value)),
                job.clone(),
                noise.with_number(key.name, value),
            ));
        }
        changes.into_iter().filter(|(_, job, noise)| self.fits(job, noise)).map(|(words, ..)| words).collect()
    }
}
