//! Reading users' files, and writing HDF5 and CSV.

mod archive;
mod columns;
mod h5;
mod orbits;
pub mod quantity;
mod series;
mod source;
mod spectrum;
mod table;
pub mod text;

pub use archive::{Archive, Array, FORMAT_VERSION, Values};
pub use orbits::read_orbits;
pub use series::{MOST_SAMPLES, Recording, read_series, write_simulation};
pub use spectrum::read_spectrum;
pub use table::Table;
