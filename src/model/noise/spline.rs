//! The paper's model: the links are uncorrelated, and one spline gives the noise of all six.

use std::sync::Arc;

use super::{BinCentres, Curves, Kind, NoiseModel, NoiseSettings};
use crate::detector::Component;

/// In `[model.noise]`.
pub const KEYS: [&str; 3] = ["interior_knots", "knot_alpha", "amplitude_factor"];

pub const KIND: Kind = Kind { spline_keys: &KEYS, is_bounded: true, ..Kind::new("spline", build) };
inventory::submit!(KIND);

fn build(settings: &NoiseSettings, bins: &BinCentres) -> Arc<dyn NoiseModel> {
    Arc::new(Curves::new(settings, &[Component::Link], settings.knots(bins.duration), bins))
}
