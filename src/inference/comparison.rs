//! The Bayes factor of noise plus signal against noise alone.

use serde::{Deserialize, Serialize};

use super::fit::Fit;
use super::posterior::Posterior;
use crate::data::Spectra;
use crate::model::Hypothesis;
use crate::random::Stream;
use crate::sampler::{Evidence, Integration, Route, SamplerError};

/// H0, then H1.
pub type Hypotheses = [Hypothesis; 2];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct EvidenceSettings {
    pub route: Route,
    /// The standard error of ln B to reach,
    pub tolerance: f64,
    /// or this fraction of ln B, where that is larger.
    pub relative_tolerance: f64,
    /// Likelihood calls after which one hypothesis gives up.
    pub budget: u64,
}

impl Default for EvidenceSettings {
    fn default() -> Self {
        Self { route: Route::Fitted, tolerance: 0.1, relative_tolerance: 0.01, budget: 50_000_000 }
    }
}

impl EvidenceSettings {
    fn tolerance_at(&self, ln_b: f64) -> f64 {
        self.tolerance.max(self.relative_tolerance * ln_b.abs())
    }
}

/// The knots of two splines have rival arrangements. Near the threshold one start in three misses
/// the best, which costs up to `MODE_GAP` in ln Z. So there are several starts.
fn has_rival_modes(hypothesis: &Hypothesis) -> bool {
    hypothesis.curves.iter().filter(|placed| placed.curve.knots > 0).count() > 1
}

const MODE_GAP: f64 = 3.0;
const STARTS: usize = 4;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Comparison {
    /// Under H0 and H1.
    pub evidences: [Evidence; 2],
    /// Of the best point under H0 and H1.
    pub fits: [Fit; 2],
    /// The error meets the tolerance, and neither evidence is in doubt.
    pub converged: bool,
}

impl Comparison {
    pub fn ln_b(&self) -> f64 {
        self.evidences[1].ln_z - self.evidences[0].ln_z
    }

    pub fn ln_b_by_stepping_stones(&self) -> f64 {
        self.evidences[1].stepping_stones - self.evidences[0].stepping_stones
    }

    /// That of the hypothesis with the lower χ².
    pub fn best_fit(&self) -> Fit {
        self.fits[usize::from(self.fits[1].chi2 < self.fits[0].chi2)]
    }

    pub fn fits_well(&self, expected_data: bool) -> bool {
        self.best_fit().is_good(expected_data)
    }

    pub fn ln_b_error(&self) -> f64 {
        self.evidences[0].error.hypot(self.evidences[1].error)
    }
}

/// A comparison, with the posteriors behind it.
pub struct Inference {
    pub comparison: Comparison,
    /// The θ of highest likelihood under H0 and H1.
    pub best: [Vec<f64>; 2],
    /// θ under H0 and H1, by chain and then by draw.
    pub chains: [Vec<Vec<Vec<f64>>>; 2],
}

/// Integrates both evidences, each on its own stream, until ln B is good enough. Keeps at least
/// `draws` posterior draws in each chain.
pub fn compare(
    hypotheses: &Hypotheses,
    data: &Spectra,
    settings: &EvidenceSettings,
    draws: usize,
    streams: [Stream; 2],
) -> Result<Inference, SamplerError> {
    let start = |h: usize, attempt: usize| {
        let mut stream = streams[h].clone();
        (0..attempt).for_each(|_| stream.jump());
        Integration::start(Posterior::new(&hypotheses[h], data, &mut stream), settings.route, draws, stream)
    };
    let mut runs = [start(0, 0)?, start(1, 0)?];
    let ln_b = runs[1].evidence().ln_z - runs[0].evidence().ln_z;
    if has_rival_modes(&hypotheses[0]) && settings.route == Route::Fitted && settings.tolerance_at(ln_b) < MODE_GAP {
        for (h, run) in runs.iter_mut().enumerate() {
            // A start that misses a mode finds too little evidence, so the highest is kept.
            for attempt in 1..STARTS {
                run.keep_higher(start(h, attempt)?);
            }
            run.measure_afresh()?;
        }
    }
    runs.iter_mut().try_for_each(Integration::complete_draws)?;
    let (evidences, converged) = loop {
        let [h0, h1] = runs.each_ref().map(Integration::evidence);
        let tolerance = settings.tolerance_at(h1.ln_z - h0.ln_z);
        let [h0, h1] = [h0, h1].map(|evidence| evidence.judged_against(tolerance));
        let climbs = runs.each_ref().map(Integration::climb);
        let evidences =
            [(h0, climbs[0]), (h1, climbs[1])].map(|(e, climb)| Evidence { error: e.error.hypot(climb), ..e });
        let precise = evidences[0].error.hypot(evidences[1].error) <= tolerance;
        // A doubt comes first. Otherwise, calls go where each removes the most variance.
        let need = |e: &Evidence| {
            if e.doubt.is_some() {
                f64::MAX
            } else if precise {
                0.0
            } else {
                e.error.powi(2) / e.calls as f64
            }
        };
        let needs = [h0, h1].map(|evidence| if evidence.calls < settings.budget { need(&evidence) } else { 0.0 });
        // No further calls can undo a climb.
        if !needs.iter().any(|&need| need > 0.0) || climbs[0].hypot(climbs[1]) > tolerance {
            break (evidences, precise && h0.doubt.is_none() && h1.doubt.is_none());
        }
        runs[usize::from(needs[1] > needs[0])].extend()?;
    };
    let best = runs.each_mut().map(|run| {
        let x = run.best().to_vec();
        run.target().theta(&x)
    });
    let chains = runs.each_mut().map(|run| {
        let chains: Vec<Vec<Vec<f64>>> = run.chains().map(<[_]>::to_vec).collect();
        chains.iter().map(|chain| chain.iter().map(|x| run.target().theta(x)).collect()).collect()
    });
    let fits = [0, 1].map(|h| Fit::of(&hypotheses[h], data, &best[h]));
    Ok(Inference { comparison: Comparison { evidences, fits, converged }, best, chains })
}
