//! Noise-only rivals: other explanations of what a noise model takes for a signal.
//!
//! A narrow model takes a small error in its noise for a signal long before χ² shows it. So a
//! detection is announced only if its H1 has more evidence than each of these has with no signal.

use super::{NoiseSettings, warped_shape};

pub struct Rival {
    pub name: &'static str,
    /// What it means if this rival wins.
    pub meaning: &'static str,
    /// Equally likely a priori, so its evidence is the mean of theirs.
    pub variants: Vec<NoiseSettings>,
}

/// For a model that trusts the nominal shapes, or takes the links as uncorrelated.
pub fn of_narrow_model(settings: &NoiseSettings) -> Vec<Rival> {
    let warped = settings.with_kind(warped_shape::KIND);
    let warped = Rival {
        name: "warped-shape",
        meaning: "real test masses, with spectra within about a tenth of the nominal shapes",
        variants: [0.003, 0.01, 0.03, 0.1].map(|size| warped.with_number(warped_shape::WARP.name, size)).into(),
    };
    [warped].into_iter().chain(of_wide_model(settings)).collect()
}

/// A narrower model is no rival to a wide one: it would win by its smaller prior, whatever the signal.
pub fn of_wide_model(_settings: &NoiseSettings) -> Vec<Rival> {
    Vec::new()
}
