//! Walks a population along a path, by sequential Monte Carlo. This is all adaptation: it places
//! the rungs, fits their proposals and supplies starting points, and measures nothing.

use std::rc::Rc;

use super::clustering::Cloud;
use super::path::{Path, Walker};
use super::proposal::Proposal;
use super::{SamplerError, Target};
use crate::random::{self, Stream};
use crate::simd::{self, Level, dispatch};

/// At each temperature the population is renewed by chains that each leave this many walkers.
const CHAIN_LENGTH: usize = 8;
const MOST_RUNGS: usize = 2000;

/// How hard to look for the posterior.
#[derive(Clone, Copy)]
pub struct Effort {
    /// How many go on from one temperature to the next.
    pub walkers: usize,
    pub is_thorough: bool,
}

/// Walkers at one temperature.
pub struct Population {
    pub beta: f64,
    pub walkers: Vec<Walker>,
    /// The fraction of them that count as independent.
    independence: f64,
    pub effort: Effort,
}

impl Population {
    /// `count` independent draws from the base of `path`.
    pub fn from_base<T: Target>(path: &mut Path<T>, effort: Effort, count: usize, stream: &mut Stream) -> Self {
        Self { beta: 0.0, walkers: path.draws(count, stream), independence: 1.0, effort }
    }

    /// The fraction of walkers inside the prior.
    pub fn support(&self) -> f64 {
        self.walkers.iter().filter(|w| w.excess.is_finite()).count() as f64 / self.walkers.len() as f64
    }

    /// The highest log posterior density among the walkers.
    pub fn peak(&self) -> f64 {
        self.walkers.iter().map(|walker| walker.ln_density(1.0)).fold(f64::MIN, f64::max)
    }

    /// Importance weights toward `beta`, summing to 1.
    fn weights(&self, beta: f64) -> Vec<f64> {
        let highest = self.walkers.iter().map(|w| w.excess).fold(f64::MIN, f64::max);
        let exponents: Vec<f64> =
            self.walkers.iter().map(|w| ((beta - self.beta) * (w.excess - highest)).max(-300.0)).collect();
        let mut weights = vec![0.0; exponents.len()];
        #[allow(clippy::redundant_closure, reason = "only a closure is compiled for the instruction set")]
        let () = dispatch!(Level::new(), simd => simd::map(simd, &exponents, &mut weights, #[inline(always)] |x| simd::exp(x)));
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        weights
    }

    /// The fraction of the population that survives reweighting to `beta`.
    pub fn efficiency(&self, beta: f64) -> f64 {
        self.weights(beta).iter().map(|w| w * w).sum::<f64>().recip() / self.walkers.len() as f64
    }

    /// The population as a sample of p_β.
    pub fn cloud(&self, beta: f64) -> Cloud<'_> {
        let weights = self.weights(beta);
        let effective = self.independence / weights.iter().map(|w| w * w).sum::<f64>();
        // Light walkers are pooled until they weigh as much as one of twice the effective number.
        let mut points = Vec::new();
        let mut pooled = 0.0;
        for (walker, weight) in self.walkers.iter().zip(weights) {
            pooled += weight * 2.0 * effective;
            if pooled >= 1.0 {
                points.push((walker.x.as_slice(), pooled.floor() / (2.0 * effective)));
                pooled = pooled.fract();
            }
        }
        points.extend(points.is_empty().then(|| (self.walkers[0].x.as_slice(), 1.0)));
        Cloud { points, effective }
    }

    /// The highest temperature up to `limit` that leaves the fraction `overlap` of a full population.
    fn next_beta(&self, overlap: f64, limit: f64) -> f64 {
        let wanted = overlap * self.support() * self.effort.walkers as f64 / self.walkers.len() as f64;
        let mut low = 1e-30f64.max(1e-4 * self.beta);
        let mut high = limit - self.beta;
        if self.efficiency(limit) >= wanted || low >= high {
            return limit;
        }
        while high > 1.1 * low {
            let step = (low * high).sqrt();
            if self.efficiency(self.beta + step) >= wanted { low = step } else { high = step }
        }
        self.beta + low
    }

    /// `count` walkers that stand for p_β, by systematic resampling.
    pub fn resample(&self, beta: f64, count: usize, stream: &mut Stream) -> Vec<Walker> {
        let mut chosen = Vec::with_capacity(count);
        let mut credit = random::uniform(stream);
        for (walker, weight) in self.walkers.iter().zip(self.weights(beta)) {
            credit += weight * count as f64;
            while credit >= 1.0 && chosen.len() < count {
                chosen.push(walker.clone());
                credit -= 1.0;
            }
        }
        chosen
    }

    /// A population at the temperature of `proposal`, which adapts on the way.
    pub fn advance<T: Target>(&self, path: &mut Path<T>, proposal: &mut Proposal, stream: &mut Stream) -> Self {
        let mut chains = self.resample(proposal.beta, self.effort.walkers / CHAIN_LENGTH, stream);
        chains.iter_mut().for_each(|walker| path.rebase(walker));
        let most_steps = if self.effort.is_thorough { 24 } else { 4 };
        let mut trial = chains[0].clone();
        let mut walkers = Vec::with_capacity(self.effort.walkers);
        for _ in 0..CHAIN_LENGTH {
            for _ in 0..((0.35 / proposal.mobility()).round() as usize).clamp(1, most_steps) {
                for walker in &mut chains {
                    let outcome = proposal.step(path, walker, &mut trial, stream);
                    proposal.adapt(outcome);
                }
            }
            walkers.extend_from_slice(&chains);
        }
        Self { beta: proposal.beta, walkers, independence: 0.4, effort: self.effort }
    }
}

/// How finely to step along a path.
#[derive(Clone, Copy)]
pub struct Spacing {
    /// The effective fraction of a population that must survive each step.
    pub overlap: f64,
    /// The fewest intervals. Where the overlap allows more, the steps are even in √β.
    pub intervals: f64,
}

/// Takes `population` from the base to the posterior, and shows each rung to `visit`.
pub fn anneal<T: Target>(
    path: &mut Path<T>,
    mut population: Population,
    spacing: Spacing,
    stream: &mut Stream,
    mut visit: impl FnMut(&Proposal, &Population, &mut Stream),
) -> Result<Population, SamplerError> {
    path.check()?;
    if population.support() == 0.0 {
        return Err(SamplerError::NoSupport);
    }
    let mut before = None;
    // How well the base itself would serve as a proposal at the current rung.
    let mut base_efficiency = f64::from(path.reference.is_some());
    for _ in 0..MOST_RUNGS {
        let limit = (population.beta.sqrt() + 1.000_001 / spacing.intervals).powi(2).min(1.0);
        let beta = population.next_beta(spacing.overlap, limit);
        base_efficiency *= population.efficiency(beta);
        population.walkers.iter_mut().for_each(|walker| path.carry(walker, beta));
        let mixture = match &path.reference {
            Some(reference) if base_efficiency > 0.4 => Rc::clone(reference),
            _ => Rc::new(population.cloud(beta).mixture(3)),
        };
        let mut proposal = Proposal::new(beta, mixture, before.as_ref());
        population = population.advance(path, &mut proposal, stream);
        path.check()?;
        tracing::trace!(beta, mobility = proposal.mobility(), calls = path.calls, best = path.best.1, "rung");
        visit(&proposal, &population, stream);
        if beta == 1.0 {
            return Ok(population);
        }
        before = Some(proposal);
    }
    Err(SamplerError::TooFar(MOST_RUNGS))
}
