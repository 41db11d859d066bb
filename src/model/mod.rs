//! Spectra as functions of parameters: signal templates, noise curves, and their priors.
//!
//! A hypothesis is a sum of components. Each is a spectrum, which the instrument's transfer
//! matrices carry into the TDI channels.

mod conventions;
mod hypothesis;
mod injection;
mod noise;
mod parameter;
mod template;
mod templates;

pub use conventions::Conventions;
pub use hypothesis::{Background, Hypothesis, Placed};
pub use injection::{InjectedBackground, InjectedNoise, Injection};
pub use noise::{NoiseCurve, NoiseKind, NoiseModel};
pub use parameter::{Parameter, Prior, Scale, Unit};
pub use template::{Frequencies, Template, Templates};
pub use templates::{GALAXY_YEARS, Tabulated, foreground_templates};
