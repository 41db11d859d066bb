//! An isotropic background as independent sources on HEALPix pixels, in both polarizations.

use std::f64::consts::FRAC_PI_2;

use nalgebra::Vector3;

use super::BLOCK;
use super::delay::Filter;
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
    /// h₊ and h× as they pass the centre of the constellation. Their delay from the Sun to there
    /// is left out: it only shifts a stationary source that is independent of all others.
    strain: [Vec<f64>; 2],
}

impl<'a> Sky<'a> {
    pub fn new(stream: Stream, clock: Clock<'a>, nside: usize) -> Self {
        let pixel =
            |(cos_theta, longitude)| Pixel { basis: wave_basis(cos_theta, longitude), strain: Default::default() };
        Self { stream, clock, pixels: healpix_centres(nside).map(pixel).collect() }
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
        let weight = (self.pixels.len() as f64).sqrt().recip();
        let mut projected = vec![0.0; BLOCK + 2 * margin];
        let mut filter = Filter::default();
        for Pixel { basis, strain } in &mut self.pixels {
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
                filter.add::<POINTS>(weight, (reception - travel_times[l] * (1.0 - basis[2].dot(n))) / sampling);
                filter.add::<POINTS>(-weight, reception / sampling);
                filter.apply(&projected, margin, output[l]);
            }
        }
    }
}

/// The polar cosine and the longitude of each pixel, in ring order (Górski et al. 2005).
fn healpix_centres(nside: usize) -> impl Iterator<Item = (f64, f64)> {
    (1..4 * nside).flat_map(move |ring| {
        let from_pole = ring.min(4 * nside - ring);
        let n = nside as f64;
        let (quarter, height, offset) = match from_pole < nside {
            true => (from_pole, 1.0 - (from_pole as f64 / n).powi(2) / 3.0, 0.5),
            false => (
                nside,
                (4.0 - 2.0 * from_pole as f64 / n) / 3.0,
                if (ring - nside).is_multiple_of(2) { 0.5 } else { 0.0 },
            ),
        };
        let cos_theta = if ring > 2 * nside { -height } else { height };
        (0..4 * quarter).map(move |i| (cos_theta, FRAC_PI_2 * (i as f64 + offset) / quarter as f64))
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn pixels_match_healpy() {
        let centres: Vec<_> = super::healpix_centres(4).collect();
        assert_eq!(centres.len(), 192);
        // healpy.pix2ang(4, pixel).
        for (pixel, theta, longitude) in [
            (5, 0.4111378623, 1.1780972451),
            (30, 0.8410686706, 2.5525440310),
            (45, std::f64::consts::FRAC_PI_3, 1.9634954085),
            (100, std::f64::consts::FRAC_PI_2, 4.9087385212),
            (185, 2.7304547913, 4.3196898987),
        ] {
            assert!(
                (centres[pixel].0 - f64::cos(theta)).abs() < 1e-9 && (centres[pixel].1 - longitude).abs() < 1e-9,
                "{pixel}"
            );
        }
    }
}
