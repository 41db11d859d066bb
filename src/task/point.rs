//! The tasks of maps, scans and campaigns. Each makes its own data, and ends in a verdict.

use serde::{Deserialize, Serialize};

use super::TaskContext;
use super::case::{Case, Compared};
use super::ledger::Ledger;
use super::starts::Kinship;
use crate::engine::{Checkpoint, Halt};
use crate::fit::{Comparison, DataKind, Verdict};
use crate::io::text::{brief, rounded};
use crate::io::write::rows::CleaningRow;
use crate::job::{Job, Point};

/// A search for a threshold starts at this signal-to-noise ratio, and gives up after that many points.
const FIRST_SNR: f64 = 7.0;
const MOST_TRIES: usize = 30;
/// Near the threshold, ln B plus this Occam penalty grows as Ω₀².
const OCCAM_PENALTY: f64 = 4.0;
/// Scatter can leave neighbouring amplitudes on both sides of the level. This close in ln Ω₀, a search ends.
const CLOSE: f64 = 0.003;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PointTask {
    /// The averaged Bayes factor: that of the expected data.
    Expected { point: Point },
    /// The same at the amplitude where ln B has the given value.
    Threshold { point: Point, ln_b: f64 },
    /// The random data set with this number.
    Realization { point: Point, number: usize },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PointResult {
    pub point: Point,
    pub snr: f64,
    /// Whether the bins are narrow enough for the injected signal.
    pub resolved: bool,
    pub comparison: Comparison,
    pub verdict: Verdict,
    /// For a data set that was made from a time series.
    #[serde(default)]
    pub found: Option<CleaningRow>,
    /// With a null, the keys whose prior cuts a posterior.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pressed: Vec<String>,
}

impl PointResult {
    /// Whether the priors of `job` hold the injection, and cut no posterior of a null.
    pub fn is_in_prior(&self, job: &Job) -> bool {
        job.is_in_prior(&self.point) && self.pressed.is_empty()
    }

    /// False for a result that is older than one of the checks or the rivals of `job`.
    pub fn is_fully_tested(&self, job: &Job) -> bool {
        self.verdict.is_fully_tested(&job.rivals_of(&job.model_at(&self.point)))
    }
}

impl PointTask {
    pub(super) fn describe(&self, job: &Job) -> String {
        match self {
            Self::Expected { point } => format!("the point {}", job.describe(point)),
            Self::Threshold { point, .. } => {
                let across = &job.grid.axes[1];
                let value = brief(point.get(&across.variable));
                format!("the search for the threshold at {} = {value}", across.parameter().name)
            }
            Self::Realization { point, number } => format!("realization {number} at {}", job.grid.describe(point)),
        }
    }

    pub(super) fn compute(&self, context: &TaskContext, checkpoint: &mut Checkpoint) -> Result<PointResult, Halt> {
        let ledger = &mut Ledger::open(checkpoint);
        match self {
            Self::Expected { point } => context.average(point, ledger),
            Self::Threshold { point, ln_b } => context.find_threshold(point, *ln_b, ledger),
            Self::Realization { point, number } => context.realize(point, *number, ledger),
        }
    }
}

/// A search in x = ln Ω₀.
struct Bracket {
    x: f64,
    /// The last x on each side of the level, with the step that it suggested.
    below: Option<(f64, f64)>,
    above: Option<(f64, f64)>,
}

impl Bracket {
    fn is_closed(&self) -> bool {
        self.below.zip(self.above).is_some_and(|((low, _), (high, _))| (high - low).abs() < CLOSE)
    }

    /// Moves on from an x where ln B was `miss` above `level`.
    fn update(&mut self, miss: f64, level: f64) {
        let step = -0.5 * (1.0 + miss / (level + OCCAM_PENALTY)).max(0.05).ln();
        *(if miss < 0.0 { &mut self.below } else { &mut self.above }) = Some((self.x, step));
        self.x = match self.below.zip(self.above) {
            Some(((low, up), (high, down))) => low + (high - low) * (up / (up - down)).clamp(0.1, 0.9),
            None => self.x + step.max(-3.0),
        };
    }
}

impl TaskContext {
    fn conclude(
        &self,
        point: &Point,
        case: &mut Case,
        compared: &Compared,
        kind: DataKind,
    ) -> Result<PointResult, Halt> {
        Ok(PointResult {
            point: point.clone(),
            snr: self.snr(point)?,
            resolved: self.resolves(point)?,
            verdict: case.verdict(&self.job.own_choice(), compared, kind, false)?,
            comparison: compared.comparison,
            found: None,
            pressed: compared.pressed(),
        })
    }

    fn average(&self, point: &Point, ledger: &mut Ledger) -> Result<PointResult, Halt> {
        if !self.job.has_table_of(point) {
            return Err("this rank could not read its table as the coordinator did".to_string().into());
        }
        let data = self.expected(point)?;
        let case = &mut Case::new(self, point, &data, Kinship::OfItsPoint, "expected", ledger);
        let compared = case.compare(&self.job.own_choice())?;
        self.conclude(point, case, &compared, DataKind::Expected { snr: self.snr(point)? })
    }

    fn realize(&self, point: &Point, number: usize, ledger: &mut Ledger) -> Result<PointResult, Halt> {
        let data = ledger.data(|| self.realization(point, number))?;
        let purpose = format!("realization {number}");
        let case = &mut Case::new(self, point, &data.spectra, Kinship::OfItsPoint, &purpose, ledger);
        let compared = case.compare(&self.job.own_choice())?;
        Ok(PointResult { found: data.found, ..self.conclude(point, case, &compared, DataKind::Random)? })
    }

    /// Varies the amplitude of `start` until ln B is within its error of `level`.
    fn find_threshold(&self, start: &Point, level: f64, ledger: &mut Ledger) -> Result<PointResult, Halt> {
        let at = |x: f64| start.clone().with_amplitude(rounded(x.exp(), 4));
        let mut bracket = Bracket { x: (FIRST_SNR / self.snr(&at(0.0))?).ln(), below: None, above: None };
        for _ in 0..MOST_TRIES {
            let point = at(bracket.x);
            let data = self.expected(&point)?;
            let case = &mut Case::new(self, &point, &data, Kinship::OfItsPoint, "expected", ledger);
            let compared = case.compare(&self.job.own_choice())?;
            let miss = compared.comparison.ln_b() - level;
            if miss.abs() <= compared.comparison.ln_b_error() || bracket.is_closed() {
                return self.conclude(&point, case, &compared, DataKind::Expected { snr: self.snr(&point)? });
            }
            bracket.update(miss, level);
            let [lowest, highest] = self.job.injection.signal.amplitude().limits;
            if !(lowest..highest).contains(&bracket.x.exp()) {
                break;
            }
        }
        let level = brief(level);
        Err(format!("no amplitude was found with ln B = {level}; does the model fit, and its prior reach that high?")
            .into())
    }
}
