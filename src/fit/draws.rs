//! The posterior draws of one model.

use super::evidence::{Estimate, probabilities};
use crate::model::{Free, Hypothesis, Node, PlacedPart};
use crate::numerics::chains::Convergence;
use crate::numerics::statistics::quantiles;

/// The ends and the middle of a 90% credible interval.
pub const INTERVAL: [f64; 3] = [0.05, 0.5, 0.95];

pub struct Draws {
    pub hypothesis: Hypothesis,
    /// The θ that fits best.
    pub best: Vec<f64>,
    /// θ, by chain and then by draw.
    pub chains: Vec<Vec<Vec<f64>>>,
    /// Whether independent searches agree on them, and have as many as were asked for; if that was checked.
    pub converged: Option<bool>,
    /// Each number of nodes that was averaged over, with its probability.
    pub nodes: Vec<(usize, f64)>,
}

impl Draws {
    pub fn new(hypothesis: Hypothesis, Estimate { best, chains, posterior_converged, variants, .. }: Estimate) -> Self {
        let nodes = (2..).zip(probabilities(variants.iter().map(|variant| variant.ln_z))).collect();
        Self { hypothesis, best, chains, converged: posterior_converged, nodes }
    }

    /// The places in θ of the backgrounds' parameters that mean the same in every draw. The nodes do not where their number varies.
    pub fn quoted(&self) -> impl Iterator<Item = usize> {
        let varying = self.hypothesis.averaged_part().map(PlacedPart::free_shape).unwrap_or_default();
        (0..self.hypothesis.free.len()).filter(move |place| !varying.contains(place))
    }

    /// About this `count` of the draws, evenly spread.
    pub fn thinned(&self, count: usize) -> impl Iterator<Item = &Vec<f64>> {
        self.draws().step_by(self.draws().count().div_ceil(count).max(1))
    }

    pub fn draws(&self) -> impl Iterator<Item = &Vec<f64>> {
        self.chains.iter().flatten()
    }

    /// The draws of the backgrounds' parameter at this `place` in θ, in its own unit.
    pub fn values(&self, place: usize) -> Vec<f64> {
        self.draws().map(|theta| self.hypothesis.free[place].parameter.scale.restore(theta[place])).collect()
    }

    /// Of the parameter at this `place` in θ.
    pub fn convergence(&self, place: usize) -> Convergence {
        let of_chain = |chain: &Vec<Vec<f64>>| chain.iter().map(|theta| theta[place]).collect();
        Convergence::of(&Vec::from_iter(self.chains.iter().map(of_chain)))
    }

    /// Each free parameter of the backgrounds, with those draws.
    pub fn of_backgrounds(&self) -> impl Iterator<Item = (&Free, Vec<f64>)> {
        self.hypothesis.free.iter().enumerate().map(|(place, free)| (free, self.values(place)))
    }

    /// The parameters that it presses against an edge of their prior, one for each key of the job.
    pub fn pressed(&self) -> Vec<&Free> {
        let is_pressed = |place: usize| {
            let [low, high] = self.hypothesis.ranges[place];
            let [from, median, to] = quantiles(self.draws().map(|theta| theta[place]), INTERVAL);
            // An exponential pile has its median at a quarter of its 90% range from the edge.
            (median - low).min(high - median) < 0.33 * (to - from) && to - from < 0.5 * (high - low)
        };
        // Nobody has chosen the ends of the band as a prior.
        let chosen =
            self.hypothesis.free.iter().enumerate().filter(|(_, free)| free.parameter.node != Some(Node::Place));
        let mut pressed: Vec<&Free> = chosen.filter(|entry| is_pressed(entry.0)).map(|entry| entry.1).collect();
        pressed.dedup_by_key(|free| &free.key);
        pressed
    }
}
