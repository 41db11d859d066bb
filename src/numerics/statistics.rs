//! Small statistics for summing up results.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

/// The values below which these `fractions` of `values` lie.
pub fn quantiles<const N: usize>(values: impl IntoIterator<Item = f64>, fractions: [f64; N]) -> [f64; N] {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    fractions.map(|fraction| values.get((fraction * values.len() as f64) as usize).copied().unwrap_or(f64::NAN))
}

/// The two of `places`, which are in order, at which the sum of their `weights` reaches 10% and 90% of its total.
pub fn middle_range(places: &[f64], weights: &[f64]) -> [f64; 2] {
    let total: f64 = weights.iter().sum();
    [0.1, 0.9].map(|share| {
        let mut sum = 0.0;
        let reaches = |weight: &f64| {
            sum += weight;
            sum / total >= share
        };
        places[weights.iter().position(reaches).unwrap_or(0)]
    })
}

/// The mean and the standard deviation.
pub fn moments(values: &[f64]) -> [f64; 2] {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    [mean, (values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt()]
}

/// The standard normal number below which the `share` of that distribution lies, to 5e-4 (Abramowitz and Stegun 26.2.23).
pub fn normal_quantile(share: f64) -> f64 {
    let t = (-2.0 * share.min(1.0 - share).ln()).sqrt();
    let correction =
        (2.515517 + t * (0.802853 + t * 0.010328)) / (1.0 + t * (1.432788 + t * (0.189269 + t * 0.001308)));
    (t - correction).copysign(share - 0.5)
}

/// The same to 1e-9, by one step of Halley's method from there.
pub fn exact_normal_quantile(share: f64) -> f64 {
    let tail = share.min(1.0 - share);
    let x = normal_quantile(tail);
    let step = (0.5 * libm::erfc(-x * FRAC_1_SQRT_2) - tail) * TAU.sqrt() * (0.5 * x * x).exp();
    (x - step / (1.0 + 0.5 * x * step)).copysign(share - 0.5)
}

/// The shape k of the generalised Pareto distribution that fits the largest `weights`. They have moments of order below 1/k.
///
/// The tail is that of Vehtari et al., JMLR 25 (2024) 72, and the fit that of Zhang and Stephens, Technometrics 51 (2009) 316.
pub fn pareto_k(mut weights: Vec<f64>) -> f64 {
    weights.sort_by(f64::total_cmp);
    let n = (0.2 * weights.len() as f64).min(3.0 * (weights.len() as f64).sqrt()) as usize;
    let threshold = weights[weights.len() - n - 1];
    let excesses: Vec<f64> = weights[weights.len() - n..].iter().map(|weight| weight - threshold).collect();
    let k_of = |b: f64| excesses.iter().map(|x| (-b * x).ln_1p()).sum::<f64>() / n as f64;
    let nodes = 30 + n.isqrt();
    let node =
        |j: usize| 1.0 / excesses[n - 1] + (1.0 - (nodes as f64 / (j as f64 + 0.5)).sqrt()) / (3.0 * excesses[n / 4]);
    let with_ln_likelihood = |b: f64| {
        let k = k_of(b);
        (b, n as f64 * ((-b / k).ln() - k - 1.0))
    };
    let grid: Vec<(f64, f64)> = (0..nodes).map(node).map(with_ln_likelihood).collect();
    let highest = grid.iter().map(|node| node.1).fold(f64::MIN, f64::max);
    let mean = |of: fn(f64) -> f64| grid.iter().map(|&(b, ln_l)| of(b) * (ln_l - highest).exp()).sum::<f64>();
    k_of(mean(|b| b) / mean(|_| 1.0))
}

/// Wilson's 95% interval for a rate.
pub fn binomial_interval(successes: usize, trials: usize) -> [f64; 2] {
    const Z: f64 = 1.959_963_984_540_054;
    let k = successes as f64;
    let n = trials as f64;
    [-1.0, 1.0].map(|side| {
        ((k + 0.5 * Z * Z + side * Z * (k * (n - k) / n + 0.25 * Z * Z).sqrt()) / (n + Z * Z)).clamp(0.0, 1.0)
    })
}

/// The p-value of the Kolmogorov-Smirnov test that `values` are uniform on (0, 1), with
/// Stephens's correction for small samples.
pub fn uniformity(values: &[f64]) -> f64 {
    let mut sorted = values.to_vec();
    let n = values.len() as f64;
    sorted.sort_by(f64::total_cmp);
    let distance =
        sorted.iter().zip(0..).map(|(x, i)| (x - f64::from(i) / n).max(f64::from(i + 1) / n - x)).fold(0.0, f64::max);
    let lambda = distance * (n.sqrt() + 0.12 + 0.11 / n.sqrt());
    (1..=200)
        .map(|k| -2.0 * (-1f64).powi(k) * (-2.0 * (f64::from(k) * lambda).powi(2)).exp())
        .sum::<f64>()
        .clamp(0.0, 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The weights u^−k of a uniform u have the shape k.
    #[test]
    fn paretos_k_and_normal_quantiles_are_those_of_their_distributions() {
        for k in [0.2, 0.5, 1.0] {
            let weights = (0..10_000).map(|i| ((f64::from(i) + 0.5) / 1e4).powf(-k)).collect();
            assert!((pareto_k(weights) - k).abs() < 0.02, "{k}");
        }
        assert!((normal_quantile(0.025) + 1.95996).abs() < 5e-4 && (normal_quantile(0.841345) - 1.0).abs() < 5e-4);
        // From SciPy's norm.ppf.
        for (share, quantile) in [(0.975, 1.959963984540054), (1e-9, -5.9978070150076865), (0.5, 0.0)] {
            assert!((exact_normal_quantile(share) - quantile).abs() < 1e-9, "{share}");
        }
    }

    #[test]
    fn intervals_and_p_values_match_scipy() {
        // binomtest(48, 60).proportion_ci(method="wilson"), and kstest(x, "uniform").
        let [low, high] = binomial_interval(48, 60);
        assert!((low - 0.6821819).abs() < 1e-6 && (high - 0.8817149).abs() < 1e-6);
        let x: Vec<f64> = (0..100).map(|i| ((f64::from(i) + 0.5) / 100.0).powf(1.4)).collect();
        assert!((uniformity(&x) - 0.0683).abs() < 0.003);
    }
}
