//! How hard a search looks. One number sets all of its sizes.

use serde::{Deserialize, Serialize};

use super::{Outline, OwnMoves};

/// The particles of the smallest search, and of the largest.
const FEWEST_PARTICLES: usize = 512;
const MOST_PARTICLES: usize = 16_384;
/// Of no more coordinates than this can a sample determine the covariance.
const MOST_LEARNT: usize = 48;
/// A step of the sampler takes about this many likelihood calls, so that a task can stop soon after it is told to.
pub const CALLS_PER_STEP: usize = 512;

/// Each level doubles the particles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Effort(u32);

/// How a population is led from one temperature to the next.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Pace {
    /// The effective share of a population that must survive each rise in β.
    pub overlap: f64,
    /// Where moves are sluggish the particles double, up to the second number, so that the next proposal can be finer.
    pub particles: usize,
    pub most_particles: usize,
    /// Between two particles that it leaves, a chain forgets its past this many times over, but makes at most so many moves.
    pub forgotten: f64,
    pub moves: usize,
}

impl Effort {
    /// It is enough for one plain mode.
    pub const BRIEF: Self = Self(0);
    /// That of the path from the prior, which has no fitted reference to make up for a small population.
    pub const FROM_THE_PRIOR: Self = Self(2);
    const HIGHEST: Self = Self((MOST_PARTICLES / FEWEST_PARTICLES).ilog2());

    /// The next to try, which has at least about as many particles as effective `draws` are wanted.
    pub fn raised(self, draws: usize) -> Self {
        let for_draws = Self(draws.div_ceil(FEWEST_PARTICLES).next_power_of_two().ilog2());
        self.doubled().max(for_draws).min(Self::HIGHEST)
    }

    pub fn doubled(self) -> Self {
        Self(self.0 + 1).min(Self::HIGHEST)
    }

    /// Whether a search must keep every thin arm and ridge of a posterior on its way there. A target's own moves find
    /// them again.
    pub fn is_thorough(self, outline: &Outline) -> bool {
        self > Self::BRIEF && outline.may_hide_modes && outline.moves < OwnMoves::Throughout
    }

    /// A covariance in d coordinates has d²/2 entries to learn. Every piece of a ridge needs particles enough for a bend.
    pub fn particles(self, outline: &Outline) -> usize {
        let learnt = if outline.may_hide_modes { most_learnt(outline) } else { outline.shaped() };
        let of_level = FEWEST_PARTICLES << (self.0 + u32::from(outline.may_hide_modes && outline.reported > 2));
        (4 * learnt.pow(2)).next_multiple_of(FEWEST_PARTICLES).max(of_level).min(MOST_PARTICLES)
    }

    /// For a population of so many `particles`.
    ///
    /// A proposal is fitted to the particles that it then moves. Unless they move several times, each fit is a little
    /// narrower than the one before, and what is thin gets lost.
    pub fn pace(self, particles: usize, outline: &Outline) -> Pace {
        let moves = 4 * (1 + self.0 as usize);
        if self.is_thorough(outline) {
            let most_particles = self.doubled().doubled().particles(outline);
            Pace { overlap: 0.6, particles, most_particles, forgotten: 1.5, moves: moves + 4 }
        } else {
            Pace { overlap: 0.4, particles, most_particles: particles, forgotten: 0.35 * f64::from(1 + self.0), moves }
        }
    }

    /// The most temperatures of one annealing. A posterior that lies further off is left to the climbs.
    pub fn temperatures(self, outline: &Outline) -> usize {
        (if outline.may_hide_modes { 24 } else { 8 }) << (2 * self.0)
    }

    /// The most rungs of a fitted path. The last then spans all that is left, and its error shows that.
    pub fn rungs(self) -> usize {
        16 << self.0
    }

    /// From random places. The ways to arrange knots grow quickly with their number.
    pub fn climbs(self, outline: &Outline) -> usize {
        let knots = outline.shaped() - outline.reported;
        (2 * knots.pow(2)).max(32 * (1 + self.0 as usize))
    }

    /// From the particles of each temperature.
    pub fn climbs_per_temperature(self) -> usize {
        2 * (1 + self.0 as usize)
    }

    /// How many fits may fail to improve the reference. Stray coordinates show only by degrees, as the samples grow.
    /// Those of a thorough search are large from the start.
    pub fn patience(self, outline: &Outline, has_strays: bool) -> usize {
        self.0 as usize + 2 * usize::from(has_strays && !self.is_thorough(outline))
    }
}

/// The most coordinates whose posterior is fitted. The latent ones are among them, unless there are too many.
pub fn most_learnt(outline: &Outline) -> usize {
    if outline.dimension <= MOST_LEARNT { outline.dimension } else { outline.shaped() }
}
