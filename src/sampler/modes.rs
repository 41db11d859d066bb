//! Finds modes, and the pieces of ridges, by many [climbs](Climb).
//!
//! A narrow or remote mode has no weight while β is low, and by the time that it has, no particle is near. A climb
//! needs no weight: it only has to start on the right slope.
//!
//! Each start is climbed with the latent coordinates at 0. The tops that count are climbed once more, in all coordinates.

use serde::{Deserialize, Serialize};

use super::climb::Climb;
use super::effort::most_learnt;
use super::mixture::Gaussian;
use super::path::Path;
use super::{Outline, OwnMoves};
use crate::numerics::random::{self, Stream};

/// Random starts lie up to this many times as far out as the prior has them.
const SPREAD: f64 = 3.0;
/// The first axes of a climb, as a share of the prior's widths.
const FIRST_AXES: f64 = 0.03;
/// A top with a log mass this far below the largest one's does not count.
const NEGLIGIBLE: f64 = 8.0;

/// A good fit leaves no room for a much higher top. After a poor one, this many times as many hops must fail.
const AFTER_A_POOR_FIT: usize = 4;
/// A hop makes up to this many jumps.
const MOST_JUMPS: usize = 3;

/// Laplace's approximation at a top.
#[derive(Clone, Serialize, Deserialize)]
pub struct Mode {
    pub gaussian: Gaussian,
    /// The log posterior there, and its log mass up to a constant.
    pub height: f64,
    pub ln_mass: f64,
}

#[derive(Serialize, Deserialize)]
pub struct ModeFinder {
    /// The last is under way.
    climbs: Vec<Climb>,
    /// The tops of the first climbs.
    rough: Vec<Climb>,
    /// Those of the second, and the most that one has gained there.
    tops: Option<Vec<Climb>>,
    largest_gain: f64,
    /// The hops since the last that led much higher, and how many are enough.
    hops: usize,
    patience: usize,
}

impl ModeFinder {
    /// From the `best` point so far, from that with each of `hints` in it, from `visited` points and from `count` random places.
    /// If the target has jumps, [hops](Self::hop) stand in for half of those.
    pub fn new(
        best: &[f64],
        hints: &[Gaussian],
        visited: &[Vec<f64>],
        count: usize,
        outline: &Outline,
        stream: &mut Stream,
    ) -> Self {
        let best = &best[..outline.shaped()];
        let at_hint = |hint: &Gaussian| [hint.mean.as_slice(), &best[hint.dimension()..]].concat();
        let Gaussian { mean, factor, .. } = &outline.wide;
        let at_random = |number: usize| {
            let spread = 1.0 + (SPREAD - 1.0) * random::uniform(stream);
            // The ends of a reported parameter's prior are flat, and lead nowhere. Where there are other
            // coordinates, every second start tries only those.
            let keeps_reported = number % 2 == 1 && outline.reported < best.len();
            let coordinate = |i: usize| match i < outline.reported {
                true if keeps_reported => best[i],
                true => mean[i] + factor[(i, i)] * random::normal(stream),
                false => mean[i] + spread * factor[(i, i)] * random::normal(stream),
            };
            (0..best.len()).map(coordinate).collect()
        };
        let patience = if outline.moves > OwnMoves::None { count / 2 } else { 0 };
        let starts = (0..count - patience)
            .map(at_random)
            .chain(visited.iter().map(|x| x[..best.len()].to_vec()))
            .chain(hints.iter().rev().map(at_hint))
            .chain([best.to_vec()]);
        let climbs = starts.map(|start| Climb::new(start, factor * FIRST_AXES)).collect();
        Self { climbs, rough: Vec::new(), tops: None, largest_gain: 0.0, hops: 0, patience }
    }

    /// Takes one step of one climb. After the last it gives the modes that count, the largest first.
    pub fn step(&mut self, path: &mut Path, stream: &mut Stream) -> Option<Vec<Mode>> {
        let Some(mut climb) = self.climbs.pop().or_else(|| self.hop(path, stream)) else {
            self.climbs = self.next_climbs(path.target.outline());
            return self.climbs.is_empty().then(|| self.modes());
        };
        let is_over = climb.step(path);
        let known = self.tops.as_ref().unwrap_or(&self.rough);
        if !climb.height.is_finite() || known.iter().any(|top| climb.has_reached(top)) {
            return None;
        }
        let highest = known.iter().map(|top| top.height).fold(f64::NEG_INFINITY, f64::max);
        if !is_over && climb.ceiling() > highest - NEGLIGIBLE {
            self.climbs.push(climb);
            return None;
        }
        tracing::trace!(height = climb.height, steps = climb.steps, x = ?climb.x.as_slice(), "top");
        match &mut self.tops {
            Some(tops) => {
                self.largest_gain = self.largest_gain.max(climb.gain);
                tops.push(climb);
            }
            None => {
                if climb.height > highest + NEGLIGIBLE {
                    self.hops = 0;
                }
                self.rough.push(climb);
            }
        }
        None
    }

    /// A climb that starts a few jumps from the highest top, until enough of them have failed. That is basin hopping
    /// (Wales and Doye 1997). It keeps what is right about that top, which a random start would have to find again.
    fn hop(&mut self, path: &mut Path, stream: &mut Stream) -> Option<Climb> {
        let outline = path.target.outline();
        let highest = self.rough.iter().max_by(|a, b| a.height.total_cmp(&b.height))?;
        let patience = self.patience * if highest.height < outline.poor_fit { AFTER_A_POOR_FIT } else { 1 };
        if self.tops.is_some() || self.hops >= patience {
            return None;
        }
        self.hops += 1;
        let mut start = highest.x.as_slice().to_vec();
        for _ in 0..=random::index(stream, MOST_JUMPS) {
            path.target.jump(stream, &mut start);
        }
        Some(Climb::new(start, &path.target.outline().wide.factor * FIRST_AXES))
    }

    fn next_climbs(&mut self, outline: &Outline) -> Vec<Climb> {
        self.rough.sort_by(|a, b| a.ln_mass.total_cmp(&b.ln_mass));
        let largest = self.tops.get_or_insert_default().iter().map(|top| top.ln_mass).fold(f64::NEG_INFINITY, f64::max);
        let may_count = |top: &Climb| top.ln_mass + 2.0 * self.largest_gain > largest - NEGLIGIBLE;
        Vec::from_iter(self.rough.pop().filter(may_count).map(|top| top.in_more_coordinates(most_learnt(outline))))
    }

    fn modes(&self) -> Vec<Mode> {
        let mode = |top: &Climb| Mode { gaussian: top.gaussian(), height: top.height, ln_mass: top.ln_mass };
        let mut modes: Vec<Mode> = self.tops.iter().flatten().filter(|top| top.ln_mass.is_finite()).map(mode).collect();
        modes.sort_by(|a, b| b.ln_mass.total_cmp(&a.ln_mass));
        let least = modes.first().map_or(0.0, |largest| largest.ln_mass - NEGLIGIBLE);
        modes.retain(|mode| mode.ln_mass > least);
        modes
    }
}
