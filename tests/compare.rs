//! Signals against each other: `sgwb compare`, `[model.null]`, and a template that is wrong.

mod support;

use std::collections::HashMap;
use std::f64::consts::LN_10;

use rand::{RngExt, SeedableRng};
use support::*;

const KNOWN_SHAPE: &str = "injection.noise.links = \"correlated\"\nmodel.noise.kind = \"known-shape\"\n";
const PEAK: &str = "injection.signal = { template = \"sound-waves\", omega0 = 1.2e-12, f_peak = \"3 mHz\" }\n";
const SUM: &str = "
    injection.signal.parts.tail = { omega0 = 1e-12, n = 0.6666666666666666 }
    injection.signal.parts.peak = { template = \"log-normal\", omega0 = 2e-12, f_peak = \"2.5 mHz\", sigma = 0.2 }
";
const TEMPLATES_ALONE: &str = "evidence.free_form = false\nevidence.draws = 100\n";

/// What it printed, the rows of `compare.csv` by model, and its folder.
fn compare(job: &str) -> (String, HashMap<String, Row>, tempfile::TempDir) {
    let folder = folder_with_job(job);
    let said = expect(0, sgwb(folder.path(), "compare --job job.toml --out out --threads 1"));
    let numbers = |mut row: HashMap<String, String>| {
        let name = row.remove("model").unwrap();
        let value = |cell: String| cell.parse::<bool>().map_or_else(|_| cell.parse().unwrap(), f64::from);
        (name, row.into_iter().map(|(key, cell)| (key, value(cell))).collect())
    };
    (said, text_rows(folder.path().join("out/compare.csv")).into_iter().map(numbers).collect(), folder)
}

#[test]
fn every_model_gains_what_the_reference_says_and_a_map_with_a_null_agrees() {
    let mut reader =
        csv::ReaderBuilder::new().comment(Some(b'#')).from_reader(&include_bytes!("reference/compare.csv")[..]);
    let table: Vec<(String, String, f64, f64)> = reader.deserialize().map(Result::unwrap).collect();
    let name_of = |model: &str| model.replace(" + ", "-and-").replace(' ', "-");
    let section = |model: &str| match model.split_once(' ') {
        None => format!("{{ template = \"{model}\" }}"),
        Some(("free-form", nodes)) => format!("{{ template = \"free-form\", nodes = {nodes} }}"),
        Some(_) => "{ parts = { a.template = \"power-law\", b.template = \"log-normal\" } }".into(),
    };
    let injections =
        [("peak", PEAK, "sound-waves", "grid.omega0 = 1.2e-12"), ("sum", SUM, "power-law + log-normal", "")];
    two_at_a_time(&injections, |&(injected, injection, best, grid)| {
        let wanted: Vec<_> = table.iter().filter(|row| row.0 == injected).collect();
        let job = format!("{KNOWN_SHAPE}{injection}evidence.relative_tolerance = 0\nevidence.draws = 100\n");
        let models: String =
            wanted.iter().map(|row| format!("models.{} = {}\n", name_of(&row.1), section(&row.1))).collect();
        let ours = compare(&format!("{job}{models}")).1;
        let offset = ours[&name_of(best)]["ln_b"] - wanted.iter().find(|row| row.1 == best).unwrap().2;
        assert!(offset.abs() < 0.01 * ours[&name_of(best)]["ln_b"], "{offset}");
        for (_, model, ln_b, uncertainty) in wanted {
            let row = &ours[&name_of(model)];
            let miss = row["ln_b"] - offset - ln_b;
            println!(
                "{injected}, {model}: {:.2} ± {:.2} against {ln_b}, missed by {miss:.2}",
                row["ln_b"], row["ln_b_err"]
            );
            assert!(
                row["converged"] == 1.0 && miss.abs() < 3.0 * row["ln_z_err"].hypot(*uncertainty),
                "{model}: {row:?}"
            );
        }
        assert!((ours.values().map(|row| row["probability"]).sum::<f64>() - 1.0).abs() < 1e-12);

        for null in ["power-law", "log-normal", "free-form 3"] {
            let point =
                single_point(&format!("{job}{grid}\nmodel.signal = {}\nmodel.null = {}", section(best), section(null)));
            let [best, other] = [best, null].map(|model| &ours[&name_of(model)]);
            let gain = best["ln_z"] - other["ln_z"];
            println!("{injected}, against {null}: {:.2} in a map, and {gain:.2} in the comparison", point["ln_b"]);
            assert!(
                (point["ln_b"] - gain).abs() < 4.0 * point["ln_b_err"].hypot(best["ln_z_err"]).hypot(other["ln_z_err"])
            );
            assert_eq!(point["detected"] == 1.0, gain > 30f64.ln());
        }
    });
}

#[test]
fn the_ranking_is_told_in_words_and_its_folder_resumes_and_redraws() {
    let (said, ours, folder) =
        compare(&format!("{KNOWN_SHAPE}{PEAK}{TEMPLATES_ALONE}[models.power-law]\n[models.sound-waves]"));
    assert_says(&said, "\"sound-waves\" is preferred");
    assert!(ours["sound-waves"]["probability"] > 0.999 && ours["noise"]["ln_b"] == 0.0);
    let at = folder.path();
    assert_eq!(summary(at.join("out"))["preferred"], "sound-waves");
    assert_recovers(
        &summary(at.join("out"))["models"][0]["parameters"]["signal"],
        &[("omega0", 1.2e-12), ("f_peak", 3e-3)],
    );

    let read = |name: &str| {
        ["compare.csv", "background.csv", "background.svg", "compare.svg"]
            .map(|file| std::fs::read(at.join(name).join(file)).unwrap())
    };
    let first = read("out");
    expect(0, sgwb(at, "plot out"));
    assert!(read("out") == first);
    expect(0, mpirun(3, at, "compare --job job.toml --out ranks"));
    assert!(read("ranks") == first);
    assert_says(
        &expect(2, sgwb(at, "compare --job job.toml --set models.power-law.n=0 --out out")),
        "models.power-law.n",
    );
}

#[test]
fn a_prior_that_cuts_a_posterior_is_flagged_in_a_comparison_and_in_a_null() {
    let narrow = "{ template = \"power-law\", omega0 = [1e-15, 6.9e-13] }";
    let (said, ours, _) = compare(&format!(
        "{KNOWN_SHAPE}{PEAK}{TEMPLATES_ALONE}models.cut = {narrow}\nmodels.wide.template = \"power-law\""
    ));
    assert!(ours["cut"]["in_prior"] == 0.0 && ours["wide"]["in_prior"] == 1.0);
    assert_says(&said, "pressed against the edge of models.cut.omega0");

    let folder = folder_with_job(&format!("{KNOWN_SHAPE}{PEAK}grid.omega0 = 1.2e-12\nmodel.null = {narrow}"));
    let said = expect(0, sgwb(folder.path(), "map job.toml --out out"));
    assert_says(&said, "Widen model.null.omega0");
    assert!(said.contains(", preferred") && !said.contains("detect"), "{said}");
    assert_eq!(rows(folder.path().join("out/map.csv"))[0]["in_prior"], 0.0);
}

#[test]
fn no_signal_is_preferred_where_there_is_none_or_the_noise_is_wrong() {
    // The null is so loud that anything beats it.
    let row =
        single_point(&format!("{KNOWN_SHAPE}model.null = {{ omega0 = 2e-12, n = 0 }}\ngrid = {{ omega0 = 0, n = 0 }}"));
    assert!(row["ln_b"] > 30.0 && row["beats_rivals"] == 0.0 && row["detected"] == 0.0, "{row:?}");

    let faint = "analyze --job job.toml --set evidence.ladder=false --out out";
    let folder = folder_with_job(&format!(
        "{KNOWN_SHAPE}model.null = {{ omega0 = 2e-12, n = 0 }}\ninjection.signal.omega0 = 3.2e-13"
    ));
    assert_says(&expect(0, sgwb(folder.path(), faint)), "Against noise alone B stays below the threshold");

    let (said, ours, folder) = compare(&format!(
        "{KNOWN_SHAPE}{TEMPLATES_ALONE}injection.signal.omega0 = 0\ninjection.noise.warp = 0.05
        models = {{ power-law = {{}}, free-form.nodes = 4 }}"
    ));
    assert!(ours["free-form"]["ln_b"] > 30f64.ln() && ours.values().all(|row| row["detected"] == 0.0), "{said}");
    assert!(
        summary(folder.path().join("out"))["preferred"].is_null() && !said.contains("A signal is detected"),
        "{said}"
    );
    assert!(rows(folder.path().join("out/background.csv")).iter().all(|row| row["measured"] == 0.0));
}

#[test]
fn a_wrong_template_is_named_and_wrong_noise_is_not_taken_for_one() {
    let wide = "evidence.ladder = false\nmodel.signal = { template = \"power-law\", omega0 = [1e-15, 1e-9] }\n";
    let folder =
        folder_with_job(&format!("{KNOWN_SHAPE}{}{wide}grid.omega0 = 1e-11", PEAK.replace("1.2e-12", "1e-11")));
    let at = folder.path();
    for command in ["analyze --job job.toml --out analysis", "map job.toml --out map"] {
        let said = expect(0, sgwb(at, command));
        assert!(said.contains("The template is what fails") && !said.contains("noise model does not fit"), "{said}");
    }
    let found = summary(at.join("analysis"));
    assert!(found["wrong_template"] == true && found["good_fit"] == false && number(&found["ln_b"]) > 1000.0);

    assert!(
        rows(at.join("analysis/background.csv")).iter().all(|row| row["good_fit"] == 0.0 && row["measured"] == 0.0)
    );
    let with_null = "analyze --job job.toml --set model.null.template=sound-waves --out null";
    assert_says(&expect(0, sgwb(at, with_null)), "The null fits, and the signal's template does not");

    let wrong_noise =
        "analyze --job job.toml --set injection.signal.omega0=0 --set injection.noise.warp=0.5 --out noise";
    assert_says(&expect(0, sgwb(at, wrong_noise)), "noise model does not fit");
    assert_eq!(summary(at.join("noise"))["wrong_template"], false);
}

#[test]
fn the_name_of_a_model_is_its_template_or_gets_a_warning() {
    let folder = folder_with_job("[models.Sound_waves]\n[models.cosmic-string]");
    let said = expect(0, sgwb(folder.path(), "check job.toml"));
    assert_says(&said, "[models.Sound_waves]\ntemplate = \"sound-waves\"");
    assert_says(&said, "models.cosmic-string names no template, and so is a power law");
}

#[test]
fn a_bad_comparison_is_refused_with_its_cause() {
    for (job, cause) in [
        ("", "a comparison needs signals to compare"),
        ("[models.noise]", "models.noise: the name noise is taken"),
        ("[models.power-law]\n[model.peak]", "model.peak: unknown section"),
        ("models.a = { template = \"free-form\", nodes = 1 }", "models.a.nodes: 1 is outside the limits"),
        ("models.a = { template = \"free-form\", nodes = \"many\" }", "a whole number or \"auto\""),
        ("models.a = { template = \"free-form\", omega_1 = 1e-12 }", "the nearest known one is models.a.omega"),
        ("models.a = {}\ninjection.signal.template = \"free-form\"", "is for fitting"),
        ("models.a = {}\nmodel.foregrounds.b.template = \"free-form\"", "a foreground needs a number of nodes"),
    ] {
        let folder = folder_with_job(job);
        assert_says(&expect(2, sgwb(folder.path(), "compare --job job.toml --out out")), cause);
    }
}

#[test]
#[ignore = "takes minutes; `make validate` runs it"]
fn the_probabilities_are_calibrated_on_data_from_the_priors() {
    const DATA_SETS: usize = 200;
    const MODELS: [&str; 3] = ["power-law", "sound-waves", "log-normal"];
    // Near the threshold, so that the choice is seldom sure.
    let priors: String = MODELS.iter().map(|model| format!("models.{model}.omega0 = [1e-13, 1e-11]\n")).collect();
    let choices = two_at_a_time(&Vec::from_iter(0..DATA_SETS), |&number| {
        let mut stream = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(number as u64);
        let mut log_uniform = |low: f64, high: f64| stream.random_range(low.ln()..high.ln()).exp();
        let truth = MODELS[number % 3];
        let shape = match truth {
            "power-law" => format!("n = {}", log_uniform(1e-5, 1e7).ln() / LN_10),
            "sound-waves" => format!("f_peak = {}", log_uniform(1e-4, 5e-2)),
            _ => format!("f_peak = {}, sigma = {}", log_uniform(1e-4, 5e-2), log_uniform(0.1, 3.0)),
        };
        let signal = format!("{{ template = \"{truth}\", omega0 = {:e}, {shape} }}", log_uniform(1e-13, 1e-11));
        let job =
            format!("{KNOWN_SHAPE}{TEMPLATES_ALONE}{priors}data.realization = {number}\ninjection.signal = {signal}");
        let ours = compare(&job).1;
        let best = MODELS.into_iter().max_by(|a, b| ours[*a]["ln_z"].total_cmp(&ours[*b]["ln_z"])).unwrap();
        // No data set is of noise alone.
        let of_signals: f64 = MODELS.iter().map(|model| ours[*model]["probability"]).sum();
        (best == truth, ours[best]["probability"] / of_signals)
    });
    let right = choices.iter().filter(|choice| choice.0).count() as f64;
    let expected: f64 = choices.iter().map(|choice| choice.1).sum();
    let deviation = choices.iter().map(|(_, p)| p * (1.0 - p)).sum::<f64>().sqrt();
    println!("{right} first choices are right, and their probabilities sum to {expected:.1} ± {deviation:.1}");
    assert!((right - expected).abs() < 3.0 * deviation && deviation > 3.0);
}
