//! The data of an analysis: time series, their cleaning, binned spectra, and their simulation.

mod binning;
mod cleaning;
mod decimation;
mod expected;
mod fourier;
mod observation;
mod rough_spectrum;
mod segments;
mod series;
mod simulation;
mod spectra;
mod taper;
mod trend;
mod window;

pub use binning::Binner;
pub use cleaning::{Cleaned, Cleaning, Findings, Overview, clean};
pub use decimation::{Decimator, bessel_i0};
pub use expected::Forecast;
pub use observation::{Observation, log_spaced};
pub use rough_spectrum::RoughSpectrum;
pub use segments::Bases;
pub use series::{Channels, Series};
pub use simulation::{Block, Simulation};
pub use spectra::{Cell, Spectra};
pub use window::{Loss, Window};
