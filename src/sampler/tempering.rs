//! Parallel tempering on a ladder of temperatures, in independent replicas.

use serde::{Deserialize, Serialize};

use super::integral::{REPLICAS, Tally};
use super::path::{Particle, Path};
use super::population::Population;
use super::proposal::Proposal;
use crate::numerics::random::{self, Stream};

#[derive(Serialize, Deserialize)]
pub struct Ladder {
    /// From 0 to 1.
    pub betas: Vec<f64>,
    /// A typical U on each rung. Tallies are taken about it, to keep their digits.
    pub levels: Vec<f64>,
    /// For every rung but the first, which draws from the base. A ladder of one step has none.
    proposals: Vec<Proposal>,
    /// By replica, then by rung.
    particles: Vec<Vec<Particle>>,
    /// Scratch space.
    trial: Particle,
}

impl Ladder {
    /// With only the rung at β = 0, from `draws` of the base.
    pub fn new(draws: &Population) -> Self {
        Self {
            betas: vec![0.0],
            levels: vec![0.0],
            proposals: Vec::new(),
            particles: draws.particles[..REPLICAS].iter().map(|particle| vec![particle.clone()]).collect(),
            trial: draws.particles[0].clone(),
        }
    }

    /// From the base straight to the posterior. Its estimate is that of importance sampling, and its swaps turn the
    /// weighted draws into a chain.
    pub fn of_one_step(draws: &Population, stream: &mut Stream) -> Self {
        let mut ladder = Self::new(draws);
        let particles = draws.resample(1.0, REPLICAS, stream);
        ladder.add_particles(&Population { beta: 1.0, particles, independence: 1.0 }, stream);
        ladder
    }

    pub fn is_one_step(&self) -> bool {
        self.betas.len() == 2
    }

    /// Adds the rung of `proposal`, whose particles start from `population`.
    pub fn add_rung(&mut self, proposal: Proposal, population: &Population, stream: &mut Stream) {
        self.proposals.push(proposal);
        self.add_particles(population, stream);
    }

    fn add_particles(&mut self, Population { beta, particles, .. }: &Population, stream: &mut Stream) {
        self.betas.push(*beta);
        self.levels.push(particles.iter().map(|particle| particle.ln_ratio).sum::<f64>() / particles.len() as f64);
        // The mean of U under the base may not exist.
        self.levels[0] = self.levels[1];
        for replica in &mut self.particles {
            replica.push(particles[random::index(stream, particles.len())].clone());
        }
    }

    /// Moves every particle of `replica` for the sweep with this `number`, and adds them to the
    /// `tallies` of their rungs. Returns the posterior's particle.
    pub fn sweep(
        &mut self,
        replica: usize,
        number: usize,
        tallies: &mut [Tally],
        path: &mut Path,
        stream: &mut Stream,
    ) -> &Particle {
        let particles = &mut self.particles[replica];
        let top = particles.len() - 1;
        path.redraw(stream, &mut particles[0]);
        for (particle, proposal) in particles[1..].iter_mut().zip(&self.proposals) {
            proposal.step(path, particle, &mut self.trial, stream);
            proposal.slide(path, particle, &mut self.trial, stream);
        }
        // This comes before the swaps, which would take the heaviest draws of the base out of its tally.
        for (rung, (tally, particle)) in tallies.iter_mut().zip(&*particles).enumerate() {
            let step = self.betas.get(rung + 1).map_or(0.0, |next| next - self.betas[rung]);
            tally.record(particle.ln_ratio - self.levels[rung], step);
        }
        // Even and odd pairs in turn, which carries particles along the ladder without diffusing
        // (Syed et al. 2022, "Non-reversible parallel tempering").
        for low in (number % top.min(2)..top).step_by(2) {
            let gain = particles[low].ln_ratio - particles[low + 1].ln_ratio;
            if random::accept(stream, (self.betas[low + 1] - self.betas[low]) * gain) {
                particles.swap(low, low + 1);
            }
        }
        path.move_to_rung(&mut particles[top], 1.0);
        &particles[top]
    }
}
