//! The data of an analysis: windows, frequency bins and binned spectra.

mod expected;
mod observation;
mod spectra;
mod window;

pub use expected::Forecast;
pub use observation::{Bin, Observation};
pub use spectra::Spectra;
pub use window::{Loss, Window};
