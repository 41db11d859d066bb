//! What an analysis and a comparison both say: of their data, of the choice of the noise model, and of a posterior.

use serde_json::{Value, json};

use crate::fit::{Draws, INTERVAL, Standing};
use crate::io::text::{brief, with_error};
use crate::job::Job;
use crate::model::{FoundGalaxy, Free, GALAXY, Model};
use crate::numerics::statistics::quantiles;
use crate::study::analysis::{GalaxySearch, Reason, Setting, Unresolved};

/// The first lines of an answer, for a study that has fitted this `model`.
pub fn in_words(Setting { dataset, galaxy, reason, .. }: &Setting, model: &Model) -> String {
    format!(
        "Data: {}.\n{}Noise model: \"{}\"{}, {}.\n",
        dataset.notes.join(";\n  "),
        galaxy.map_or(String::new(), |search| on_galaxy(search) + "\n"),
        model.noise.kind.name,
        if model.has_red_excess() { " with a red excess of the test masses" } else { "" },
        on_choice(reason),
    )
}

/// Adds the same to a `summary`.
pub fn summarise(Setting { dataset, galaxy, .. }: &Setting, model: &Model, summary: &mut Value) {
    summary["noise_model"] = json!(model.noise.kind.name);
    summary["red_excess"] = json!(model.has_red_excess());
    summary["segments"] = json!(dataset.spectra.segments.len());
    summary["has_galaxy"] = json!(model.background(GALAXY).is_some());
    summary["assumptions"] = dataset.notes.iter().cloned().chain(galaxy.map(on_galaxy)).collect();
}

/// A line for each free parameter of the backgrounds, and for the number of nodes.
pub fn intervals(posterior: &Draws) -> String {
    let line = |place: usize| {
        let Free { background, parameter, .. } = &posterior.hypothesis.free[place];
        let [low, median, high] = quantiles(posterior.values(place), INTERVAL).map(brief);
        format!("  {background}.{} = {median} (90%: {low} to {high})\n", parameter.name)
    };
    let nodes = posterior.nodes.iter().map(|(nodes, probability)| format!("{nodes} at {:.0}%", 100.0 * probability));
    let nodes = (!posterior.nodes.is_empty()).then(|| format!("  nodes: {}\n", Vec::from_iter(nodes).join(", ")));
    let caveat = (!posterior.hypothesis.nodes.is_empty())
        .then(|| "  The band of a free form is that of straight segments. On the flanks of a broad peak it may lie too high.\n".into());
    nodes.into_iter().chain(posterior.quoted().map(line)).chain(caveat).collect()
}

pub fn on_posterior(job: &Job) -> String {
    format!(
        "The posterior did not converge: independent searches disagree on it, or have fewer than {} effective draws. \
         Do not quote its intervals. Raise evidence.budget.",
        job.evidence.draws
    )
}

fn on_galaxy(GalaxySearch { found, ln_b, error }: GalaxySearch) -> String {
    let ln_b = error.map_or(brief(ln_b), |error| with_error(ln_b, error));
    let sky = match found {
        None => return format!("Galaxy: none found (ln B = {ln_b} for one)."),
        Some(FoundGalaxy::Isotropic) => "an isotropic sky".into(),
        Some(FoundGalaxy::MilkyWay { sky_uncertainty: 0.0 }) => "the Milky Way's map".into(),
        Some(FoundGalaxy::MilkyWay { sky_uncertainty }) => {
            format!("the Milky Way's map, with sky_uncertainty = {sky_uncertainty}")
        }
    };
    format!("Galaxy: found (ln B = {ln_b} for it), and fitted with a free shape and {sky}.")
}

fn on_choice(reason: &Reason) -> String {
    let objection = match reason {
        Reason::Given => return "as the job has it".into(),
        Reason::SplineStands => return "chosen since the paper's model fits, and no rival beats it".into(),
        Reason::Failed(cause) => format!("failed: {cause}"),
        Reason::Misfit(chi2) => format!("does not fit (χ² per degree of freedom {chi2:.2})"),
        Reason::Unconfirmed => "finds a signal that realistic noise explains, even if its shape is known".into(),
        Reason::Outweighed => "has less evidence than realistic noise, each with a signal".into(),
        Reason::Unbeaten(rival) => {
            let amount = if rival.standing() == Standing::Ahead { "less" } else { "no more" };
            format!("has {amount} evidence than the noise-only rival \"{}\"", rival.name)
        }
    };
    format!("chosen since the paper's \"spline\" {objection}")
}

pub fn on_bins(job: &Job, unresolved: Unresolved) -> String {
    let what = match unresolved {
        Unresolved::Injection if job.injection.foregrounds.is_empty() => "The signal has".into(),
        Unresolved::Injection => "The signal or a foreground has".into(),
        Unresolved::Posterior(share) => format!("{:.0}% of the posterior has", 100.0 * share),
    };
    format!(
        "{what} features too narrow for the bins, so ln B may be too low, and other shapes may fit as well. \
         Raise observation.bins."
    )
}
