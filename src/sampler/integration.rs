//! One thermodynamic integration, which the caller extends until it is good enough.

use super::anneal::{Effort, Population};
use super::integral::{Block, Evidence, Integral, REPLICAS, merge};
use super::path::Path;
use super::reference;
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
    /// The same after a brief search, which may leave ln Z short by 10, or by a hundredth.
    Hasty,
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
    /// The calls that had been made when the present doubt arose.
    doubted_since: u64,
}

impl<T: Target> Integration<T> {
    /// Adapts to `target`, freezes, and takes a first short measurement. Up to `draws` posterior
    /// draws are kept from each replica.
    pub fn start(target: T, route: Route, draws: usize, mut stream: Stream) -> Result<Self, SamplerError> {
        // A covariance has d²/2 entries to learn, and half the minimum loses a mode that holds a
        // twentieth of the tempered mass about one time in ten.
        let walkers = if route == Route::Hasty { 2048 } else { (8 * target.dimension().pow(2)).clamp(2048, 4096) };
        let effort = Effort { walkers, is_thorough: route != Route::Hasty };
        let mut path = Path::from_prior(target);
        let mut base = match route {
            Route::Prior => Population::from_base(&mut path, effort, walkers, &mut stream),
            Route::Fitted | Route::Hasty => reference::fit(&mut path, effort, &mut stream)?,
        };
        // A short ladder needs no large population to place it.
        let is_short = route != Route::Prior && base.efficiency(1.0) > 0.15;
        if is_short {
            base.effort.walkers /= 4;
            base.walkers.truncate(base.effort.walkers);
        }
        let mut ladder = Ladder::build(&mut path, base, &mut stream)?;
        let mut posterior = Thinned { chains: vec![Vec::new(); REPLICAS], stride: 1, capacity: 2 * draws };
        // The walkers start out short in whatever a poor reference covers worst, and ln Z rises
        // until they have found it. That takes about as long as a stage of the search took.
        let settling = if is_short || route != Route::Fitted { 0 } else { path.calls as usize / 4 };
        let sweeps_per_block = (settling / (5 * REPLICAS * ladder.betas.len())).max(8);
        let blocks: Vec<Block> =
            (0..5).map(|_| posterior.run(&mut ladder, &mut path, sweeps_per_block, &mut stream)).collect();
        let evidence = measure(&ladder, &blocks, &path)?;
        Ok(Self { path, ladder, stream, blocks, sweeps_per_block, posterior, evidence, doubted_since: evidence.calls })
    }

    /// Runs on by 6% to 20%.
    pub fn extend(&mut self) -> Result<(), SamplerError> {
        if self.blocks.len() == MOST_BLOCKS {
            self.blocks = self.blocks.chunks(2).map(merge).collect();
            self.sweeps_per_block *= 2;
        }
        let block = self.posterior.run(&mut self.ladder, &mut self.path, self.sweeps_per_block, &mut self.stream);
        self.blocks.push(block);
        if self.evidence.doubt.is_none() {
            self.doubted_since = self.path.calls;
        }
        self.evidence = measure(&self.ladder, &self.blocks, &self.path)?;
        Ok(())
    }

    /// Whether a doubt has outlasted half as many calls again. A replica has then strayed to a place
    /// that the frozen proposals do not know, and may never come back.
    pub fn is_stuck(&self) -> bool {
        self.evidence.doubt.is_some() && 2 * self.path.calls > 3 * self.doubted_since
    }

    pub fn evidence(&self) -> Evidence {
        self.evidence
    }

    /// The point of highest likelihood that was met.
    pub fn best(&self) -> &[f64] {
        &self.path.best.0
    }

    /// Posterior draws after the burn-in, by replica.
    pub fn chains(&self) -> impl Iterator<Item = &[Vec<f64>]> {
        self.posterior.chains.iter().map(|chain| &chain[chain.len().div_ceil(self.blocks.len())..])
    }

    /// Whether the replicas are yet to have the draws that were asked for, a few sweeps apart.
    pub fn lacks_draws(&self) -> bool {
        self.posterior.capacity > 0 && self.posterior.stride < 2
    }

    pub fn target(&mut self) -> &mut T {
        self.path.target.focus(1.0);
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
