//! The built-in templates, one to a file.

mod broken_power_law;
mod cosmic_strings;
mod double_broken_power_law;
mod foregrounds;
mod gridded;
mod induced;
mod log_normal;
mod phase_transition;
mod power_law;
mod running_power_law;
mod sound_waves;
mod table;
#[cfg(test)]
mod tests;

pub use foregrounds::{GALAXY_YEARS, foreground_templates};
pub use gridded::{Encoding, EvenAxis, Gridded, Logarithm};
pub use table::Tabulated;

use super::{Parameter, Scale, Templates, Unit};

pub fn register(templates: Templates) -> Templates {
    templates
        .with("power-law", power_law::PowerLaw)
        .with("running-power-law", running_power_law::RunningPowerLaw)
        .with("broken-power-law", broken_power_law::BrokenPowerLaw)
        .with("double-broken-power-law", double_broken_power_law::DoubleBrokenPowerLaw)
        .with("sound-waves", sound_waves::SoundWaves)
        .with("log-normal", log_normal::LogNormal)
        .with("pt-sound-2020", phase_transition::Sound2020)
        .with("pt-sound-2024", phase_transition::Sound2024)
        .with("pt-bubbles-2024", phase_transition::Bubbles2024)
        .with("cosmic-strings", cosmic_strings::CosmicStrings)
        .with("induced-log-normal", induced::InducedLogNormal)
}

/// A feature's frequency, fitted anywhere in the paper's band.
fn frequency(name: &'static str, label: &'static str, hertz: f64) -> Parameter {
    Parameter::new(name, Scale::Log, hertz).free(1e-4, 5e-2).unit(Unit::Hertz).label(label)
}

/// A slope, with the paper's prior.
fn slope(name: &'static str, label: &'static str, value: f64) -> Parameter {
    Parameter::new(name, Scale::Linear, value).free(-5.0, 7.0).label(label)
}
