//! Every kind of task. Its encoding is its name in the journal, so no variant or field may be renamed.

use serde::{Deserialize, Serialize};

use super::steps::{self, Input, Step};
use super::{PointTask, TaskContext};
use crate::engine::{Checkpoint, Halt, named};
use crate::job::{Job, Point};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Task {
    /// Reads or makes the one data set of a study, and gives a `Dataset`. A large file has a `stamp`.
    /// It may be cut into the usual segments, whatever the job says.
    Data {
        stamp: Option<u64>,
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        in_segments: bool,
    },
    /// Work on that data set, whose `Input` has this `digest`.
    OnData { digest: u64, step: AnyStep },
    /// Gives the `Remedies` for a bad fit to the expected data of a point.
    Remedies { point: Point },
    /// Gives the `Ranking` of the draw from the prior that has this number.
    FromPrior { number: usize },
    /// Makes its own data, and gives a `PointResult`.
    #[serde(untagged)]
    AtPoint(PointTask),
}

impl Task {
    pub fn describe(&self, job: &Job) -> String {
        match self {
            Self::Data { .. } => "the binning of the data".into(),
            Self::OnData { step, .. } => step.describe(),
            Self::Remedies { point } => format!("the search for a model that fits at {}", job.describe(point)),
            Self::FromPrior { number } => format!("draw {number} from the prior"),
            Self::AtPoint(task) => task.describe(job),
        }
    }
}

/// Makes [`AnyStep`] from the type of each [`Step`] and its name in the journal.
macro_rules! any_step {
    ($($step:ident: $name:literal,)*) => {
        #[derive(Clone, Debug, Serialize, Deserialize)]
        pub enum AnyStep {
            $(#[serde(rename = $name)] $step(steps::$step),)*
        }

        $(impl From<steps::$step> for AnyStep {
            fn from(step: steps::$step) -> Self {
                Self::$step(step)
            }
        })*

        impl AnyStep {
            fn describe(&self) -> String {
                match self {
                    $(Self::$step(step) => step.describe(),)*
                }
            }

            /// Its encoded outcome.
            pub(super) fn compute(&self, context: &TaskContext, input: &Input, checkpoint: &mut Checkpoint) -> Result<Vec<u8>, Halt> {
                match self {
                    $(Self::$step(step) => Ok(named::encode(&step.compute(context, input, checkpoint)?)),)*
                }
            }
        }
    };
}

any_step! {
    Approximate: "peak",
    Integrate: "integral",
    Sample: "evidence",
    UpperLimit: "upper_limit",
    BayesFactor: "rung",
    TrialFits: "trial_fits",
    WiderSignal: "wider_signal",
    OrderChain: "order_chain",
}
