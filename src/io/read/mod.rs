//! Users' files: series, orbits, spectra, maps and lists of points.

mod arrays;
mod cells;
mod columns;
mod date;
mod fits;
#[cfg(test)]
mod fuzz;
pub mod healpix;
mod noise_table;
mod oem;
mod orbits;
pub mod points;
mod series;
mod sheet;
pub(super) mod source;
pub mod spectrum;
mod typesetting;

pub use arrays::Arrays;
pub use noise_table::read_noise_table;
pub use orbits::read_orbits;
pub use series::{MOST_SAMPLES, Recording, Request, read_series};
