//! The data of an analysis: time series, windows, binned spectra, and their simulation.

mod binning;
mod decimation;
mod expected;
mod observation;
mod series;
mod simulation;
mod spectra;
mod window;

pub use binning::Binner;
pub use decimation::Decimator;
pub use expected::Forecast;
pub use observation::{Bin, Observation, log_spaced};
pub use series::{Channels, Series};
pub use simulation::{Block, Simulation};
pub use spectra::Spectra;
pub use window::{Loss, Window};
