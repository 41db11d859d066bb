//! Reading users' files, and writing HDF5 and CSV.

mod archive;
mod h5;
mod orbits;
mod table;
pub mod text;

pub use archive::{Archive, Array, Values};
pub use orbits::read_orbits;
pub use table::Table;
