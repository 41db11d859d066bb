//! The instrument: links, orbits, time-delay interferometry, sky response and nominal noise.
//!
//! Signals are in fractional frequency, spectra are one-sided, and everything is in SI units.

mod component;
pub mod harmonics;
mod kepler;
mod links;
mod milky_way;
mod noise;
mod orbits;
mod response;
mod skies;
mod sky_map;
mod tdi;
mod transfer;

pub use component::Component;
pub use kepler::travel_time;
pub use links::{LINKS, Link, PerLink};
pub use milky_way::milky_way;
pub use noise::{NoiseTable, NominalNoise, per_unit};
pub use orbits::{OrbitTable, Orbits};
pub use response::{antenna_patterns, finest_multipole, wave_basis};
pub use skies::{MAP_ERRORS, Skies};
pub use sky_map::{Frame, SkyMap, direction, pixel_at, pixel_centres};
pub use tdi::{Generation, Michelson, Term, aet_rotation, michelson_to_aet};
pub use transfer::{Constellation, Instrument, Transfer};

pub type Complex = nalgebra::Complex<f64>;

/// A Hermitian matrix over the three TDI channels.
pub type Covariance = nalgebra::Matrix3<Complex>;

/// LISA's nominal arm, in metres.
pub const ARM_LENGTH: f64 = 2.5e9;

/// In m/s.
pub const SPEED_OF_LIGHT: f64 = 299_792_458.0;

/// The Julian year, in seconds.
pub const YEAR: f64 = 31_557_600.0;

/// The delay operator at frequency `f`: exp(−2πi f τ).
fn delay(f: f64, seconds: f64) -> Complex {
    Complex::cis(-std::f64::consts::TAU * f * seconds)
}
