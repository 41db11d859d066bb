//! The templates that a job can name.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::Template;

/// Each by the name that a job gives it.
fn built_in() -> Templates {
    Templates { by_name: BTreeMap::new(), added: BTreeSet::new() }
        .with("power-law", super::power_law::PowerLaw)
        .with("running-power-law", super::running_power_law::RunningPowerLaw)
        .with("broken-power-law", super::broken_power_law::BrokenPowerLaw)
        .with("double-broken-power-law", super::double_broken_power_law::DoubleBrokenPowerLaw)
        .with("sound-waves", super::sound_waves::SoundWaves)
        .with("log-normal", super::log_normal::LogNormal)
        .with("pt-sound-2020", super::phase_transition::Sound2020)
        .with("pt-sound-2024", super::phase_transition::Sound2024)
        .with("pt-bubbles-2024", super::phase_transition::Bubbles2024)
        .with("cosmic-strings", super::cosmic_strings::CosmicStrings)
        .with("induced-log-normal", super::induced::InducedLogNormal)
}

/// The templates that a job can name. The default holds those built in.
#[derive(Clone)]
pub struct Templates {
    by_name: BTreeMap<String, Arc<dyn Template>>,
    /// The names of those that the user's program has added.
    added: BTreeSet<String>,
}

impl Default for Templates {
    fn default() -> Self {
        let mut templates = built_in();
        templates.added.clear();
        templates
    }
}

impl Templates {
    /// Adds a template, which jobs select with `template = "name"`.
    pub fn with(mut self, name: &str, template: impl Template + 'static) -> Self {
        self.by_name.insert(name.into(), Arc::new(template));
        self.added.insert(name.into());
        self
    }

    pub(crate) fn built_in(name: &str) -> Arc<dyn Template> {
        Arc::clone(&Self::default().by_name[name])
    }

    pub(crate) fn is_users(&self, name: &str) -> bool {
        self.added.contains(name)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&str, Arc<dyn Template>)> {
        self.by_name.iter().map(|(name, template)| (name.as_str(), Arc::clone(template)))
    }
}
