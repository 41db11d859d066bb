//! Models by name. A name says how a model follows from the job's own H1, so it can travel in a task.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::noise::Kind;
use super::{Model, Rival, galaxy};
use crate::detector::Component;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ModelName {
    pub choice: ModelChoice,
    pub role: Role,
}

/// An H1: the job's own, or one with other noise, another Galaxy or another signal.
///
/// The journal names a task by it, so a new field must be left out where it has its default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ModelChoice {
    /// Of the noise model.
    pub kind: String,
    /// The keys of `[model.noise]` that differ from the job's.
    pub numbers: BTreeMap<String, f64>,
    /// On the signal's Ω₀, if it is not the job's.
    pub amplitude_prior: Option<[f64; 2]>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub galaxy: Option<FoundGalaxy>,
    /// The section of one of the job's other signals, which takes the place of its own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub signal: Option<String>,
}

/// That H1 itself, or one of the models that it is set against.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    H0,
    H1,
    Rival {
        name: String,
        variant: usize,
    },
    /// H1 without this foreground.
    Without {
        foreground: String,
    },
}

/// A Galaxy with a free shape, which the job does not have.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FoundGalaxy {
    Isotropic,
    MilkyWay { sky_uncertainty: f64 },
}

impl ModelChoice {
    pub fn of(kind: Kind) -> Self {
        Self { kind: kind.name.into(), numbers: BTreeMap::new(), amplitude_prior: None, galaxy: None, signal: None }
    }

    /// With the signal of this `section` in the place of its own.
    pub fn with_signal(&self, section: &str) -> Self {
        Self { signal: Some(section.into()), amplitude_prior: None, ..self.clone() }
    }

    pub fn in_role(&self, role: Role) -> ModelName {
        ModelName { choice: self.clone(), role }
    }
}

impl Model {
    /// The model with this `name`, where `self` is the job's own H1 with the signal that it names.
    pub fn named(&self, name: &ModelName) -> Result<Self, String> {
        let unknown = || format!("there is no such model as {name}");
        let ModelChoice { kind, numbers, amplitude_prior, galaxy, .. } = &name.choice;
        let mut noise = self.noise.with_kind(Kind::named(kind).ok_or_else(unknown)?);
        noise.numbers.extend(numbers.clone());
        let mut h1 = self.with_noise(noise).with_amplitude_prior(*amplitude_prior);
        if let Some(found) = *galaxy {
            h1 = h1.with(galaxy::as_background(match found {
                FoundGalaxy::Isotropic => galaxy::unknown(Component::Sky, 0.0),
                FoundGalaxy::MilkyWay { sky_uncertainty } => galaxy::unknown(Component::MilkyWay, sky_uncertainty),
            }));
        }
        match &name.role {
            Role::H1 => Ok(h1),
            Role::H0 => Ok(h1.h0()),
            Role::Without { foreground } => Ok(h1.without(foreground)),
            Role::Rival { name, variant } => {
                Rival::named(name).and_then(|rival| rival.against(&h1).into_iter().nth(*variant)).ok_or_else(unknown)
            }
        }
    }
}

impl fmt::Display for ModelChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{}\"", self.kind)?;
        self.numbers.iter().try_for_each(|(name, value)| write!(f, " with {name} = {value}"))?;
        self.signal.iter().try_for_each(|section| write!(f, " and the signal {section}"))?;
        match self.galaxy {
            None => Ok(()),
            Some(FoundGalaxy::Isotropic) => write!(f, " and an isotropic Galaxy"),
            Some(FoundGalaxy::MilkyWay { sky_uncertainty }) => {
                write!(f, " and the Milky Way with sky_uncertainty = {sky_uncertainty}")
            }
        }
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::H0 => write!(f, "H0"),
            Self::H1 => write!(f, "H1"),
            Self::Without { foreground } => write!(f, "H1 without {foreground}"),
            Self::Rival { name, variant } => write!(f, "variant {} of the rival \"{name}\"", variant + 1),
        }
    }
}

impl fmt::Display for ModelName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} under {}", self.role, self.choice)
    }
}
