//! The kinds of study.

use serde::{Deserialize, Serialize};

/// What a job is for. Some defaults depend on it: an empty job is the paper's study of that kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Study {
    /// Averaged Bayes factors on a grid, and the detection threshold.
    Map,
    /// Bayes factors of random data sets, and the rates of detections and false alarms.
    Realizations,
    /// X, Y, Z in the time domain.
    Simulate,
    /// The Bayes factor and the posteriors of the file `data.file`, or of the expected data.
    Analyze,
    /// The posterior of the number of knots.
    Order,
    /// Transfer matrices, spectra and sensitivity curves.
    Sensitivity,
    /// Averaged Bayes factors of the points in the file `scan.file`, or of the tables `scan.spectra`.
    Scan,
    /// The signals of `[models]` and noise alone, ranked on one data set.
    Compare,
}

impl Study {
    pub(crate) const ALL: [Self; 8] = [
        Self::Map,
        Self::Realizations,
        Self::Simulate,
        Self::Analyze,
        Self::Order,
        Self::Sensitivity,
        Self::Scan,
        Self::Compare,
    ];

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|study| study.name() == name)
    }

    /// Whether it tries many injections.
    pub(crate) fn is_sweep(self) -> bool {
        matches!(self, Self::Map | Self::Realizations | Self::Scan)
    }

    /// Whether it weighs signals on one data set.
    pub(crate) fn weighs_one_data_set(self) -> bool {
        matches!(self, Self::Analyze | Self::Compare)
    }

    /// The command that runs it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Map => "map",
            Self::Realizations => "realizations",
            Self::Simulate => "simulate",
            Self::Analyze => "analyze",
            Self::Order => "order",
            Self::Sensitivity => "sensitivity",
            Self::Scan => "scan",
            Self::Compare => "compare",
        }
    }
}
