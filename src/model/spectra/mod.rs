//! The spectra of backgrounds: what a [`Template`] is, and the built-in ones, one to a file.
//!
//! To add one, implement [`Template`] in a new file, add its `mod` line here, and name it in `catalogue.rs`.

mod broken_power_law;
mod cosmic_strings;
mod double_broken_power_law;
mod foregrounds;
mod free_form;
mod gridded;
mod induced;
mod log_normal;
mod phase_transition;
mod power_law;
mod running_power_law;
mod sound_waves;
mod table;

// What they are built from.
mod catalogue;
mod interpolated;
mod origin;
mod quantity;
mod template;
#[cfg(test)]
mod tests;
mod usual;

pub use catalogue::Templates;
pub use foregrounds::{Binaries, GALAXY_YEARS, Galaxy};
pub use free_form::FreeForm;
pub use gridded::{Encoding, EvenAxis, Gridded, Logarithm};
pub use interpolated::Interpolations;
pub use origin::Origin;
pub use quantity::SpectralQuantity;
pub use table::Tabulated;
pub use template::{Frequencies, Template};
