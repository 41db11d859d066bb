//! A spectrum with no template, and the bands of `background.csv`.

mod support;

use serde_json::Value;
use support::*;

const FREE_FORM: &str = "
    injection.noise.links = \"correlated\"
    model.signal.template = \"free-form\"
    evidence.ladder = false
";
const POWER_LAW: &str = "injection.signal = { omega0 = 2e-11, n = 0 }\n";
const PEAK: &str =
    "injection.signal = { template = \"log-normal\", omega0 = 5e-12, f_peak = \"3 mHz\", sigma = 0.3 }\n";
const SUM: &str = "
    injection.signal.parts.tail = { omega0 = 1e-12, n = 0.6666666666666666 }
    injection.signal.parts.peak = { template = \"log-normal\", omega0 = 2e-12, f_peak = \"2.5 mHz\", sigma = 0.2 }
";

/// The summary and the rows of `background.csv`.
fn analyze(job: &str) -> (Value, Vec<Row>) {
    let folder = folder_with_job(job);
    expect(0, sgwb(folder.path(), "analyze --job job.toml --out out --threads 1"));
    (summary(folder.path().join("out")), rows(folder.path().join("out/background.csv")))
}

/// At how many measured frequencies the 90% band holds the truth, and how many there are.
fn coverage(background: &[Row]) -> [usize; 2] {
    let measured = background.iter().filter(|row| row["measured"] == 1.0);
    let holds = |row: &&Row| (row["omega_low"]..row["omega_high"]).contains(&row["omega_injected"]);
    [measured.clone().filter(holds).count(), measured.count()]
}

#[test]
fn an_open_number_of_nodes_has_the_mean_evidence_and_a_band_around_the_truth() {
    let job = format!(
        "{FREE_FORM}model.noise.kind = \"known-shape\"\nobservation.bins = 48\nevidence.draws = 200\nevidence.relative_tolerance = 0
        injection.signal = {{ template = \"sound-waves\", omega0 = 1.2e-12, f_peak = \"3 mHz\" }}\n"
    );
    let with = |nodes| single_point(&format!("{job}grid.omega0 = 1.2e-12\nmodel.signal.nodes = {nodes}"));
    let ((averaged, background), fixed) = std::thread::scope(|scope| {
        let fixed = scope.spawn(|| Vec::from_iter((2..=6).map(with)));
        (analyze(&job), fixed.join().unwrap())
    });
    let factors: Vec<f64> = fixed.iter().map(|row| row["ln_b"].exp()).collect();
    let sum: f64 = factors.iter().sum();
    assert!((number(&averaged["ln_b"]) - (sum / 5.0).ln()).abs() < 0.15, "{averaged}");
    for (nodes, factor) in (2..).zip(factors) {
        assert!((number(&averaged["nodes"][nodes.to_string()]) - factor / sum).abs() < 0.06, "{averaged}");
    }
    assert!(averaged["detected"] == true && averaged["posterior_converged"] == true);

    let [held, measured] = coverage(&background);
    assert!(measured > 10 && held == measured, "{held} of {measured}");
    assert!(background[0]["measured"] == 0.0 && background[background.len() - 1]["measured"] == 0.0);
}

#[test]
fn two_nodes_are_a_power_law_and_its_band_has_the_interval_of_omega0_at_the_pivot() {
    let job = "injection.signal = { omega0 = 3e-12, n = 1 }\nevidence.ladder = false\n";
    let (law, of_law) = analyze(&format!("{job}model.signal.omega0 = [1e-15, 1e-9]"));
    let (_, of_nodes) = analyze(&format!("{job}model.signal = {{ template = \"free-form\", nodes = 2 }}"));
    let pivot = of_law.partition_point(|row| row["frequency"] < 3.1e-3);
    let to_pivot = 10f64.powf(-2.5) / of_law[pivot]["frequency"];
    let width = number(&law["signal"]["omega0"]["high"]) - number(&law["signal"]["omega0"]["low"]);
    for end in ["low", "median", "high"] {
        let at_pivot = |background: &[Row]| to_pivot * background[pivot][&format!("omega_{end}")];
        let expected = number(&law["signal"]["omega0"][end]);
        assert!(
            [&of_law, &of_nodes].iter().all(|background| (at_pivot(background) - expected).abs() < 0.1 * width),
            "{end}"
        );
    }

    // The noise as Ω is what `sgwb sensitivity` gives for the true noise.
    let folder = folder_with_job("");
    expect(0, sgwb(folder.path(), "sensitivity --out out"));
    let least = |rows: &[Row], column: &str| rows.iter().map(|row| row[column]).fold(f64::MAX, f64::min);
    let sensitivity = least(&rows(folder.path().join("out/sensitivity.csv")), "omega_uncorrelated");
    assert!((least(&of_law, "omega_noise") / sensitivity - 1.0).abs() < 0.03);
}

#[test]
#[ignore = "takes minutes; `make validate` runs it"]
fn the_band_of_four_nodes_covers_the_truth_under_flexible_noise() {
    for (name, injection) in [("power law", POWER_LAW), ("peak", PEAK), ("sum", SUM)] {
        let job = format!(
            "{FREE_FORM}{injection}model.noise.kind = \"flexible\"\nmodel.signal.nodes = 4\nevidence.draws = 300\n"
        );
        let found =
            two_at_a_time(&Vec::from_iter(0..30), |number| analyze(&format!("{job}data.realization = {number}")));
        let [held, measured] =
            [0, 1].map(|i| found.iter().map(|(_, background)| coverage(background)[i]).sum::<usize>());
        let count = |key: &str| found.iter().filter(|(summary, _)| summary[key] == true).count();
        let [detected, converged] = ["detected", "posterior_converged"].map(count);
        println!(
            "{name}: {held} of {measured} measured frequencies hold it; {detected} are detected, and {converged} converged"
        );
        assert!(measured > 300 && held as f64 >= 0.8 * measured as f64);
    }
}

#[test]
#[ignore = "takes minutes; `make validate` runs it"]
fn noise_alone_is_no_free_form() {
    let folder = folder_with_job(&format!(
        "{FREE_FORM}model.noise.kind = \"flexible\"\nmodel.signal.nodes = 4\ngrid = {{ omega0 = 1e-12, n = 0 }}
        realizations = {{ generator = \"spectral\", per_point = 0, noise_only = 100 }}"
    ));
    expect(0, sgwb(folder.path(), "realizations job.toml --out out"));
    let found = rows(folder.path().join("out/realizations.csv"));
    let detections: f64 = found.iter().map(|row| row["detected"]).sum();
    println!(
        "{detections} of {} are detected, and ln B reaches {:.2}",
        found.len(),
        found.iter().map(|row| row["ln_b"]).fold(f64::MIN, f64::max)
    );
    assert!(found.len() == 100 && detections <= 1.0);
}

#[test]
#[ignore = "takes minutes; `make validate` runs it"]
fn ten_seeds_agree_on_an_open_number_of_nodes() {
    let run = |seed: &usize| analyze(&format!("seed = {seed}\n{FREE_FORM}{SUM}model.noise.kind = \"flexible\"")).0;
    let found = two_at_a_time(&Vec::from_iter(1..=10), run);
    let (mean, scatter) = moments(found.iter().map(|summary| number(&summary["ln_b"])));
    let pulls = found.iter().map(|summary| (number(&summary["ln_b"]) - mean) / number(&summary["ln_b_err"]));
    let worst = pulls.map(f64::abs).fold(0.0, f64::max);
    let error = moments(found.iter().map(|summary| number(&summary["ln_b_err"]))).0;
    println!(
        "ln B = {mean:.3} with the scatter {scatter:.3} and the error {error:.3}; the worst seed is {worst:.1} errors off"
    );
    assert!(found.iter().all(|summary| summary["converged"] == true && summary["posterior_converged"] == true));
    assert!(worst < 3.0);
}
