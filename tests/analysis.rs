//! Simulated series, their analysis, and campaigns of realizations.

mod support;

use std::fmt::Write;

use support::*;

const LOUD_MONTH: &str = "
    observation.duration = \"30 days\"
    injection.signal = { omega0 = 3e-12, n = 0.5 }
    model.signal.omega0 = [1e-15, 1e-10]
";

#[test]
fn a_simulated_signal_is_recovered_from_hdf5_and_alike_from_text() {
    let folder = folder_with_job(LOUD_MONTH);
    let at = folder.path();
    expect(0, sgwb(at, "simulate job.toml --out month.h5"));
    assert_says(&expect(2, sgwb(at, "simulate job.toml --out month.h5")), "is not overwritten");
    assert_says(
        &expect(0, sgwb(at, "analyze month.h5 --job job.toml --set evidence.ladder=false --out a")),
        "travel times from the file",
    );
    let found = summary(at.join("a"));
    assert_eq!([&found["detected"], &found["converged"], &found["upper_limit"].is_null().into()], [true; 3]);
    assert_eq!(found["noise_model"], "spline");
    assert_recovers(&found["signal"], &[("omega0", 3e-12), ("n", 0.5)]);

    // As a spreadsheet would save it, in a country of decimal commas.
    let file = hdf5::File::open(at.join("month.h5")).unwrap();
    let [t, x, y, z] = ["t", "X2", "Y2", "Z2"].map(|name| file.dataset(name).unwrap().read_raw::<f64>().unwrap());
    let mut text = String::from("\u{feff}A month of TDI\r\nz2;Time [s];X2;Y2\r\n");
    (0..t.len()).for_each(|i| write!(text, "{:E};{};{:E};{:E}\r\n", z[i], t[i], x[i], y[i]).unwrap());
    std::fs::write(at.join("month.csv"), text.replace('.', ",")).unwrap();
    assert_says(
        &expect(
            0,
            sgwb(
                at,
                "analyze month.csv --job job.toml --set model.noise.kind=spline --set evidence.ladder=false --out b",
            ),
        ),
        "Keplerian orbits from t = 0 assumed",
    );
    assert!((number(&summary(at.join("b"))["ln_b"]) - number(&found["ln_b"])).abs() < 0.3);

    assert_says(
        &expect(0, sgwb(at, "analyze month.h5 --set model.noise.kind=spline --set evidence.ladder=false --out c")),
        "pressed against the edge of its prior",
    );
    assert_says(
        &expect(2, sgwb(at, "analyze month.h5 --set observation.band=[1e-4,0.2] --out d")),
        "month.h5: samples 5 s apart are too slow",
    );
    let whole = std::fs::read(at.join("month.h5")).unwrap();
    std::fs::write(at.join("cut.h5"), &whole[..whole.len() / 2]).unwrap();
    assert_says(&expect(2, sgwb(at, "analyze cut.h5 --out d")), "cut.h5: the file is cut off");
}

#[test]
fn correlated_noise_is_never_announced_as_a_detection() {
    assert_correlated_noise_is_no_detection("known-shape");
}

#[test]
#[ignore = "takes minutes; `make validate` runs it"]
fn two_splines_fit_correlated_noise() {
    assert_correlated_noise_is_no_detection("two-splines");
}

/// The paper's spline must be seen to fail on it, and this `kind` must fit.
fn assert_correlated_noise_is_no_detection(kind: &str) {
    let folder = folder_with_job(
        "observation.duration = \"30 days\"\ninjection = { signal.omega0 = 0, noise.links = \"correlated\" }",
    );
    let at = folder.path();
    expect(0, sgwb(at, "simulate job.toml --out noise.h5"));
    assert_says(
        &expect(0, sgwb(at, "analyze noise.h5 --set model.noise.kind=spline --out spline")),
        "model.noise.kind = \"known-shape\"",
    );
    let misled = summary(at.join("spline"));
    assert!(number(&misled["ln_b"]) > 100.0 && misled["detected"] == false && misled["good_fit"] == false);

    expect(0, sgwb(at, &format!("analyze noise.h5 --set model.noise.kind={kind} --out {kind}")));
    let found = summary(at.join(kind));
    assert!(found["good_fit"] == true && found["detected"] == false, "{found}");
    // A month cannot rule out the top of the paper's prior.
    assert!(found["upper_limit"].is_null() && number(&found["upper_limit_uniform"]) > 6.9e-13, "{found}");
}

/// In four days χ² does not yet show that the paper's spline takes the test masses for a signal.
#[test]
fn every_command_gives_the_same_verdict_on_four_days_of_correlated_noise() {
    let folder = folder_with_job(
        "
        observation.duration = \"4 days\"
        injection = { signal.omega0 = 0, noise.links = \"correlated\" }
        model = { signal.omega0 = [1e-15, 1e-8], noise.kind = \"spline\" }
        realizations = { per_point = 0, noise_only = 10 }
    ",
    );
    let at = folder.path();
    assert_says(&expect(0, sgwb(at, "realizations job.toml --out many")), "The noise-only rival \"warped-shape\"");
    let table = rows(at.join("many/realizations.csv"));
    assert!(table.iter().filter(|row| row["good_fit"] == 1.0 && row["ln_b"] > 100.0).count() > 5);
    assert!(table.iter().all(|row| row["detected"] == 0.0 && row["beats_rivals"] == 0.0));
    assert_eq!(summary(at.join("many"))["false_alarm"]["count"], 0);
    assert_says(&std::fs::read_to_string(at.join("many/realizations.svg")).unwrap(), "not detected (10)");

    expect(0, sgwb(at, "simulate job.toml --out days.h5"));
    assert_says(
        &expect(0, sgwb(at, "analyze days.h5 --job job.toml --out one")),
        "The noise-only rival \"warped-shape\"",
    );
    let found = summary(at.join("one"));
    assert!(
        found["good_fit"] == true && found["detected"] == false && number(&found["rivals"][0]["ln_b"]) < 0.0,
        "{found}"
    );
}

#[test]
fn links_of_unequal_noise_are_reported_as_a_bad_fit() {
    let folder = folder_with_job("injection = { signal.omega0 = 0, noise.link_factors = [1.3, 1, 1, 1, 1, 0.8] }");
    assert_says(&expect(0, sgwb(folder.path(), "analyze --job job.toml --out out")), "The noise model does not fit");
}

#[test]
#[ignore = "takes minutes; `make validate` runs it"]
fn the_two_generators_give_the_same_distribution() {
    let job = "
        observation.duration = \"5 days\"
        model.signal.omega0 = [1e-15, 1e-10]
        simulation.pixels = 48
        grid = { omega0 = 3e-12, n = 0 }
        realizations = { per_point = 60, noise_only = 0 }
    ";
    let folder = folder_with_job(job);
    let [(series, a), (spectra, b)] = ["time-domain", "spectral"].map(|generator| {
        expect(
            0,
            sgwb(
                folder.path(),
                &format!("realizations job.toml --set realizations.generator={generator} --out {generator}"),
            ),
        );
        moments(rows(folder.path().join(generator).join("realizations.csv")).iter().map(|row| row["ln_b"]))
    });
    println!("ln B: {series:.2} ± {a:.2} in the time domain, {spectra:.2} ± {b:.2} from spectra");
    assert!((series - spectra).abs() < 3.0 * a.hypot(b) / 60f64.sqrt() && (a / b).ln().abs() < 0.4 && spectra > 5.0);
}

#[test]
fn half_the_draws_at_the_threshold_are_detections_and_noise_gives_none() {
    let folder = folder_with_job("realizations = { generator = \"spectral\", per_point = 15, noise_only = 40 }");
    expect(0, sgwb(folder.path(), "realizations job.toml --out ."));
    let found = summary(folder.path());
    assert!(number(&found["detection"]["low"]) < 0.52 && 0.52 < number(&found["detection"]["high"]), "{found}");
    assert_eq!(
        [&found["detection"]["trials"], &found["false_alarm"]["trials"], &found["false_alarm"]["count"]],
        [90, 40, 0]
    );
    assert!((number(&found["points"][2]["omega0"]) / 2.53e-13 - 1.0).abs() < 0.02);
}

#[test]
fn a_year_of_noise_needs_five_to_seven_knots() {
    let folder = folder_with_job("realizations.generator = \"spectral\"\norder.sweeps = 20000");
    expect(0, sgwb(folder.path(), "order --job job.toml --out ."));
    let table = rows(folder.path().join("order.csv"));
    let mass = |orders: std::ops::RangeInclusive<f64>| {
        table.iter().filter(|row| orders.contains(&row["interior_knots"])).map(|row| row["probability"]).sum::<f64>()
    };
    assert!((mass(3.0..=30.0) - 1.0).abs() < 1e-9 && mass(5.0..=7.0) > 0.9, "{table:?}");
    assert_eq!(table[0]["in_prior"], 1.0);
}

#[test]
fn noise_outside_the_range_of_the_order_study_is_flagged() {
    let folder = folder_with_job(
        "realizations.generator = \"spectral\"\norder.sweeps = 500\ninjection.noise = { readout = 1.5e-10, test_mass = 3e-14 }",
    );
    assert_says(&expect(0, sgwb(folder.path(), "order --job job.toml --out .")), "outside model.noise.ln_psd");
    assert_eq!(rows(folder.path().join("order.csv"))[0]["in_prior"], 0.0);
}

#[test]
#[ignore = "takes minutes; `make validate` runs it"]
fn credible_intervals_cover_as_they_should() {
    let folder = folder_with_job(
        "realizations = { per_point = 0, noise_only = 0, from_prior = 200 }\nevidence.budget = 2000000",
    );
    println!("{}", expect(0, sgwb(folder.path(), "realizations job.toml --out .")));
    let p_values = summary(folder.path())["coverage"]["p_values"].as_object().unwrap().clone();
    assert!(p_values.len() == 4 && p_values.values().all(|p| number(p) > 0.01), "{p_values:?}");
}

#[test]
#[ignore = "takes minutes; `make validate` runs it"]
fn six_hundred_draws_at_the_threshold_have_the_rate_of_the_chain_free_method() {
    let folder = folder_with_job("realizations = { generator = \"spectral\", per_point = 100, noise_only = 300 }");
    println!("{}", expect(0, sgwb(folder.path(), "realizations job.toml --out .")));
    let found = summary(folder.path());
    // That method detected 52% of 180 draws.
    let error = (0.25f64 / 180.0 + 0.25 / 600.0).sqrt();
    assert!((number(&found["detection"]["rate"]) - 0.52).abs() < 2.0 * error, "{found}");
    assert!(number(&found["false_alarm"]["rate"]) < 0.01, "{found}");
}

#[test]
fn a_posterior_has_the_draws_that_were_asked_for_or_says_that_it_has_not() {
    let folder = folder_with_job("evidence = { draws = 3000, ladder = false }");
    let at = folder.path();
    expect(0, sgwb(at, "analyze --job job.toml --out enough"));
    let found = summary(at.join("enough"));
    assert_eq!(found["posterior_converged"], true);
    for name in ["omega0", "n"] {
        assert!(
            number(&found["signal"][name]["ess"]) > 2900.0 && number(&found["signal"][name]["r_hat"]) < 1.011,
            "{found}"
        );
    }
    let screen = expect(0, sgwb(at, "analyze --job job.toml --set evidence.budget=30000 --out few"));
    assert_says(&screen, "The posterior did not converge");
    assert_eq!(summary(at.join("few"))["posterior_converged"], false);
}

/// Two thin ridges, of slow walls and of fast ones. Another sampler gives wall speeds from 0.32 to 0.997, and temperatures
/// from 125 GeV to between 2,400 and 13,000.
const RIDGE: &str = "observation.duration = \"4 yr\"
        injection.signal = { template = \"pt-sound-2024\", temperature = 500, alpha = 0.5, beta_over_h = 50, wall_speed = 1, turbulence = 0.1 }
        injection.noise.links = \"correlated\"
        model = { signal = { wall_speed = [0.3, 1], turbulence = [0, 1] }, noise.kind = \"known-shape\" }
        evidence.ladder = false";

#[test]
#[ignore = "takes minutes; `make validate` runs it"]
fn every_seed_finds_the_whole_ridge_of_a_phase_transition() {
    let folder = folder_with_job(RIDGE);
    for seed in 1..=3 {
        expect(0, sgwb(folder.path(), &format!("analyze --job job.toml --set seed={seed} --out {seed}")));
        let found = summary(folder.path().join(seed.to_string()));
        let end = |name: &str, end: &str| number(&found["signal"][name][end]);
        assert!(
            found["posterior_converged"] == true && end("wall_speed", "low") < 0.33 && end("wall_speed", "high") > 0.99,
            "{found}"
        );
        assert!((115.0..135.0).contains(&end("temperature", "low")), "{found}");
        assert!((2400.0..13_000.0).contains(&end("temperature", "high")), "{found}");
    }
}

/// The values are from a sum over 2,048 Sobol points in α, the wall speed and the turbulence, with Laplace's method
/// for the other six parameters and the plain likelihood. Its ln Z is good to 0.05.
#[test]
#[ignore = "takes a minute; `make validate` runs it"]
fn behind_foregrounds_the_ridge_has_the_evidence_and_the_ends_of_a_method_with_no_chain() {
    let folder = folder_with_job(&format!("{RIDGE}\ninjection.galaxy = {{}}\ninjection.binaries = {{}}"));
    expect(0, sgwb(folder.path(), "analyze --job job.toml --out out"));
    let found = summary(folder.path().join("out"));
    let allowed = 3.0 * number(&found["ln_z1_err"]).hypot(0.05);
    assert!(found["posterior_converged"] == true && (number(&found["ln_z1"]) + 41.89).abs() < allowed, "{found}");
    for (name, [low, high]) in [("temperature", [116.0, 6830.0]), ("beta_over_h", [2.55, 176.0_f64])] {
        let miss = |end: &str, expected: f64| (number(&found["signal"][name][end]) / expected).ln().abs();
        assert!(miss("low", low).max(miss("high", high)) < 0.15 * (high / low).ln(), "{found}");
    }
}

/// The first of these splines overshoots between two close knots, by far more than even knots can follow.
#[test]
fn a_wild_spline_from_the_prior_is_fitted_at_little_cost() {
    let folder = folder_with_job(
        "seed = 885588
        observation = { duration = '0.62 yr', bins = 64 }
        evidence.budget = 500000
        injection.signal = { template = 'pt-bubbles-2024', temperature = 3920, beta_over_h = 38.9, factor = 0.00183 }
        model.signal = { temperature = 3920, factor = 0.00183 }
        grid.factor = 0.00183
        realizations = { generator = 'spectral', per_point = 0, noise_only = 0, from_prior = 3 }",
    );
    let screen = expect(0, sgwb(folder.path(), "realizations job.toml --out out"));
    assert!(screen.contains("Coverage over 3 draws") && !screen.contains("did not converge or fit"), "{screen}");
}

/// The searches of this data set agree only after millions of calls, however few draws are wanted.
#[test]
#[ignore = "takes minutes; `make validate` runs it"]
fn few_draws_may_take_as_long_a_search_as_many() {
    let folder = folder_with_job(
        "seed = 637920
        observation = { duration = '1.43 yr', bins = 64 }
        injection.signal = { template = 'pt-bubbles-2024', temperature = 134, beta_over_h = 157, factor = 0.0403 }
        model.signal.factor = 0.0403
        grid.factor = 0.0403
        realizations = { generator = 'spectral', per_point = 0, noise_only = 0, from_prior = 2 }",
    );
    let screen = expect(0, sgwb(folder.path(), "realizations job.toml --out out"));
    assert!(screen.contains("Coverage over 2 draws") && !screen.contains("did not converge or fit"), "{screen}");
}
