//! What is injected and what is fitted: C = Σ_k S_k(θ) A_k, a sum of spectra times responses.
//!
//! | Type | Is |
//! |---|---|
//! | [`Template`] | A formula for Ω(f). The built-in ones are in `spectra/` |
//! | [`Part`] | A template with its amplitude, values, priors and sky |
//! | [`Background`] | The signal or a foreground: one part, or a sum of named ones |
//! | [`Bins`] | The bins of a data set, over which a template is averaged. They are in `bins/` |
//! | [`NoiseModel`] | The spectra of the noises. They are in `noise/` |
//! | [`Model`] | Backgrounds and noise. H0, H1 and each [`Rival`] are one, and each has a [`ModelName`] |
//! | [`Hypothesis`] | A model in the bins of one data set: its parameters θ, their names, prior density and draws |

mod background;
pub mod binaries;
mod bins;
mod conventions;
mod description;
mod disturbances;
pub mod galaxy;
mod gaps;
mod hypothesis;
mod injection;
mod naming;
pub mod noise;
mod ordering;
mod parameter;
mod part;
mod placed;
mod rivals;
mod spectra;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
pub mod white_dwarfs;
pub mod wider;

pub use background::{BINARIES, Background, GALAXY, SIGNAL, WHITE_DWARFS, is_named_foreground, section};
pub use bins::{Averages, Bins};
pub use conventions::Conventions;
pub use description::Model;
pub use disturbances::Disturbances;
pub use gaps::{Gaps, Recurrence};
pub use hypothesis::{Hypothesis, Nodes};
pub use injection::Injection;
pub use naming::{FoundGalaxy, ModelChoice, ModelName, Role};
pub use noise::{BinCentres, InjectedNoise, Links, NoiseModel, NoiseSettings, NoiseSpectra, Source};
pub use parameter::{Node, Parameter, Prior, Scale, Unit, WIDE_OMEGA0, lasting_name, probit, uniform};
pub use part::Part;
pub use placed::{Free, PlacedPart};
pub use rivals::{Change, KNOWN_FOREGROUNDS, NO_SIGNAL, Rival};
pub use spectra::{
    Binaries, Encoding, EvenAxis, FreeForm, Frequencies, GALAXY_YEARS, Galaxy, Gridded, Interpolations, Logarithm,
    Origin, SpectralQuantity, Tabulated, Template, Templates,
};
