//! One thermodynamic integration, which the caller extends until it is good enough.

use super::anneal::Population;
use super::integral::{Block, Evidence, Integral, REPLICAS, merge};
use super::path::Path;
use super::reference::{self, Fitted};
use super::tempering::Ladder;
use super::{SamplerError, Target};
use crate::random::Stream;

/// Where the path starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// At the prior, as in the paper.
    Prior,
    /// At a normalised reference fitted to the posterior. The same integral, but far shorter.
    Fitted,
}

/// Blocks are merged in pairs when there are this many.
const MOST_BLOCKS: usize = 16;

pub struct Integration<T> {
    path: Path<T>,
    ladder: Ladder,
    stream: Stream,
    blocks: Vec<Block>,
    sweeps_per_block: usize,
    posterior: Thinned,
    evidence: Evidence,
    first_best: Option<f64>,
}

impl<T: Target> Integration<T> {
    /// Adapts to `target`, freezes, and takes a first short measurement. Up to `draws` posterior
    /// draws are kept from each replica.
    pub fn start(target: T, route: Route, draws: usize, mut stream: Stream) -> Result<Self, SamplerError> {
        // A covariance has d²/2 entries to learn, and half the minimum loses a mode that holds a
        // twentieth of the tempered mass about one time in ten.
        let size = (8 * target.dimension().pow(2)).clamp(2048, 8192);
        let mut path = Path::from_prior(target);
        let Fitted { draws: base, first_best } = match route {
            Route::Prior => Fitted { draws: Population::from_base(&mut path, size, &mut stream), first_best: None },
            Route::Fitted => reference::fit(&mut path, size, &mut stream)?,
        };
        let mut ladder = Ladder::build(&mut path, base, &mut stream)?;
        let mut posterior = Thinned { chains: vec![Vec::new(); REPLICAS], stride: 1, capacity: 2 * draws };
        let sweeps_per_block = 8;
        let blocks: Vec<Block> =
            (0..5).map(|_| posterior.run(&mut ladder, &mut path, sweeps_per_block, &mut stream)).collect();
        let evidence = measure(&ladder, &blocks, &path)?;
        Ok(Self { path, ladder, stream, blocks, sweeps_per_block, posterior, evidence, first_best })
    }

    /// Goes on as whichever of the two runs has found more evidence, with the calls of both.
    pub fn keep_higher(&mut self, other: Self) {
        let calls = self.path.calls + other.path.calls;
        if other.evidence.ln_z > self.evidence.ln_z {
            *self = other;
        }
        self.path.calls = calls;
    }

    /// Takes all that was measured as burn-in. A run that was chosen for its result needs that.
    pub fn measure_afresh(&mut self) -> Result<(), SamplerError> {
        self.blocks = vec![merge(&self.blocks)];
        for _ in 0..3 {
            self.blocks.push(self.posterior.run(
                &mut self.ladder,
                &mut self.path,
                self.sweeps_per_block,
                &mut self.stream,
            ));
        }
        self.extend()
    }

    /// Runs on by 6% to 20%.
    pub fn extend(&mut self) -> Result<(), SamplerError> {
        if self.blocks.len() == MOST_BLOCKS {
            self.blocks = self.blocks.chunks(2).map(merge).collect();
            self.sweeps_per_block *= 2;
        }
        let block = self.posterior.run(&mut self.ladder, &mut self.path, self.sweeps_per_block, &mut self.stream);
        self.blocks.push(block);
        self.evidence = measure(&self.ladder, &self.blocks, &self.path)?;
        Ok(())
    }

    pub fn evidence(&self) -> Evidence {
        self.evidence
    }

    /// By how much the best ln L has risen since the posterior seemed to be reached, beyond what
    /// chance gives. The walkers are then still crawling along a ridge, and ln Z is at least that
    /// uncertain, however well the replicas agree.
    pub fn climb(&self) -> f64 {
        let by_chance = 0.5 * self.path.target.dimension() as f64;
        self.first_best.map_or(0.0, |first| (self.path.best.1 - first - by_chance).max(0.0))
    }

    /// The point of highest likelihood that was met.
    pub fn best(&self) -> &[f64] {
        &self.path.best.0
    }

    /// Posterior draws after the burn-in, by replica.
    pub fn chains(&self) -> impl Iterator<Item = &[Vec<f64>]> {
        self.posterior.chains.iter().map(|chain| &chain[chain.len().div_ceil(self.blocks.len())..])
    }

    /// Runs on until each replica has the draws that were asked for, a few sweeps apart.
    pub fn complete_draws(&mut self) -> Result<(), SamplerError> {
        while self.posterior.capacity > 0 && self.posterior.stride < 2 {
            self.extend()?;
        }
        Ok(())
    }

    pub fn target(&mut self) -> &mut T {
        &mut self.path.target
    }
}

/// The first block is the burn-in, which so grows with the run.
fn measure<T: Target>(ladder: &Ladder, blocks: &[Block], path: &Path<T>) -> Result<Evidence, SamplerError> {
    path.check()?;
    Ok(Integral { betas: &ladder.betas, levels: &ladder.levels }.evidence(&blocks[1..], path.calls))
}

/// Posterior draws, thinned by half whenever they outgrow their room.
struct Thinned {
    chains: Vec<Vec<Vec<f64>>>,
    stride: usize,
    capacity: usize,
}

impl Thinned {
    fn run<T: Target>(&mut self, ladder: &mut Ladder, path: &mut Path<T>, sweeps: usize, stream: &mut Stream) -> Block {
        let block = ladder.run(path, sweeps, stream, |replica, sweep, walker| {
            if self.capacity > 0 && sweep % self.stride == 0 {
                self.chains[replica].push(walker.x.clone());
            }
        });
        // A third of the room is slack, so that what is left after halving outlasts the burn-in.
        while 2 * self.chains[0].len() > 3 * self.capacity {
            for chain in &mut self.chains {
                *chain = chain.drain(..).step_by(2).collect();
            }
            self.stride *= 2;
        }
        block
    }
}
