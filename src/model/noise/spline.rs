//! The paper's model: the links are uncorrelated, and one spline gives the noise of all six.

use std::sync::Arc;

use super::{BinCentres, Curves, Kind, NoiseModel, NoiseSettings};
use crate::lisa::Component;

pub const KIND: Kind = Kind { is_bounded: true, ..Kind::new("spline", build) };
inventory::submit!(KIND);

fn build(settings: &NoiseSettings, bins: &BinCentres) -> Arc<dyn NoiseModel> {
    let knots = settings.interior_knots.unwrap_or(default_knots(bins.duration));
    Arc::new(Curves::new(settings, &[Component::Link], knots, bins))
}

/// The paper's number.
pub fn default_knots(_duration: f64) -> usize {
    5
}
