//! Spectra as functions of parameters: signal templates, noise models, and their priors.
//!
//! A hypothesis is a sum of components. Each is a spectrum, which the instrument's transfer
//! matrices carry into the TDI channels.

mod conventions;
mod disturbances;
pub mod galaxy;
mod hypothesis;
mod injected_noise;
mod injection;
mod interpolated;
pub mod noise;
mod parameter;
mod spectral_quantity;
mod template;
mod templates;

pub use conventions::Conventions;
pub use disturbances::Disturbances;
pub use hypothesis::{Background, Hypotheses, Hypothesis};
pub use injected_noise::{InjectedNoise, Links, Source};
pub use injection::{InjectedBackground, Injection};
pub use interpolated::Interpolations;
pub use noise::{BinCentres, NoiseModel, NoiseSettings, NoiseSpectra};
pub use parameter::{Parameter, Prior, Scale, Unit, lasting_name, uniform};
pub use spectral_quantity::SpectralQuantity;
pub use template::{Frequencies, Template, Templates};
pub use templates::{Encoding, EvenAxis, GALAXY_YEARS, Gridded, Logarithm, Tabulated, foreground_templates};
