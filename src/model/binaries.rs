//! Extragalactic inspirals of black holes and neutron stars.

use std::sync::Arc;

use super::{Binaries, Conventions, Origin, Part};

/// With the default prior on its amplitude.
pub fn nominal(conventions: Conventions) -> Part {
    Part { amplitude: Binaries::amplitude(conventions), ..Part::new(Arc::new(Binaries), Origin::BuiltIn) }
}
