//! Finds out whether a data file holds a Galaxy, where the job says nothing of one.
//!
//! H1 under the flexible noise model is weighed with no Galaxy, and with each of a few. The whole file as one segment is
//! enough to tell whether there is any. Its map needs segments.

use super::version_2;
use crate::fit::{Approximate, Contender, Demand, EvidenceSource, LnZ, settle};
use crate::job::Job;
use crate::model::galaxy::USUAL_SKY_UNCERTAINTY;
use crate::model::{FoundGalaxy, ModelChoice, Role};
use crate::study::runner::{Runner, Unfinished};
use crate::task::Dataset;

/// The odds from which a Galaxy is fitted. A fainter one is left to the rivals.
const ODDS: f64 = 30.0;
const CANDIDATES: [FoundGalaxy; 4] = [
    FoundGalaxy::Isotropic,
    FoundGalaxy::MilkyWay { sky_uncertainty: USUAL_SKY_UNCERTAINTY },
    FoundGalaxy::MilkyWay { sky_uncertainty: 0.0 },
    FoundGalaxy::MilkyWay { sky_uncertainty: 0.3 },
];

/// The standard error to which close candidates are weighed. Nearer than that, either will do.
const TOLERANCE: f64 = 0.3;

#[derive(Clone, Copy)]
pub struct GalaxySearch {
    /// The one to fit.
    pub found: Option<FoundGalaxy>,
    /// Of the best candidate against no Galaxy, and its standard error. A result of version 0.2 has none.
    pub ln_b: f64,
    pub error: Option<f64>,
}

/// For the H1 `without` one, on the `whole` data set. Gives that in segments if its Galaxy needs them, and the runner's
/// steps are then on those.
pub fn find(
    job: &Job,
    without: &ModelChoice,
    whole: Dataset,
    runner: &mut Runner,
) -> Result<(Dataset, GalaxySearch), Unfinished> {
    let search = search_among(without, &CANDIDATES[..2], runner)?;
    if search.found.is_none() {
        return Ok((whole, search));
    }
    let in_segments = runner.dataset(job.observation.segment.is_none())?;
    let search = search_among(without, &CANDIDATES, runner)?;
    let has_map = matches!(search.found, Some(FoundGalaxy::MilkyWay { .. }));
    Ok((if has_map { in_segments } else { runner.dataset(false)? }, search))
}

fn search_among(
    without: &ModelChoice,
    candidates: &[FoundGalaxy],
    runner: &mut Runner,
) -> Result<GalaxySearch, Unfinished> {
    let gains: Vec<(f64, Option<f64>)> = match version_2::galaxies(runner, without, candidates)? {
        Some(ln_bs) => ln_bs.into_iter().map(|ln_b| (ln_b, None)).collect(),
        None => {
            let contenders = weigh(without, candidates, runner)?;
            let none = contenders[0].evidence;
            let gain = |Contender { evidence, .. }: &Contender| {
                (evidence.ln_z - none.ln_z, Some(evidence.error.hypot(none.error)))
            };
            contenders[1..].iter().map(gain).collect()
        }
    };
    // A fit that failed, and gave NaN, speaks for no Galaxy.
    let search = |(&galaxy, (ln_b, error)): (&FoundGalaxy, (f64, _))| GalaxySearch {
        found: (ln_b > ODDS.ln()).then_some(galaxy),
        ln_b: ln_b.max(f64::NEG_INFINITY),
        error,
    };
    let best = candidates.iter().zip(gains).map(search).max_by(|a, b| a.ln_b.total_cmp(&b.ln_b));
    Ok(best.expect("there are candidates"))
}

/// The model `without` a Galaxy, and then with each of `candidates`.
fn weigh(without: &ModelChoice, candidates: &[FoundGalaxy], runner: &mut Runner) -> Result<Vec<Contender>, Unfinished> {
    let galaxies = [None].into_iter().chain(candidates.iter().copied().map(Some));
    let name = |galaxy| ModelChoice { galaxy, ..without.clone() }.in_role(Role::H1);
    let requests: Vec<Approximate> = galaxies.map(name).map(Approximate::from_nothing).collect();
    let approximations = runner.approximate(requests.clone())?;
    let best = approximations.iter().map(|found| found.ln_z).fold(f64::MIN, f64::max);
    let mut contenders = Vec::new();
    for (request, found) in requests.into_iter().zip(approximations) {
        contenders.push(Contender::new(request.model, found.peak, LnZ::rough(found.ln_z, best)));
    }
    let gap = |contenders: &[Contender], i: usize| {
        let score = |k: usize| contenders[k].evidence.ln_z + if k == 0 { ODDS.ln() } else { 0.0 };
        (score(i) - (0..contenders.len()).filter(|&k| k != i).map(score).fold(f64::MIN, f64::max)).abs()
    };
    settle(runner, &mut contenders, Demand::to_decide(TOLERANCE), gap)?;
    Ok(contenders)
}
