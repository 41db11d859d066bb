//! Weighs models against each other, each only as precisely as the outcome calls for.
//!
//! Every model gets Laplace's approximation first. One that is far from changing the outcome stops there. The
//! evidence of any other is integrated by the sampler, as those of H0 and H1 are.

use serde::{Deserialize, Serialize};

use super::evidence::{Approximation, EvidenceSettings};
use super::place::Place;
use crate::model::ModelName;
use crate::sampler::Evidence;

/// A gap in ln Z that Laplace's approximation decides: its [error](LnZ::rough) there is under a third of it.
pub const FAR: f64 = 10.0;
/// The error of that approximation is taken as this much, plus this share of the gap. The further a model is from
/// fitting the data, the less Gaussian is its posterior. `docs/validation.md` has the measured differences.
const ROUGH_ERROR: f64 = 2.0;
const ROUGH_SHARE: f64 = 0.01;

/// Gives the evidences of named models on one data set. There are two: a study's `Runner` makes each evidence a
/// task of its own, and a task's `Case` computes them in turn on the data that it holds.
pub trait EvidenceSource {
    /// Why the work cannot go on.
    type Halt;

    fn approximate(&mut self, requests: Vec<Approximate>) -> Result<Vec<Approximation>, Self::Halt>;

    /// There is none where the sampler fails.
    fn integrate(&mut self, requests: Vec<Integrate>) -> Result<Vec<Option<Evidence>>, Self::Halt>;
}

/// Asks for Laplace's approximation to one evidence.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Approximate {
    pub model: ModelName,
    /// Where its backgrounds may lie.
    pub starts: Vec<Place>,
    /// The ln Z against which [its climb may end early](Approximation::of).
    pub opponent: Option<f64>,
}

impl Approximate {
    /// With nothing known of where the peak lies, and climbed to the end.
    pub fn from_nothing(model: ModelName) -> Self {
        Self { model, starts: vec![Place::default()], opponent: None }
    }
}

/// Asks for one evidence from the sampler, to a standard error of `tolerance`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Integrate {
    pub model: ModelName,
    pub peak: Place,
    pub tolerance: f64,
}

/// What is known of an evidence.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct LnZ {
    /// NaN if nothing is.
    pub ln_z: f64,
    pub error: f64,
    /// Or else it is Laplace's approximation.
    pub is_integrated: bool,
}

impl LnZ {
    /// For an approximation that is to be compared with the ln Z of an `opponent`.
    pub fn rough(ln_z: f64, opponent: f64) -> Self {
        Self { ln_z, error: ROUGH_ERROR + ROUGH_SHARE * (ln_z - opponent).abs(), is_integrated: false }
    }

    /// That of a model with `count` variants that are equally likely a priori, of which all but `these` are negligible.
    pub fn mean(these: &[Self], count: usize) -> Self {
        let highest = these.iter().max_by(|a, b| a.ln_z.total_cmp(&b.ln_z)).expect("a model has a variant");
        let ratio = |evidence: &Self| (evidence.ln_z - highest.ln_z).exp();
        let sum: f64 = these.iter().map(ratio).sum();
        let variance: f64 = these.iter().map(|evidence| (ratio(evidence) / sum * evidence.error).powi(2)).sum();
        Self { ln_z: highest.ln_z + (sum / count as f64).ln(), error: variance.sqrt(), ..*highest }
    }
}

/// How precisely the models of a contest are weighed.
#[derive(Clone, Copy)]
pub struct Demand {
    /// The standard error to reach, or this share of the gap where that is larger.
    pub tolerance: f64,
    pub share: f64,
    /// From this gap on, a model stops at its approximation.
    pub far: f64,
    /// Whether a mere bound on that will do.
    pub may_stop_early: bool,
}

impl Demand {
    /// Only to tell who wins, by four standard errors if this `tolerance` allows it.
    pub fn to_decide(tolerance: f64) -> Self {
        Self { tolerance, share: 0.25, far: FAR, may_stop_early: true }
    }

    /// For numbers that people will quote.
    pub fn to_report(settings: &EvidenceSettings) -> Self {
        let least = Self::to_decide(settings.tolerance);
        Self { share: settings.relative_tolerance.min(least.share), far: f64::INFINITY, may_stop_early: false, ..least }
    }

    /// For numbers that people will quote only where they are small.
    pub fn to_mention(settings: &EvidenceSettings) -> Self {
        Self { far: 3.0 * FAR, ..Self::to_report(settings) }
    }
}

pub struct Contender {
    model: ModelName,
    peak: Place,
    pub evidence: LnZ,
    /// The tolerance of its last integration.
    asked: Option<f64>,
}

impl Contender {
    pub fn new(model: ModelName, peak: Place, evidence: LnZ) -> Self {
        Self { model, peak, evidence, asked: None }
    }

    /// That of its next integration, if it needs one at this `gap`.
    fn next_tolerance(&self, gap: f64, demand: Demand) -> Option<f64> {
        let needed = demand.tolerance.max(demand.share * gap);
        match self.asked {
            None => (gap < demand.far || gap.is_nan()).then_some(needed),
            // One that has missed a tolerance would miss a lower one too.
            Some(asked) => (needed < self.evidence.error && self.evidence.error <= asked)
                .then_some(EvidenceSettings::MARGIN * needed),
        }
    }

    fn take(&mut self, evidence: Option<Evidence>, tolerance: f64) {
        self.asked = Some(tolerance);
        match evidence {
            Some(Evidence { ln_z, error, failed_check: None, .. }) => {
                self.evidence = LnZ { ln_z, error, is_integrated: true };
            }
            // A sampler that has not settled may have missed some evidence, and is no surer than the approximation.
            Some(Evidence { ln_z, error, .. }) => {
                let error = self.evidence.error.max(error).max(ROUGH_ERROR);
                self.evidence = LnZ { ln_z: self.evidence.ln_z.max(ln_z), error, is_integrated: false };
            }
            None => {}
        }
    }
}

/// Integrates evidences until each meets the `demand`. `gap` says by how much the ln Z of the contender with an
/// index would have to change, to change the outcome.
pub fn settle<S: EvidenceSource>(
    source: &mut S,
    contenders: &mut [Contender],
    demand: Demand,
    gap: impl Fn(&[Contender], usize) -> f64,
) -> Result<(), S::Halt> {
    loop {
        let next = |i: usize| Some((i, contenders[i].next_tolerance(gap(contenders, i), demand)?));
        let wanted: Vec<(usize, f64)> = (0..contenders.len()).filter_map(next).collect();
        if wanted.is_empty() {
            return Ok(());
        }
        let request = |&(i, tolerance): &(usize, f64)| Integrate {
            model: contenders[i].model.clone(),
            peak: contenders[i].peak.clone(),
            tolerance,
        };
        let evidences = source.integrate(wanted.iter().map(request).collect())?;
        for ((i, tolerance), evidence) in wanted.into_iter().zip(evidences) {
            contenders[i].take(evidence, tolerance);
        }
    }
}
