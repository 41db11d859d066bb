//! The one description of what is fitted. H0, H1 and every rival are a [`Model`].

use super::noise::{flexible, red_excess};
use super::{
    Averages, Background, BinCentres, Bins, Frequencies, Hypothesis, Interpolations, NoiseSettings, Part, Prior, SIGNAL,
};

/// The covariance is the sum of these backgrounds and this noise. It does not depend on any data.
#[derive(Clone)]
pub struct Model {
    /// The signal, if it has one, and the foregrounds.
    pub backgrounds: Vec<Background>,
    pub noise: NoiseSettings,
    /// What its H0 has in the place of the signal.
    pub null: Option<Background>,
}

impl Model {
    pub fn background(&self, name: &str) -> Option<&Background> {
        self.backgrounds.iter().find(|background| background.name == name)
    }

    pub fn signal(&self) -> Option<&Background> {
        self.background(SIGNAL)
    }

    pub fn foregrounds(&self) -> impl Iterator<Item = &Background> {
        self.backgrounds.iter().filter(|background| background.name != SIGNAL)
    }

    pub fn has_red_excess(&self) -> bool {
        self.noise.kind.name == flexible::KIND.name && red_excess::is_in(&self.noise)
    }

    pub fn signal_mut(&mut self) -> Option<&mut Background> {
        self.backgrounds.iter_mut().find(|background| background.name == SIGNAL)
    }

    pub fn parts(&self) -> impl Iterator<Item = &Part> {
        self.backgrounds.iter().flat_map(|background| &background.parts)
    }

    /// With `background` in place of the one of its name, or else beside the others.
    pub fn with(&self, background: Background) -> Self {
        let mut changed = self.clone();
        match changed.backgrounds.iter_mut().find(|own| own.name == background.name) {
            Some(own) => *own = background,
            None => changed.backgrounds.push(background),
        }
        changed
    }

    pub fn without(&self, name: &str) -> Self {
        let mut changed = self.clone();
        changed.backgrounds.retain(|background| background.name != name);
        changed
    }

    /// The model that it is set against: with its null, or else with no signal.
    pub fn h0(&self) -> Self {
        self.null.clone().map_or_else(|| self.without(SIGNAL), |null| self.with(null))
    }

    pub fn with_noise(&self, noise: NoiseSettings) -> Self {
        Self { noise, ..self.clone() }
    }

    /// With this `range`, if there is one, as the prior of the signal's amplitude.
    pub fn with_amplitude_prior(mut self, range: Option<[f64; 2]>) -> Self {
        if let Some((signal, range)) = self.signal_mut().zip(range) {
            signal.amplitude_mut().prior = Prior::Range(range);
        }
        self
    }

    /// With each template's mean over these `bins` in its place, where their centres will not do. A free form
    /// stands for those means itself.
    pub fn averaged(mut self, averages: &Averages, bins: &Bins) -> Self {
        for part in self.backgrounds.iter_mut().flat_map(|background| &mut background.parts) {
            if part.as_free_form().is_none() {
                part.template = averages.of(part, bins);
            }
        }
        self
    }

    /// With a table in place of each slow formula. The tables hold inside its priors, at these `frequencies`.
    pub fn tabulated(mut self, tables: &Interpolations, frequencies: &Frequencies) -> Self {
        for part in self.backgrounds.iter_mut().flat_map(|background| &mut background.parts) {
            if part.template.is_slow() {
                part.template = tables.of(&part.template, &part.shape, frequencies);
            }
        }
        self
    }

    /// Ready to be evaluated in these `bins`.
    pub fn on(&self, bins: &BinCentres) -> Hypothesis {
        Hypothesis::new(&self.backgrounds, self.noise.model(bins))
    }
}
