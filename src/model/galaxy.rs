//! The Galactic confusion as a background, and how a fitted one may differ from the one in the data.

use std::sync::Arc;

use super::{Background, GALAXY, Galaxy, Origin, Part};
use crate::detector::Component;

/// Where its shape is free by default, each parameter lies within this factor of the nominal value.
pub const FREE_SHAPE: f64 = 2.0;
/// The `sky_uncertainty` that covers such errors as a missing near cut or a disc half as thick.
pub const USUAL_SKY_UNCERTAINTY: f64 = 0.1;

/// With the default prior on its amplitude, the nominal shape, and an isotropic sky.
pub fn nominal() -> Part {
    Part { amplitude: Galaxy::amplitude(), ..Part::new(Arc::new(Galaxy), Origin::BuiltIn) }
}

/// For data of which nothing is known: a free shape, on this `sky`.
pub fn unknown(sky: Component, sky_uncertainty: f64) -> Part {
    Part { sky, sky_uncertainty, ..nominal().with_shape_within(FREE_SHAPE) }
}

pub fn as_background(galaxy: Part) -> Background {
    Background::single(GALAXY, galaxy)
}

/// The one among `backgrounds`, if they have one.
pub fn among(backgrounds: &[Background]) -> Option<&Part> {
    backgrounds.iter().find(|background| background.name == GALAXY)?.parts.first()
}
