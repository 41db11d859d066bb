//! Correlated links, with one spline for the readouts and one for the test masses.

use std::sync::Arc;

use super::{BinCentres, Curves, Kind, NoiseModel, NoiseSettings};
use crate::detector::Component;

inventory::submit!(Kind {
    is_bounded: true,
    // The paper's number follows the test-mass noise so poorly that a signal is "detected" in its place.
    default_knots: |_| 6,
    spline_keys: &super::spline::KEYS,
    is_narrow: false,
    ..Kind::new("two-splines", build)
});

fn build(settings: &NoiseSettings, bins: &BinCentres) -> Arc<dyn NoiseModel> {
    let knots = settings.knots(bins.duration);
    Arc::new(Curves::new(settings, &[Component::Readout, Component::TestMass], knots, bins))
}
