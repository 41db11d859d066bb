//! A narrow peak, which fills a tiny part of the prior and holds nearly all of the evidence.

mod support;

use support::*;

fn job(links: &str, kind: &str, omega0: f64) -> String {
    format!(
        "observation.bins = 512
        injection = {{ noise.links = \"{links}\", signal = {{ template = \"log-normal\", sigma = 0.03 }} }}
        model = {{ noise.kind = \"{kind}\", signal = {{ sigma = [0.01, 3], omega0 = [1e-15, 1e-9] }} }}
        grid = {{ omega0 = {omega0:e}, f_peak = 0.02 }}"
    )
}

/// The lowest and the highest ln B of `count` seeds, which must all converge.
fn range(job: &str, count: usize) -> [f64; 2] {
    let runs = with_seeds(job, count);
    assert!(runs.iter().all(|run| run["converged"] == 1.0), "{runs:?}");
    let range =
        runs.iter().fold([f64::MAX, f64::MIN], |[low, high], run| [low.min(run["ln_b"]), high.max(run["ln_b"])]);
    println!("over {count} seeds ln B runs from {:.2} to {:.2}", range[0], range[1]);
    range
}

/// By quadrature, ln B = 3.9.
fn assert_is_found_by(seeds: usize) {
    let [low, high] = range(&job("correlated", "known-shape", 7.2e-11), seeds);
    assert!(low > 3.6 && high < 4.2);
}

#[test]
fn a_few_seeds_find_it() {
    assert_is_found_by(4);
}

#[test]
#[ignore = "takes minutes; `make validate` runs it"]
fn twenty_seeds_find_it() {
    assert_is_found_by(20);
}

/// A search that misses it gives ln B below 0.
#[test]
#[ignore = "takes minutes; `make validate` runs it"]
fn every_noise_model_finds_it() {
    for (links, kind, seeds) in
        [("uncorrelated", "spline", 10), ("correlated", "flexible", 6), ("correlated", "two-splines", 2)]
    {
        let [low, high] = range(&job(links, kind, 8e-11), seeds);
        assert!(low > 2.0 && high - low < 0.5, "{kind}");
    }
}

#[test]
#[ignore = "takes minutes; `make validate` runs it"]
fn the_papers_path_finds_it_or_is_flagged() {
    let job = job("correlated", "known-shape", 7.2e-11)
        + "\nevidence = { path = \"prior\", tolerance = 0.3, budget = 300000 }";
    for run in with_seeds(&job, 2) {
        assert!(run["converged"] == 0.0 || (run["ln_b"] - 3.9).abs() < 3.0 * run["ln_b_err"], "{run:?}");
    }
}
