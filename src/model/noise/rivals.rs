//! Noise-only rivals: other explanations of what a noise model takes for a signal.
//!
//! A narrow model takes a small error in its noise for a signal long before χ² shows it. So a
//! detection is announced only if its H1 has more evidence than each of these has with no signal.

use super::{NoiseSettings, flexible, warped_shape};

pub struct Rival {
    pub name: &'static str,
    /// What it means if this rival wins.
    pub meaning: &'static str,
    /// Equally likely a priori, so its evidence is the mean of theirs. They differ only in the width
    /// of a prior, and the widest is last.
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
pub fn of_wide_model(settings: &NoiseSettings) -> Vec<Rival> {
    vec![Rival {
        name: "flexible",
        meaning: "noises that differ from link to link or from their nominal shapes, as model.noise.kind = \"flexible\" allows",
        variants: vec![settings.with_kind(flexible::KIND)],
    }]
}

/// The same model, with the shape of the test-mass noise at least three times less certain.
pub fn of_flexible_model(settings: &NoiseSettings) -> Vec<Rival> {
    let shape = flexible::SHAPE;
    let own = settings.number(shape);
    // Where the job all but fixes the shape, ten times that is no rival.
    let mut sizes: Vec<f64> = [3.0 * own, 10.0 * own, 0.03, shape.default].map(|size| size.min(shape.limits[1])).into();
    sizes.retain(|&size| size > own);
    sizes.sort_by(f64::total_cmp);
    sizes.dedup_by(|larger, smaller| *larger < 2.0 * *smaller);
    let variants: Vec<_> = sizes.into_iter().map(|size| settings.with_number(shape.name, size)).collect();
    let meaning = "test-mass noise that strays further from its nominal shape than model.noise.shape_uncertainty says";
    (!variants.is_empty()).then_some(Rival { name: "wider-flexible", meaning, variants }).into_iter().collect()
}
