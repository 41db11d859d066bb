//! Parallel tempering on a frozen ladder, in independent replicas.

use super::anneal::{Population, Spacing, anneal};
use super::integral::{Block, REPLICAS, Tally};
use super::path::{Path, Walker};
use super::proposal::Proposal;
use super::{SamplerError, Target};
use crate::random::{self, Stream};

const LADDER: Spacing = Spacing { overlap: 0.7, intervals: 4.0 };

pub struct Ladder {
    /// From 0 to 1.
    pub betas: Vec<f64>,
    /// A typical U on each rung. Tallies are taken about it, to keep their digits.
    pub levels: Vec<f64>,
    /// For every rung but the first, which draws from the base.
    proposals: Vec<Proposal>,
    /// By replica, then by rung.
    walkers: Vec<Vec<Walker>>,
    sweeps: usize,
}

impl Ladder {
    /// Adapts a ladder to `path`, starting from `draws` of its base.
    pub fn build<T: Target>(path: &mut Path<T>, draws: Population, stream: &mut Stream) -> Result<Self, SamplerError> {
        let mut ladder = Self {
            betas: vec![0.0],
            levels: vec![0.0],
            proposals: Vec::new(),
            walkers: draws.walkers[..REPLICAS].iter().map(|walker| vec![walker.clone()]).collect(),
            sweeps: 0,
        };
        anneal(path, draws, LADDER, stream, |proposal, population, stream| {
            let walkers = &population.walkers;
            ladder.betas.push(proposal.beta);
            ladder.levels.push(walkers.iter().map(|w| w.excess).sum::<f64>() / walkers.len() as f64);
            ladder.proposals.push(proposal.clone());
            for replica in &mut ladder.walkers {
                replica.push(walkers[random::index(stream, walkers.len())].clone());
            }
        })?;
        // The mean of U under the base may not exist.
        ladder.levels[0] = ladder.levels[1];
        Ok(ladder)
    }

    /// Moves every walker `sweeps` times, and shows each replica's posterior walker to `keep`
    /// after every sweep.
    pub fn run<T: Target>(
        &mut self,
        path: &mut Path<T>,
        sweeps: usize,
        stream: &mut Stream,
        mut keep: impl FnMut(usize, usize, &Walker),
    ) -> Block {
        let rungs = self.betas.len();
        let mut trial = self.walkers[0][0].clone();
        let mut block = vec![vec![Tally::default(); rungs]; REPLICAS];
        for (replica, (walkers, tallies)) in self.walkers.iter_mut().zip(&mut block).enumerate() {
            for sweep in self.sweeps..self.sweeps + sweeps {
                path.redraw(stream, &mut walkers[0]);
                for (walker, proposal) in walkers[1..].iter_mut().zip(&self.proposals) {
                    proposal.step(path, walker, &mut trial, stream);
                }
                // Even and odd pairs in turn, which carries walkers along the ladder without
                // diffusing (Syed et al., "Non-reversible parallel tempering").
                for low in (sweep % 2..rungs - 1).step_by(2) {
                    let gain = walkers[low].excess - walkers[low + 1].excess;
                    if random::accept(stream, (self.betas[low + 1] - self.betas[low]) * gain) {
                        walkers.swap(low, low + 1);
                    }
                }
                for (rung, (tally, walker)) in tallies.iter_mut().zip(&*walkers).enumerate() {
                    let step = self.betas.get(rung + 1).map_or(0.0, |next| next - self.betas[rung]);
                    tally.record(walker.excess - self.levels[rung], step);
                }
                path.carry(&mut walkers[rungs - 1], 1.0);
                keep(replica, sweep, &walkers[rungs - 1]);
            }
        }
        self.sweeps += sweeps;
        block
    }
}
