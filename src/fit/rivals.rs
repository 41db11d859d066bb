//! Sets H1 against its [rivals](Rival), in a [contest](super::contest).

use serde::{Deserialize, Serialize};

use super::contest::{Approximate, Contender, Demand, EvidenceSource, FAR, LnZ, settle};
use super::draws::Draws;
use super::place::Place;
use crate::model::{Change, ModelChoice, Rival, Role};
use crate::sampler::Evidence;

/// A gap of fewer standard errors than this is a draw.
const DECISIVE: f64 = 3.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RivalResult {
    pub name: String,
    /// Of H1 against the rival, and its standard error. A result of version 0.2 has none, and no `evidence`.
    pub ln_b: f64,
    #[serde(default)]
    pub ln_b_err: Option<f64>,
    /// The rival's own evidence.
    #[serde(default)]
    pub evidence: Option<LnZ>,
}

/// Where a rival stands against H1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Standing {
    Behind,
    /// So too where its fit failed, and gave NaN.
    Draw,
    Ahead,
}

impl RivalResult {
    pub fn standing(&self) -> Standing {
        let margin = DECISIVE * self.ln_b_err.unwrap_or(0.0);
        match self.ln_b {
            ln_b if ln_b > margin => Standing::Behind,
            ln_b if ln_b < -margin => Standing::Ahead,
            _ => Standing::Draw,
        }
    }

    pub fn is_beaten(&self) -> bool {
        self.standing() == Standing::Behind
    }
}

/// The H1 that rivals are set against.
pub struct Opponent<'a> {
    pub choice: &'a ModelChoice,
    pub evidence: Evidence,
    /// The best fits of its H0 and of itself. The sampler has searched the whole prior for the foregrounds, which a
    /// climb cannot do. So each rival starts with them there, and cannot lose for having missed one.
    pub(super) fits: Vec<Place>,
    /// Whether its noise is a spline or a known shape.
    pub(super) has_curves: bool,
}

impl<'a> Opponent<'a> {
    /// From the posteriors of its H0 and of itself.
    pub fn new(choice: &'a ModelChoice, evidence: Evidence, draws: [&Draws; 2]) -> Self {
        let has_curves = draws[1].hypothesis.noise().as_curves().is_some();
        let fits = draws.map(|draws| Place::of_backgrounds(&draws.hypothesis, &draws.best)).into();
        Self { choice, evidence, fits, has_curves }
    }
}

/// A model that H1 is set against, as the mean of its variants.
pub struct Challenger {
    name: &'static str,
    variants: Vec<Role>,
    /// As [`Rival::is_nested`].
    is_nested: bool,
    has_noise_of_h1: bool,
}

impl Challenger {
    /// From a rival and the number of its variants.
    pub fn of(&(rival, count): &(&Rival, usize)) -> Self {
        let variants = (0..count).map(|variant| Role::Rival { name: rival.name.into(), variant }).collect();
        Self { name: rival.name, variants, is_nested: rival.is_nested, has_noise_of_h1: rival.changes != Change::Noise }
    }

    /// H1 itself without this `foreground`.
    pub fn without(foreground: &'static str) -> Self {
        let variants = vec![Role::Without { foreground: foreground.into() }];
        Self { name: foreground, variants, is_nested: false, has_noise_of_h1: true }
    }
}

/// The `rivals`, each with the number of its variants, against `h1`.
pub fn weigh_rivals<S: EvidenceSource>(
    source: &mut S,
    h1: &Opponent,
    rivals: &[(&Rival, usize)],
    demand: Demand,
) -> Result<Vec<RivalResult>, S::Halt> {
    weigh_challengers(source, h1, &Vec::from_iter(rivals.iter().map(Challenger::of)), demand)
}

pub fn weigh_challengers<S: EvidenceSource>(
    source: &mut S,
    h1: &Opponent,
    rivals: &[Challenger],
    demand: Demand,
) -> Result<Vec<RivalResult>, S::Halt> {
    let mut contest = Contest { rivals, h1, demand, entries: Vec::new() };
    let mut contenders = contest.approximate(source)?;
    settle(source, &mut contenders, demand, |contenders, i| contest.gap(contenders, i))?;
    let result = |r: usize| {
        let evidence = contest.evidence_of(r, &contenders);
        RivalResult {
            name: rivals[r].name.into(),
            ln_b: h1.evidence.ln_z - evidence.ln_z,
            ln_b_err: Some(h1.evidence.error.hypot(evidence.error)),
            evidence: Some(evidence),
        }
    };
    Ok((0..rivals.len()).map(result).collect())
}

/// The rivals of one H1.
struct Contest<'a> {
    rivals: &'a [Challenger],
    h1: &'a Opponent<'a>,
    demand: Demand,
    /// Each contender is a variant of one of those rivals. This is the index of that rival.
    entries: Vec<usize>,
}

impl Contest<'_> {
    /// The last variant of each rival, and then its others, unless they are nested in a last one that has no chance.
    fn approximate<S: EvidenceSource>(&mut self, source: &mut S) -> Result<Vec<Contender>, S::Halt> {
        let offset = self.offset_of_likeness(source)?;
        let mut contenders = Vec::new();
        let mut round: Vec<(usize, usize)> =
            self.rivals.iter().enumerate().map(|(r, rival)| (r, rival.variants.len() - 1)).collect();
        while !round.is_empty() {
            let offset_of = |r: usize| offset.filter(|_| self.rivals[r].has_noise_of_h1);
            let opponent =
                |r: usize| self.demand.may_stop_early.then(|| self.h1.evidence.ln_z - offset_of(r).unwrap_or(0.0));
            let name = |(r, variant): (usize, usize)| self.rivals[r].variants[variant].clone();
            let requests: Vec<_> = round.iter().map(|&entry| self.request(name(entry), opponent(entry.0))).collect();
            let approximations = source.approximate(requests.clone())?;
            let mut others = Vec::new();
            for (((r, variant), request), found) in round.into_iter().zip(requests).zip(approximations) {
                let is_hopeless = self.rivals[r].is_nested && opponent(r).is_some_and(|level| found.ceiling < level);
                if variant + 1 == self.rivals[r].variants.len() && !is_hopeless {
                    others.extend((0..variant).map(|variant| (r, variant)));
                }
                // Without the offset such a value is unknown, and the variant will be integrated.
                let ln_z = found.ln_z + if found.is_of_likeness { offset_of(r).unwrap_or(f64::NAN) } else { 0.0 };
                contenders.push(Contender::new(request.model, found.peak, LnZ::rough(ln_z, self.h1.evidence.ln_z)));
                self.entries.push(r);
            }
            round = others;
        }
        Ok(contenders)
    }

    /// Under a spline or a known shape, the approximation is that of a likeness with another prior on the noise. That
    /// shifts ln Z alike for all models with this noise, so the shift is measured on H1, whose true ln Z is known.
    fn offset_of_likeness<S: EvidenceSource>(&self, source: &mut S) -> Result<Option<f64>, S::Halt> {
        if !(self.h1.has_curves && self.rivals.iter().any(|rival| rival.has_noise_of_h1)) {
            return Ok(None);
        }
        let found = source.approximate(vec![self.request(Role::H1, None)])?.remove(0);
        Ok(Some(self.h1.evidence.ln_z - found.ln_z))
    }

    fn request(&self, role: Role, opponent: Option<f64>) -> Approximate {
        Approximate { model: self.h1.choice.in_role(role), starts: self.h1.fits.clone(), opponent }
    }

    fn variants_of(&self, r: usize, contenders: &[Contender]) -> Vec<LnZ> {
        contenders.iter().zip(&self.entries).filter(|entry| *entry.1 == r).map(|entry| entry.0.evidence).collect()
    }

    fn evidence_of(&self, r: usize, contenders: &[Contender]) -> LnZ {
        LnZ::mean(&self.variants_of(r, contenders), self.rivals[r].variants.len())
    }

    /// How far contender `i` lies behind the best variant of the same rival, plus how far that rival lies from H1.
    /// One that is [`FAR`] behind the best adds nothing to the mean, and is never integrated.
    fn gap(&self, contenders: &[Contender], i: usize) -> f64 {
        let r = self.entries[i];
        let best = self.variants_of(r, contenders).iter().map(|evidence| evidence.ln_z).fold(f64::MIN, f64::max);
        let deficit = best - contenders[i].evidence.ln_z;
        if deficit > FAR {
            f64::INFINITY
        } else {
            deficit + (self.evidence_of(r, contenders).ln_z - self.h1.evidence.ln_z).abs()
        }
    }
}
