//! Reading users' files, and writing HDF5 and CSV.

mod arrays;
mod cells;
mod columns;
mod date;
mod fits;
mod h5;
pub mod healpix;
mod noise_table;
mod oem;
mod orbits;
pub mod points;
pub mod quantity;
mod result_file;
pub mod rows;
mod series;
mod sheet;
mod simulation;
mod source;
pub mod spectrum;
mod table;
pub mod text;

pub use arrays::Arrays;
pub use noise_table::read_noise_table;
pub use orbits::read_orbits;
pub use result_file::{Array, FORMAT_VERSION, ResultFile, Values};
pub use series::{MOST_SAMPLES, Recording, Request, read_series};
pub use simulation::write_simulation;

pub use table::Table;
