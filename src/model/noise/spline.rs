//! The paper's model: the links are uncorrelated, and one spline gives the noise of all six.

use std::sync::Arc;

use super::{BinCentres, Curves, Kind, NoiseModel, NoiseSettings};
use crate::lisa::{Component, YEAR};

pub const KIND: Kind = Kind { is_bounded: true, ..Kind::new("spline", build) };
inventory::submit!(KIND);

fn build(settings: &NoiseSettings, bins: &BinCentres) -> Arc<dyn NoiseModel> {
    Arc::new(Curves::new(settings, &[Component::Link], settings.knots(bins.duration), bins))
}

/// Each number of knots, with the most years of the paper's noise that it follows.
const KNOTS_BY_YEARS: [(usize, f64); 3] = [(5, 2.0), (6, 2.5), (7, 10.0)];
const MOST_KNOTS: usize = 8;

/// A longer observation measures the noise more finely, and needs a spline that follows it as finely.
pub fn default_knots(duration: f64) -> usize {
    KNOTS_BY_YEARS.into_iter().find(|&(_, years)| duration <= years * YEAR).map_or(MOST_KNOTS, |(knots, _)| knots)
}
