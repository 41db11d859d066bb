//! One search for the posterior: seed, test, adapt. It ends in a frozen ladder, on which ln Z can be measured.

use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::anneal::Annealing;
use super::effort::{CALLS_PER_STEP, Effort, Pace, most_learnt};
use super::modes::{Mode, ModeFinder};
use super::path::{Particle, Path};
use super::perturbed::PerturbedFits;
use super::population::Population;
use super::tempering::Ladder;
use super::{Gaussian, Outline, OwnMoves, SamplerError, reference};
use crate::numerics::random::Stream;

/// The [overlap](Pace::overlap) of the rungs that are measured.
const OF_RUNGS: f64 = 0.7;
/// The draws of a test reach as far along the path as this share of them is effective.
const WITHIN_REACH: f64 = 0.4;
/// A reference needs no further fit if this share of its draws is effective.
const GOOD: f64 = 0.3;
/// With this share, weighted draws are a sample of the posterior, and the path can be one step.
const USABLE: f64 = 0.1;
/// A thorough search anneals until this share of its particles is effective in the posterior.
const NEARLY_ALL: f64 = 0.75;
/// Weights with a Pareto k above this have so heavy a tail that their mean is unreliable (Vehtari et al. 2024).
const HEAVY_TAIL: f64 = 0.7;
/// A fit has improved the reference if its draws reach this many times as far along the path.
const PROGRESS: f64 = 1.2;
const MOST_FITS: usize = 8;
/// The most where a target [mixes itself](OwnMoves::Throughout), since no mixture will come near it.
const MOST_ROUGH_FITS: usize = 2;
/// So many [perturbed fits](PerturbedFits) take about as long as any other step.
const FITS_PER_STEP: usize = 8;
/// After so many, the sample has doubled twice.
const FITS_OF_MANY: usize = 4;
/// The weight of the climbs' modes in a reference: when they are all that is known of the posterior, and beside a sample of it.
const OF_MODES: [f64; 2] = [0.75, 0.2];

#[derive(Serialize, Deserialize)]
pub struct Search {
    effort: Effort,
    /// That of its next test and annealing, which rises after each poor fit.
    size: usize,
    stage: Stage,
    /// Of the reference, so far.
    fits: usize,
    /// The furthest β that the draws of a test have reached, and how many fits have not gone further.
    reach: f64,
    setbacks: usize,
    /// There are none until the climbs are made.
    modes: Option<Vec<Mode>>,
    /// For the climbs to start from: the target's hints, and a few particles of each temperature.
    hints: Vec<Gaussian>,
    visited: Vec<Vec<f64>>,
    /// Whether all signs so far are of one plain mode.
    is_plain: bool,
    /// Whether it began with the findings of others.
    is_pooled: bool,
}

#[derive(Serialize, Deserialize)]
enum Stage {
    /// A thorough search of ridges begins here.
    Seeding(PerturbedFits),
    /// Draws from the base.
    Testing(Vec<Particle>),
    Annealing(Box<Annealing>),
    /// With what the annealing has reached.
    Climbing(Population, Box<ModeFinder>),
    PlacingRungs(Box<Annealing>, Box<Ladder>),
}

/// The end of a search.
pub struct Found {
    pub ladder: Ladder,
    /// Whether the posterior is one plain mode, which a second search would only find again.
    pub is_plain: bool,
}

impl Search {
    /// From nothing. Its first reference is as wide as the prior, unless fits can map the ridges first.
    ///
    /// Particles that start at a mode stay there, and miss the far end of a ridge. So where there may be more to find,
    /// the target's hints wait for the climbs.
    pub fn fresh(path: &mut Path, effort: Effort, stream: &mut Stream) -> Self {
        let hints = path.target.hints(stream);
        let outline @ &Outline { may_hide_modes, may_have_ridges, reported, .. } = path.target.outline();
        *path.reference = Some(Rc::new(reference::first(outline, if may_hide_modes { &[] } else { &hints })));
        let has_fits =
            may_have_ridges && effort > Effort::BRIEF && path.target.residuals(&vec![0.0; reported]).is_some();
        let stage = if has_fits { Stage::Seeding(PerturbedFits::new(&hints)) } else { Stage::Testing(Vec::new()) };
        Self {
            modes: None,
            is_plain: !may_hide_modes,
            is_pooled: false,
            hints,
            stage,
            ..Self::on_its_base(path, effort)
        }
    }

    /// From the reference that `path` has. If that is the prior, it only places the rungs.
    pub fn on_its_base(path: &Path, effort: Effort) -> Self {
        let size = effort.particles(path.target.outline());
        Self {
            effort,
            size,
            stage: Stage::Testing(Vec::new()),
            fits: 0,
            reach: 0.0,
            setbacks: 0,
            modes: Some(Vec::new()),
            hints: Vec::new(),
            visited: Vec::new(),
            is_plain: false,
            is_pooled: true,
        }
    }

    pub fn step(&mut self, path: &mut Path, stream: &mut Stream) -> Result<Option<Found>, SamplerError> {
        self.stage = match std::mem::replace(&mut self.stage, Stage::Testing(Vec::new())) {
            Stage::Seeding(mut fits) if fits.count() < self.size => {
                (0..FITS_PER_STEP).for_each(|_| fits.add(path, stream));
                Stage::Seeding(fits)
            }
            Stage::Seeding(fits) => match fits.sample() {
                Some(sample) => {
                    self.visit(&sample, self.effort.climbs(path.target.outline()) / 2, stream);
                    self.climb(sample, path, stream)
                }
                None => Stage::Testing(Vec::new()),
            },
            Stage::Testing(mut draws) if draws.len() < self.size => {
                draws.extend(path.draws(CALLS_PER_STEP, stream));
                Stage::Testing(draws)
            }
            // Behind a well-measured foreground, all draws as wide as the prior may ask for noise that it excludes.
            Stage::Testing(draws) if self.withholds_hints(path) && draws.iter().all(|draw| !draw.is_inside()) => {
                *path.reference = Some(Rc::new(reference::first(path.target.outline(), &self.hints)));
                Stage::Testing(Vec::new())
            }
            Stage::Testing(draws) => {
                let draws = Population::of_draws(draws);
                match self.test(&draws, path) {
                    Verdict::Adapt => {
                        let pace = self.effort.pace(self.size, path.target.outline());
                        Stage::Annealing(Box::new(Annealing::new(path, draws, pace, None)?))
                    }
                    Verdict::OneStep => {
                        return Ok(Some(Found {
                            ladder: Ladder::of_one_step(&draws, stream),
                            is_plain: self.is_plain,
                        }));
                    }
                    Verdict::Rungs => {
                        let ladder = Box::new(Ladder::new(&draws));
                        Stage::PlacingRungs(self.for_rungs(draws, path)?, ladder)
                    }
                }
            }
            Stage::Annealing(annealing) if self.is_far_enough(&annealing, path.target.outline()) => {
                let sample = annealing.population;
                self.is_plain &= has_arrived(&sample);
                if self.modes.is_none() && (!self.is_plain || path.is_strained()) {
                    self.climb(sample, path, stream)
                } else {
                    self.fit(&sample, OF_MODES[1], path)
                }
            }
            Stage::Annealing(mut annealing) => {
                annealing.step(path, stream)?;
                if annealing.is_at_rest() && self.modes.is_none() {
                    self.visit(&annealing.population, self.effort.climbs_per_temperature(), stream);
                }
                Stage::Annealing(annealing)
            }
            Stage::Climbing(sample, mut climbs) => match climbs.step(path, stream) {
                None => Stage::Climbing(sample, climbs),
                Some(modes) => {
                    let largest = modes.first().map_or(f64::NEG_INFINITY, |mode| mode.height);
                    self.is_plain &=
                        largest < sample.highest().ln_density(1.0) + path.target.outline().dimension as f64;
                    self.modes = Some(modes);
                    self.fit(&sample, OF_MODES[usize::from(has_arrived(&sample))], path)
                }
            },
            Stage::PlacingRungs(mut annealing, mut ladder) => {
                annealing.step(path, stream)?;
                if let Some(proposal) = annealing.proposal.as_ref().filter(|_| annealing.is_at_rest()) {
                    ladder.add_rung(proposal.clone(), &annealing.population, stream);
                    if proposal.beta == 1.0 {
                        return Ok(Some(Found { ladder: *ladder, is_plain: false }));
                    }
                }
                Stage::PlacingRungs(annealing, ladder)
            }
        };
        Ok(None)
    }

    /// Whether it has hints, and its reference is still the wide component alone.
    fn withholds_hints(&self, path: &Path) -> bool {
        !self.hints.is_empty() && path.reference.as_ref().is_some_and(|reference| reference.components().len() == 1)
    }

    /// Keeps so many particles of `population`, for the climbs.
    fn visit(&mut self, population: &Population, count: usize, stream: &mut Stream) {
        let some = population.resample(population.beta, count, stream);
        self.visited.extend(some.into_iter().map(|particle| particle.x));
    }

    /// Begins the climbs, whose modes will join those of `sample`.
    fn climb(&mut self, sample: Population, path: &Path, stream: &mut Stream) -> Stage {
        let outline = path.target.outline();
        let visited = std::mem::take(&mut self.visited);
        let count = self.effort.climbs(outline);
        let climbs = ModeFinder::new(&sample.highest().x, &self.hints, &visited, count, outline, stream);
        Stage::Climbing(sample, Box::new(climbs))
    }

    /// Judges the base by `draws` from it.
    fn test(&mut self, draws: &Population, path: &Path) -> Verdict {
        let Some(reference) = &path.reference else { return Verdict::Rungs };
        let share = draws.effective_share(1.0);
        let reach = draws.next_beta(WITHIN_REACH);
        let k = draws.pareto_k();
        tracing::trace!(share, reach, k, draws = draws.particles.len(), calls = path.record.calls, "test");
        self.setbacks += usize::from(reach < PROGRESS * self.reach);
        self.reach = self.reach.max(reach);
        // The first reference of a search knows nothing of a signal's tails, however good it looks.
        let outline @ &Outline { may_hide_modes, may_have_ridges, reported, .. } = path.target.outline();
        // Where latent coordinates are too many to fit, a small sample hides much of those tails too.
        let fewest_fits = if reported == 0 {
            0
        } else if most_learnt(outline) < outline.dimension {
            FITS_OF_MANY
        } else {
            1
        };
        let mixes_itself = outline.moves == OwnMoves::Throughout;
        // There a pooled reference holds what long chains have found, and a short annealing would lose that again.
        let most_fits = match mixes_itself {
            true if self.is_pooled => 0,
            true => MOST_ROUGH_FITS,
            false => MOST_FITS,
        };
        if self.modes.is_none() && (may_hide_modes || self.fits < fewest_fits) {
            Verdict::Adapt
        } else if share > GOOD {
            Verdict::OneStep
        } else if self.setbacks <= self.effort.patience(outline, !reference.strays().is_empty())
            && self.fits < most_fits
        {
            Verdict::Adapt
        } else if share > USABLE && k < HEAVY_TAIL && !may_have_ridges && !mixes_itself {
            // On a ridge or among nodes, so low a share hides parts that no draw has reached, and only the moves of rungs find those.
            Verdict::OneStep
        } else {
            Verdict::Rungs
        }
    }

    /// The annealing whose temperatures become the rungs.
    fn for_rungs(&self, draws: Population, path: &Path) -> Result<Box<Annealing>, SamplerError> {
        let outline = path.target.outline();
        let particles = if self.effort.is_thorough(outline) { self.size } else { self.effort.particles(outline) };
        let pace = Pace { overlap: OF_RUNGS, most_particles: particles, ..self.effort.pace(particles, outline) };
        Annealing::new(path, draws, pace, path.reference.is_some().then(|| self.effort.rungs())).map(Box::new)
    }

    fn is_far_enough(&self, annealing: &Annealing, outline: &Outline) -> bool {
        let Annealing { population, temperatures, .. } = annealing;
        let is_there = || match self.effort.is_thorough(outline) {
            true => population.effective_share(1.0) > NEARLY_ALL,
            false => has_arrived(population),
        };
        annealing.is_at_rest() && (*temperatures == self.effort.temperatures(outline) || is_there())
    }

    /// Makes a new reference from `sample`, and begins its test.
    fn fit(&mut self, sample: &Population, of_modes: f64, path: &mut Path) -> Stage {
        let beta = if has_arrived(sample) { 1.0 } else { sample.beta };
        let modes = self.modes.as_deref().unwrap_or_default();
        *path.reference =
            Some(Rc::new(reference::fitted(&sample.weighted(beta), modes, of_modes, path.target.outline())));
        self.size = self.size.max(sample.particles.len());
        if self.fits > 0 {
            self.size = (2 * self.size).min(self.effort.doubled().doubled().particles(path.target.outline()));
        }
        self.fits += 1;
        Stage::Testing(Vec::new())
    }
}

enum Verdict {
    Adapt,
    /// The path from this base is so short that it needs no rung between its ends. That is importance sampling.
    OneStep,
    /// It needs rungs, and further fits would not change that.
    Rungs,
}

/// Whether, with its weights, it is a sample of the posterior.
fn has_arrived(population: &Population) -> bool {
    population.effective_share(1.0) * population.independence > 1.5 * USABLE
}
