//! The paper's study against values computed with no Markov chain, and against the paper.

mod support;

use support::*;

fn point(row: &Row) -> String {
    format!("grid = {{ omega0 = {:e}, n = {} }}\n", row["omega0"], row["n"])
}

/// Of the reference's ln Z and ln B.
const REFERENCE_ERROR: f64 = 0.04;

/// Three errors are about 0.15, and the mean of the thirteen misses must be smaller still.
#[test]
fn evidences_match_the_reference() {
    let mut misses = Vec::new();
    for expected in reference("evidence.csv") {
        let ours = single_point(&(point(&expected) + "evidence = { tolerance = 0.04, relative_tolerance = 0 }"));
        let miss = |name: &str| ours[name] - expected[name];
        println!(
            "{} misses: ln B {:.3}, ln Z {:.3} {:.3}",
            point(&expected).trim(),
            miss("ln_b"),
            miss("ln_z0"),
            miss("ln_z1")
        );
        for name in ["ln_b", "ln_z0", "ln_z1"] {
            let allowed = 3.0 * ours[&format!("{name}_err")].hypot(REFERENCE_ERROR);
            assert!(allowed < 0.2 && miss(name).abs() <= allowed, "{name} is {} in {expected:?}", ours[name]);
        }
        assert!(miss("snr").abs() <= 0.001 + 0.001 * expected["snr"]);
        misses.push(miss("ln_b"));
    }
    let (bias, _) = moments(misses);
    println!("the mean miss of ln B is {bias:.3}");
    assert!(bias.abs() < REFERENCE_ERROR);
}

#[test]
fn the_papers_path_gives_the_same_evidences() {
    for expected in [0, 2, 9].map(|row| reference("evidence.csv").swap_remove(row)) {
        let ours = single_point(&(point(&expected) + "evidence = { path = \"prior\", tolerance = 0.2 }"));
        println!("ln B = {:.2} ± {:.2} against {}", ours["ln_b"], ours["ln_b_err"], expected["ln_b"]);
        assert_eq!(ours["converged"], 1.0);
        for name in ["ln_b", "ln_z0", "ln_z1"] {
            assert!(
                (ours[name] - expected[name]).abs() < 3.0 * ours[&format!("{name}_err")].hypot(REFERENCE_ERROR),
                "{name}: {ours:?}"
            );
        }
    }
}

/// The prior ends at 6.9e-13, so the posterior lies far out along the amplitude's probit.
#[test]
fn both_paths_agree_on_a_signal_beyond_the_edge_of_the_prior() {
    let on = |path: &str| single_point(&format!("grid = {{ omega0 = 7.5e-13, n = 5 }}\nevidence.path = \"{path}\""));
    let [fitted, prior] = ["fitted", "prior"].map(on);
    let allowed = 3.0 * fitted["ln_z1_err"].hypot(prior["ln_z1_err"]);
    assert!(allowed < 1.5 && (fitted["ln_z1"] - prior["ln_z1"]).abs() < allowed, "{fitted:?} against {prior:?}");
}

/// H0 fits best with two knots at the very edge of the band. A search that finds only the usual
/// arrangement gives 6,926. Version 0.1 gives the value here with 93 of 100 seeds.
#[test]
fn a_strained_spline_finds_its_best_knots() {
    for seed in [4, 108, 139] {
        let ours = single_point(&format!("seed = {seed}\ngrid = {{ omega0 = 5.6234132519e-14, n = -4 }}"));
        assert!((ours["ln_b"] - 6799.4).abs() < 2.0 && ours["converged"] == 1.0, "{ours:?}");
    }
}

/// H0 presses its amplitudes against their prior. Its best arrangement of knots is 290 above the next in ln Z.
#[test]
fn beside_a_foreground_every_seed_finds_the_best_knots_of_a_strained_spline() {
    let job = "observation = { duration = '0.3 yr', bins = 48, orbits = 'equal-arm' }
        injection.signal = { template = 'running-power-law', n = 0.0247, alpha = -0.22 }
        injection.binaries.omega0 = 1.84e-12
        model.signal = { n = [-5, 7], alpha = [-1, 1], omega0 = [4.21e-13, 4.21e-8] }
        grid.omega0 = 4.11e-11";
    for seed in 1..=4 {
        let ours = single_point(&format!("seed = {seed}\n{job}"));
        assert!((ours["ln_z0"] + 13_080.9).abs() < 0.5 && ours["converged"] == 1.0, "{ours:?}");
    }
}

#[test]
fn error_bars_are_honest() {
    assert!((assert_honest_errors("grid = { omega0 = 2.5e-13, n = 0 }", 100) - 3.29).abs() < 0.08);
}

#[test]
fn the_whole_map_converges_and_gives_the_papers_thresholds() {
    let folder = tempfile::tempdir().unwrap();
    let screen = expect(0, sgwb(folder.path(), "map --out ."));
    assert_says(&screen, "32 of 272 results are injected outside the prior");
    let map = rows(folder.path().join("map.csv"));
    assert_eq!(map.iter().filter(|row| row["converged"] == 1.0).count(), 272);
    assert!(map.iter().all(|row| (row["in_prior"] == 1.0) == (row["omega0"] < 6.9e-13)));

    assert!(map.iter().all(|row| (row["detected"] == 1.0) == (row["ln_b"] > 30f64.ln() && row["good_fit"] == 1.0)));

    let ours = rows(folder.path().join("thresholds.csv"));
    let ratio = |n: f64, omega0: f64| ours.iter().find(|row| (row["n"] - n).abs() < 1e-5).unwrap()["omega0"] / omega0;
    for (n, paper) in [(-1.0, 1.63e-13), (-2.0 / 3.0, 2.0e-13), (0.0, 2.5e-13), (2.0 / 3.0, 2.7e-13)] {
        assert!((ratio(n, paper) - 1.0).abs() < 0.1, "n = {n}");
    }
    for row in reference("thresholds.csv") {
        assert!((ratio(row["n"], row["omega0"]) - 1.0).abs() < 0.015, "{row:?}");
    }

    let figure = std::fs::read(folder.path().join("map.png")).unwrap();
    std::fs::remove_file(folder.path().join("map.png")).unwrap();
    expect(0, sgwb(folder.path(), "plot ."));
    assert!(std::fs::read(folder.path().join("map.png")).unwrap() == figure);
}

#[test]
#[ignore = "takes minutes; `make validate` runs it"]
fn error_bars_on_the_papers_path_are_honest() {
    let mean = assert_honest_errors(
        "grid = { omega0 = 2.5e-13, n = 0 }\nevidence = { path = \"prior\", tolerance = 0.2 }",
        30,
    );
    assert!((mean - 3.29).abs() < 3.0 * (0.2f64 / 30f64.sqrt()).hypot(REFERENCE_ERROR));
}
