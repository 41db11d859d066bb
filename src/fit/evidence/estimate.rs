//! The result for one hypothesis, and for one that is the mean of several.

use serde::{Deserialize, Serialize};

use crate::fit::goodness::Fit;
use crate::sampler::Evidence;

/// A variant this far behind the best in ln Z has no say in the checks.
const NEGLIGIBLE: f64 = 7.0;
/// The draws of a variant with less than this probability move no quoted quantile, and need not converge.
pub const RARE: f64 = 0.02;

#[derive(Clone, Serialize, Deserialize)]
pub struct Estimate {
    pub evidence: Evidence,
    /// The θ that fits best, and how well.
    pub best: Vec<f64>,
    pub fit: Fit,
    /// θ, by chain and then by draw.
    pub chains: Vec<Vec<Vec<f64>>>,
    /// Whether independent searches agree on those draws, and have as many as were asked for. Version 0.2 did not check.
    #[serde(default)]
    pub posterior_converged: Option<bool>,
    /// The evidence of each [variant](crate::model::Hypothesis::variants), if there are several.
    #[serde(default)]
    pub variants: Vec<Evidence>,
}

/// The posterior probabilities of models that are equally likely a priori, from the `ln_z` of each.
pub fn probabilities(ln_z: impl Iterator<Item = f64> + Clone) -> Vec<f64> {
    let highest = ln_z.clone().fold(f64::NEG_INFINITY, f64::max);
    let sum: f64 = ln_z.clone().map(|ln_z| (ln_z - highest).exp()).sum();
    ln_z.map(|ln_z| (ln_z - highest).exp() / sum).collect()
}

/// That of a hypothesis whose `variants` are equally likely a priori.
pub fn mean_evidence(variants: &[Evidence]) -> Evidence {
    let best = *variants.iter().max_by(|a, b| a.ln_z.total_cmp(&b.ln_z)).expect("a hypothesis has a variant");
    if variants.len() == 1 {
        return best;
    }
    let ln_mean = |of: fn(&Evidence) -> f64| {
        let sum: f64 = variants.iter().map(|variant| (of(variant) - of(&best)).exp()).sum();
        of(&best) + (sum / variants.len() as f64).ln()
    };
    let shares = probabilities(variants.iter().map(|variant| variant.ln_z));
    let mut counting = variants.iter().filter(|variant| variant.ln_z > best.ln_z - NEGLIGIBLE);
    Evidence {
        ln_z: ln_mean(|variant| variant.ln_z),
        error: variants.iter().zip(shares).map(|(variant, share)| (share * variant.error).powi(2)).sum::<f64>().sqrt(),
        stepping_stones: ln_mean(|variant| variant.stepping_stones),
        failed_check: counting.find_map(|variant| variant.failed_check),
        rungs: best.rungs,
        calls: variants.iter().map(|variant| variant.calls).sum(),
    }
}

impl Estimate {
    /// From those of the variants, with their θ in one layout. Its best fit is that of the most probable.
    pub fn mean(mut estimates: Vec<Self>) -> Self {
        if estimates.len() == 1 {
            return estimates.remove(0);
        }
        let variants: Vec<Evidence> = estimates.iter().map(|estimate| estimate.evidence).collect();
        let shares = probabilities(variants.iter().map(|variant| variant.ln_z));
        let best = (0..shares.len()).max_by(|&a, &b| shares[a].total_cmp(&shares[b])).unwrap_or_default();
        let checked = estimates.iter().filter_map(|estimate| estimate.posterior_converged);
        Self {
            evidence: mean_evidence(&variants),
            posterior_converged: checked.reduce(|a, b| a && b),
            chains: (0..estimates[best].chains.len()).map(|chain| pooled(&estimates, &shares, chain)).collect(),
            variants,
            ..estimates.swap_remove(best)
        }
    }
}

/// The `chain` with this number, in which each of `estimates` has its share, spread evenly from start to end.
fn pooled(estimates: &[Estimate], shares: &[f64], chain: usize) -> Vec<Vec<f64>> {
    let sources: Vec<&Vec<Vec<f64>>> =
        estimates.iter().map(|estimate| &estimate.chains[chain % estimate.chains.len()]).collect();
    let lengths = sources.iter().zip(shares).filter(|(_, share)| **share >= RARE);
    let length = lengths.map(|(source, share)| source.len() as f64 / share).fold(f64::MAX, f64::min);
    let mut draws: Vec<(f64, &Vec<f64>)> = Vec::new();
    for (source, share) in sources.into_iter().zip(shares) {
        let count = (share * length).round();
        let places = (0..count as usize).map(|i| (i as f64 + 0.5) / count);
        draws.extend(places.map(|place| (place, &source[(place * source.len() as f64) as usize])));
    }
    draws.sort_by(|a, b| a.0.total_cmp(&b.0));
    draws.into_iter().map(|(_, theta)| theta.clone()).collect()
}
