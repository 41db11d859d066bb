//! A background as independent point sources, in both polarizations.

use nalgebra::Vector3;

use super::BLOCK;
use super::delay::Filter;
use super::point_sources::PointSource;
use super::sources::{Clock, Output, Source, advance};
use crate::lisa::{LINKS, SPEED_OF_LIGHT, antenna_patterns, wave_basis};
use crate::random::Stream;
use crate::simd::{Level, dispatch};

/// Interpolates to 2e-3 at half the Nyquist frequency, and to 1e-6 at a quarter.
const POINTS: usize = 16;

pub struct Sky<'a> {
    stream: Stream,
    clock: Clock<'a>,
    pixels: Vec<Pixel>,
}

struct Pixel {
    basis: [Vector3<f64>; 3],
    /// The root of its share of the power.
    weight: f64,
    /// h₊ and h× as they pass the centre of the constellation. Their delay from the Sun to there
    /// is left out: it only shifts a stationary source that is independent of all others.
    strain: [Vec<f64>; 2],
}

impl<'a> Sky<'a> {
    pub fn new(stream: Stream, clock: Clock<'a>, sources: &[PointSource]) -> Self {
        let pixel = |source: &PointSource| Pixel {
            basis: wave_basis(&source.direction),
            weight: source.share.sqrt(),
            strain: Default::default(),
        };
        Self { stream, clock, pixels: sources.iter().map(pixel).collect() }
    }
}

impl Source for Sky<'_> {
    /// y = [H(t − L − k·x_emitter) − H(t − k·x_receiver)] / 2(1 − k·n), with H = ξ₊ h₊ + ξ× h×.
    fn add(&mut self, block: isize, output: Output) {
        let middle = block as f64 + 0.5;
        let sampling = self.clock.0.sampling;
        let travel_times = self.clock.travel_times(middle);
        let receivers = self.clock.positions(middle, 0.0);
        let centre = receivers.iter().sum::<Vector3<f64>>() / 3.0;
        let geometry: [_; 6] = std::array::from_fn(|l| {
            let receiver = receivers[LINKS[l].receiver];
            let emitter = self.clock.positions(middle, travel_times[l])[LINKS[l].emitter];
            ((receiver - centre) / SPEED_OF_LIGHT, (receiver - emitter).normalize())
        });

        let margin = self.clock.samples_in(2.6) + POINTS / 2 + 1;

        let mut projected = vec![0.0; BLOCK + 2 * margin];
        let mut filter = Filter::default();
        for Pixel { basis, weight, strain } in &mut self.pixels {
            strain.iter_mut().for_each(|strain| advance(strain, projected.len(), &mut self.stream));
            for (l, (receiver, n)) in geometry.iter().enumerate() {
                let [plus, cross] = antenna_patterns(basis, n);
                dispatch!(Level::new(), _simd => {
                    for (projected, (h_plus, h_cross)) in projected.iter_mut().zip(strain[0].iter().zip(&strain[1])) {
                        *projected = plus * h_plus + cross * h_cross;
                    }
                });
                let reception = -basis[2].dot(receiver);
                filter.clear();
                filter.add::<POINTS>(*weight, (reception - travel_times[l] * (1.0 - basis[2].dot(n))) / sampling);
                filter.add::<POINTS>(-*weight, reception / sampling);
                filter.apply(&projected, margin, output[l]);
            }
        }
    }
}
