//! What to tell a user whose result fails a check. On a bad fit it names only what was tried and fits.

use crate::data::Edge;
use crate::fit::{Standing, Verdict};
use crate::io::text::{brief, with_error};
use crate::model::{NoiseSettings, Rival};
use crate::task::{INJECTED_TEMPLATE, Remedies};

/// For a [hollow](Verdict::is_hollow) preference.
pub const HOLLOW: &str =
    "Against noise alone B stays below the threshold, so no signal is detected: the null does worse than none at all.";

/// For a ln B that is higher than its signal can give.
pub fn on_stiff_noise(noise: &NoiseSettings) -> String {
    let remedy = if noise.kind.name.contains("spline") {
        "raise model.noise.interior_knots"
    } else {
        "choose a wider noise model"
    };
    format!("The signal stands in for noise that the model cannot follow: {remedy}.")
}

/// What `noise` takes as known and the flexible model does not. It ends the sentence "It rests on …".
pub fn on_assumptions(noise: &NoiseSettings) -> &'static str {
    match noise.kind.name {
        "spline" => "six uncorrelated links of one spectrum",
        "known-shape" => "six equal readouts and six equal test masses of exactly the nominal shapes, with no backlink",
        "two-splines" => "six equal readouts and six equal test masses, with no backlink",
        _ => "what this noise model takes as known",
    }
}

/// For something that lies wholly at one `edge` of the band.
pub fn on_edge(edge: Edge) -> &'static str {
    match edge {
        Edge::Lower => {
            "the lower edge of the band, where the noise is least known: raise the start of observation.band"
        }
        Edge::Upper => {
            "the upper edge of the band, where filters and the nulls of TDI act: lower the end of observation.band"
        }
    }
}

/// Which rival was not beaten, and what that means.
pub fn on_rival(verdict: &Verdict) -> String {
    let Some(rival) = verdict.unbeaten_rival() else { return String::new() };
    let name = &rival.name;
    let meaning = Rival::named(name).map_or("another noise model", |rival| rival.meaning);
    let in_words = |gap: f64| rival.ln_b_err.map_or(brief(gap), |error| with_error(gap, error));
    match rival.standing() {
        Standing::Draw if rival.ln_b.is_nan() => {
            format!("The fit of the noise-only rival \"{name}\" failed, so it is not ruled out.")
        }
        Standing::Draw => format!(
            "It is a draw with the noise-only rival \"{name}\", against which ln B = {}: the data are as well explained with no \
             signal, by {meaning}. A lower evidence.tolerance may decide it.",
            in_words(rival.ln_b)
        ),
        _ => format!(
            "The noise-only rival \"{name}\" has more evidence, by {} in ln Z: the data are better explained with no signal, by {meaning}.",
            in_words(-rival.ln_b)
        ),
    }
}

/// There are no `remedies` yet if the run was stopped before it had sought them.
pub fn on_misfit(remedies: Option<&Remedies>) -> String {
    match remedies {
        None => String::new(),
        Some(remedies) if remedies == &[INJECTED_TEMPLATE] => {
            "The template is what fails, and not the noise model: the injected signal fits. Their ln B stands as the \
             evidence of that template."
                .into()
        }
        Some(remedies) if remedies.is_empty() => {
            "No noise model fits, nor does a wider prior or a Galaxy. The cause may lie outside the models: in the travel \
             times (--orbits), in observation.tdi_generation, or in data that are not stationary (observation.segment)."
                .into()
        }
        Some(remedies) => format!("Tried and found to fit: {}.", remedies.join("; or ")),
    }
}
