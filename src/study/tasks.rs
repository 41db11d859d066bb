//! The tasks of a sweep, and what each finds. The journal stores both.

use serde::{Deserialize, Serialize};

use crate::formats::text::brief;
use crate::inference::Comparison;
use crate::job::{Job, Point};

/// The journal stores a task as its name, so new kinds go at the end.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Task {
    /// The averaged Bayes factor: that of the expected data.
    Expected(Point),
    /// The same at the amplitude where ln B has the given value.
    Threshold(Point, f64),
    /// The random data set with this number.
    Realization(Point, usize),
    /// The same with every parameter drawn from the prior.
    FromPrior(usize),
}

/// What every task finds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Finding {
    pub point: Point,
    pub snr: f64,
    /// Whether the bins are narrow enough for the injected signal.
    pub resolved: bool,
    pub comparison: Comparison,
    /// For a draw from the prior: the posterior probability below the true value of each of θ.
    pub ranks: Vec<f64>,
}

impl Task {
    pub fn describe(&self, job: &Job) -> String {
        match self {
            Self::Expected(point) => format!("the point {}", job.grid.describe(point)),
            Self::Threshold(point, _) => {
                format!(
                    "the search for the threshold at {} = {}",
                    job.grid.axes[1].parameter.name,
                    brief(job.grid.coordinates(point)[1])
                )
            }
            Self::Realization(point, number) => format!("realization {number} at {}", job.grid.describe(point)),
            Self::FromPrior(number) => format!("draw {number} from the prior"),
        }
    }
}
