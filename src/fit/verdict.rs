//! Whether a background is detected. This is the only place that decides it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::comparison::Comparison;
use super::goodness::DataKind;
use super::rivals::RivalResult;
use crate::model::{NO_SIGNAL, Rival};

/// What a Bayes factor must pass before it counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Check {
    /// The better hypothesis fits the data.
    Fit,
    /// On expected data a signal is worth at most SNR²/2 in ln B. Clearly more than that comes from
    /// noise that the model follows poorly, and that the template follows better.
    SnrBound,
    Convergence,
    /// H1 has more evidence than each noise-only rival, beyond the errors of both.
    Rivals,
}

impl Check {
    const ALL: [Self; 4] = [Self::Fit, Self::SnrBound, Self::Convergence, Self::Rivals];
}

/// It holds no threshold, since a folder may be run again with another.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Verdict {
    ln_b: f64,
    /// Whether each check was passed. One that is newer than the result is missing.
    checks: BTreeMap<Check, bool>,
    /// Those that H1 was set against. There need be none where B is below 1.
    pub rivals: Vec<RivalResult>,
}

impl Verdict {
    pub fn new(comparison: &Comparison, data: DataKind, rivals: Vec<RivalResult>) -> Self {
        let mut verdict = Self { rivals, ..Self::of_fit_alone(comparison, data) };
        verdict.checks.insert(Check::Convergence, comparison.converged);
        verdict.checks.insert(Check::Rivals, verdict.rivals.iter().all(RivalResult::is_beaten));
        if let Some(noise) = verdict.noise_alone().filter(|_| !verdict.fails(Check::Fit)) {
            let is_within = is_within_bound(noise.ln_b, noise.ln_b_err.unwrap_or_default(), data);
            verdict.checks.insert(Check::SnrBound, is_within);
        }
        verdict
    }

    /// With only the two checks of the fit. Version 0.1 made no others, so the results that it stored get this one.
    pub fn of_fit_alone(comparison: &Comparison, data: DataKind) -> Self {
        let ln_b = comparison.ln_b();
        let fits = comparison.best_fit().is_good(data);
        let is_within = !fits || comparison.has_null || is_within_bound(ln_b, comparison.ln_b_error(), data);
        Self { ln_b, checks: [(Check::Fit, fits), (Check::SnrBound, is_within)].into(), rivals: Vec::new() }
    }

    /// It is a rival where H0 has a null.
    fn noise_alone(&self) -> Option<&RivalResult> {
        self.rivals.iter().find(|rival| rival.name == NO_SIGNAL)
    }

    /// At this `threshold` on B.
    pub fn detected(&self, threshold: f64) -> bool {
        self.exceeds(threshold) && self.passes_checks()
    }

    /// Whether B is above `threshold`, which alone is no detection.
    pub fn exceeds(&self, threshold: f64) -> bool {
        self.ln_b > threshold.ln()
    }

    /// Whether there is some signal, even if H1 has the wrong shape for it or is no better than a null: it is above
    /// `threshold` against noise alone, and no noise-only rival does as well.
    pub fn shows_a_signal(&self, threshold: f64) -> bool {
        let ln_b = self.noise_alone().map_or(self.ln_b, |noise| noise.ln_b);
        ln_b > threshold.ln() && !self.fails(Check::Rivals) && !self.fails(Check::SnrBound)
    }

    /// Whether it is preferred to a null that does worse than no signal at all, and is not itself detected against noise alone.
    pub fn is_hollow(&self, threshold: f64) -> bool {
        self.detected(threshold) && !self.shows_a_signal(threshold)
    }

    pub fn passes_checks(&self) -> bool {
        self.checks.values().all(|&passed| passed)
    }

    pub fn fails(&self, check: Check) -> bool {
        self.checks.get(&check) == Some(&false)
    }

    pub fn good_fit(&self) -> bool {
        !self.fails(Check::Fit) && !self.fails(Check::SnrBound)
    }

    /// Whether it was put to every check of today, and set against each of today's `rivals` if its B called for that.
    pub fn is_fully_tested(&self, rivals: &[(&Rival, usize)]) -> bool {
        let has_met = |(rival, _): &(&Rival, usize)| self.rivals.iter().any(|met| met.name == rival.name);
        Check::ALL.iter().all(|check| self.checks.contains_key(check))
            && (!self.exceeds(1.0) || rivals.iter().all(has_met))
    }

    /// Of the rivals that are ahead of H1 or draw with it, the one with the most evidence. One that does about as well and
    /// is listed earlier takes its place, since a later one may win by what it shares with that, and so give the wrong cause.
    pub fn unbeaten_rival(&self) -> Option<&RivalResult> {
        const ABOUT_AS_WELL: f64 = 3.0;
        let unbeaten = || self.rivals.iter().filter(|rival| !rival.is_beaten());
        let best = unbeaten().min_by(|a, b| a.ln_b.total_cmp(&b.ln_b))?;
        unbeaten()
            .find(|rival| rival.standing() == best.standing() && rival.ln_b < best.ln_b + ABOUT_AS_WELL)
            .or(Some(best))
    }
}

/// For a `ln_b` against noise alone, with its standard `error`. See [`Check::SnrBound`].
fn is_within_bound(ln_b: f64, error: f64, data: DataKind) -> bool {
    match data {
        DataKind::Expected { snr } => ln_b.is_nan() || ln_b <= 0.5 * snr * snr + 1.0 + 3.0 * error,
        DataKind::Random => true,
    }
}
