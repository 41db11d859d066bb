//! The Bayes factor of noise plus signal against noise alone.

use serde::{Deserialize, Serialize};

use super::fit::Fit;
use super::posterior::Posterior;
use crate::data::Spectra;
use crate::model::Hypothesis;
use crate::random::Stream;
use crate::sampler::{Evidence, Integration, Repeats, Route, SamplerError};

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
    fn tolerance_for(&self, [h0, h1]: &[Repeats<Posterior>; 2]) -> f64 {
        let ln_b = h1.evidence(0.0).ln_z - h0.evidence(0.0).ln_z;
        self.tolerance.max(self.relative_tolerance * ln_b.abs())
    }
}

/// A tolerance within which a hasty search is good enough.
const LAX: f64 = 10.0;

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
    let mut runs = start(hypotheses, data, settings, draws, streams)?;
    let (evidences, converged) = loop {
        let tolerance = settings.tolerance_for(&runs);
        let [h0, h1] = runs.each_ref().map(|run| run.evidence(tolerance));
        let precise = h0.error.hypot(h1.error) <= tolerance;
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
        if needs.iter().any(|&need| need > 0.0) {
            runs[usize::from(needs[1] > needs[0])].extend(tolerance)?;
        } else if let Some(run) = runs.iter_mut().map(Repeats::highest).find(|run| run.lacks_draws()) {
            while run.lacks_draws() {
                run.extend()?;
            }
        } else {
            break ([h0, h1], precise && h0.doubt.is_none() && h1.doubt.is_none());
        }
    };
    let mut runs = runs.each_mut().map(Repeats::highest);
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

/// The first integrations of both hypotheses. With two splines each is done twice, as their
/// posterior has rival modes.
fn start<'a>(
    hypotheses: &'a Hypotheses,
    data: &'a Spectra,
    settings: &EvidenceSettings,
    draws: usize,
    streams: [Stream; 2],
) -> Result<[Repeats<'a, Posterior>; 2], SamplerError> {
    let start = |h: usize, route| {
        let mut next = streams[h].clone();
        Repeats::new(move || {
            let mut stream = next.clone();
            next.jump();
            Integration::start(Posterior::new(&hypotheses[h], data, &mut stream), route, draws, stream)
        })
    };
    let both = |route| Ok([start(0, route)?, start(1, route)?]);
    if hypotheses[0].second_spline().is_none() {
        return both(settings.route);
    }
    // Under a loud signal H0 has long ridges, and nobody needs the digits that lie at their ends.
    let mut runs = both(if settings.route == Route::Fitted { Route::Hasty } else { settings.route })?;
    if settings.route == Route::Fitted && settings.tolerance_for(&runs) < LAX {
        let hasty = std::mem::replace(&mut runs, both(Route::Fitted)?);
        runs.iter_mut().zip(hasty).for_each(|(run, hasty)| run.wasted = hasty.evidence(0.0).calls);
    }
    runs.iter_mut().try_for_each(Repeats::repeat)?;
    Ok(runs)
}
