//! Another noise model than the job's own, for the same data.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::Job;
use crate::model::Prior;
use crate::model::noise::Kind;

/// The journal names a task by it, so a new field must be left out where it has its default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ModelChoice {
    pub kind: String,
    /// The keys of `[model.noise]` that differ from the job's.
    pub numbers: BTreeMap<String, f64>,
    /// On the signal's Ω₀, if it is not the job's.
    pub amplitude_prior: Option<[f64; 2]>,
}

impl ModelChoice {
    pub fn of(kind: Kind) -> Self {
        Self { kind: kind.name.into(), numbers: BTreeMap::new(), amplitude_prior: None }
    }
}

impl fmt::Display for ModelChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{}\"", self.kind)?;
        self.numbers.iter().try_for_each(|(name, value)| write!(f, " with {name} = {value}"))
    }
}

impl Job {
    pub(crate) fn with_model(&self, choice: &ModelChoice) -> Result<Self, String> {
        let kind = Kind::named(&choice.kind).ok_or(format!("there is no noise model {choice}"))?;
        let mut noise = self.noise.with_kind(kind);
        noise.numbers.extend(choice.numbers.clone());
        let mut job = Self { noise, ..self.clone() };
        if let Some(range) = choice.amplitude_prior {
            job.signal.parameters[0].prior = Prior::Range(range);
        }
        Ok(job)
    }
}
