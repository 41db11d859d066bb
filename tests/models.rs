//! Theorists' models: physical templates, tables, and scans.

mod support;

use std::io::Write;
use std::path::Path;

use support::*;

const KNOWN_SHAPE: &str = "injection.noise.links = 'correlated'\nmodel.noise.kind = 'known-shape'\n";

fn write(folder: &Path, name: &str, text: &str) {
    std::fs::write(folder.join(name), text).unwrap();
}

fn read(folder: &Path, name: &str) -> String {
    std::fs::read_to_string(folder.join(name)).unwrap()
}

/// Rows of f and Ω for a bump at 3 mHz that is `height` high, from `lowest` Hz up.
fn bump(header: &str, lowest: f64, height: f64) -> String {
    let row = |f: f64| format!("{f:e},{:e}\n", height * (-0.5 * (f / 3e-3).ln().powi(2)).exp());
    header.to_string() + &(0..300).map(|i| row(lowest * 1.03f64.powi(i))).collect::<String>()
}

#[test]
fn the_snrs_of_physical_templates_match_the_reference() {
    for case in text_rows(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/reference/physical_snr.csv")) {
        let given = case.iter().filter(|(key, value)| !value.is_empty() && *key != "snr");
        let keys: String = given.map(|(key, value)| format!("injection.signal.{key} = '{value}'\n")).collect();
        let row = single_point(&format!("{KNOWN_SHAPE}{keys}observation.duration = '3 yr'"));
        let ratio = row["snr"] / case["snr"].parse::<f64>().unwrap();
        println!("{}: {ratio:.4} of the reference", case["template"]);
        assert!((ratio - 1.0).abs() < 0.02 && row["detected"] == 1.0 && !row.contains_key("omega0"));
    }
}

#[test]
fn each_physical_template_recovers_a_loud_injection() {
    // The sound's spectrum has two features, so of T, α and β/H one must be known.
    type Truths = &'static [(&'static str, f64)];
    let cases: [(&str, &str, Truths); 5] = [
        ("pt-sound-2020", "temperature = 100", &[("alpha", 0.3), ("beta_over_h", 200.0)]),
        ("pt-sound-2024", "temperature = 100", &[("alpha", 0.5), ("beta_over_h", 200.0)]),
        ("pt-bubbles-2024", "", &[("temperature", 1000.0), ("beta_over_h", 200.0)]),
        ("cosmic-strings", "", &[("g_mu", 1e-14)]),
        ("induced-log-normal", "", &[("amplitude", 1e-3), ("f_peak", 3e-3)]),
    ];
    for (template, fixed, truths) in cases {
        let keys: String = truths.iter().map(|(name, value)| format!("{name} = {value:e}\n")).collect();
        let folder = folder_with_job(&format!(
            "{KNOWN_SHAPE}evidence.ladder = false\n[injection.signal]\ntemplate = '{template}'\n{keys}[model.signal]\n{fixed}"
        ));
        expect(0, sgwb(folder.path(), "analyze --job job.toml --out out"));
        let summary = summary(folder.path().join("out"));
        println!("{template}: {}", summary["signal"]);
        assert_eq!(summary["detected"], true);
        assert_recovers(&summary["signal"], truths);
    }
}

#[test]
fn values_beyond_a_formula_are_refused_and_those_beyond_its_fit_are_flagged() {
    let folder = folder_with_job(&format!("{KNOWN_SHAPE}injection.signal.template = 'pt-sound-2020'"));
    let run = |code, more: &str| expect(code, sgwb(folder.path(), &format!("map job.toml --out out {more}")));
    assert_says(&run(2, "--set injection.signal.wall_speed=1.1"), "injection.signal.wall_speed: 1.1 is outside");
    assert_says(&run(2, "--set injection.signal.omega0=1e-12"), "injection.signal.omega0: unknown key");
    let text = run(0, "--set grid.alpha=[0.5,2] --set grid.beta_over_h=3e4");
    assert_says(&text, "1 of 2 results lie outside their formula's range of validity, such as alpha = 2");
    let valid: Vec<f64> = rows(folder.path().join("out/map.csv")).iter().map(|row| row["valid"]).collect();
    assert_eq!(valid, [1.0, 0.0]);
}

#[test]
fn a_scan_keeps_its_rows_and_agrees_with_a_map() {
    let signal = format!("{KNOWN_SHAPE}injection.signal.template = 'pt-sound-2020'\n");
    let folder = folder_with_job(&format!("{signal}[scan]\ncolumns.temperature = 'T'\nfactors.temperature = 200"));
    let folder = folder.path();
    write(
        folder,
        "points.csv",
        "label,T,alpha,m/v,wall_speed,snr\n=1+2,0.5,0.125,7,1,3\n<b>,0.5,oops,7,1,3\n007,0.25,0.01,7,0.9,3\nsame,0.5,0.125,7,1,3\n",
    );
    let scan = "scan points.csv --job job.toml --out";
    let text = expect(0, sgwb(folder, &format!("{scan} out")));
    assert_says(&text, "temperature is column 2 (\"T\") times 200, in GeV");
    assert_says(&text, "points.csv, line 3: alpha: \"oops\" is not a number");
    assert_says(&text, "neither a column nor the job gives beta_over_h = 100");
    let table = read(folder, "out/scan.csv");
    assert!(table.starts_with("label,T,alpha,m/v,wall_speed,input_snr,snr,ln_b,ln_b_err,detected,"), "{table}");
    let rows = text_rows(folder.join("out/scan.csv"));
    let column = |name: &str| rows.iter().map(|row| row[name].as_str()).collect::<Vec<_>>();
    assert_eq!(column("label"), ["'=1+2", "<b>", "007", "same"]);
    assert_eq!(column("detected"), ["true", "false", "false", "true"]);
    assert_eq!(column("ln_b")[1], "NaN");
    assert_says(&read(folder, "out/report.html"), "<td>&lt;b&gt;</td>");
    assert_says(&expect(0, sgwb(folder, "status out")), "2 of 2 tasks done");

    // The model takes each row's wall speed, as it takes the job's in a map.
    let mapped = single_point(&format!("{signal}injection.signal.wall_speed = 1\ngrid.alpha = 0.125"));
    assert_eq!(rows[0]["ln_b"].parse::<f64>().unwrap(), mapped["ln_b"]);
    assert_eq!(rows[0]["in_prior"], "true");

    expect(0, mpirun(2, folder, &format!("{scan} ranks --threads 1")));
    assert_eq!(read(folder, "ranks/scan.csv"), table);

    assert_says(&expect(2, sgwb(folder, &format!("{scan} out --set model.signal.wall_speed=0.95"))), "other physics");

    // A longer list goes on in the same folder.
    write(folder, "points.csv", &(read(folder, "points.csv") + "new,1,0.02,7,1,3\n"));
    expect(0, sgwb(folder, &format!("{scan} out")));
    assert!(read(folder, "out/scan.csv").starts_with(&table));
    assert_eq!(expect(0, sgwb(folder, "status out --count")).trim(), "3");
}

#[test]
fn a_scan_of_spectra_has_the_evidence_of_the_formula() {
    let folder = folder_with_job(KNOWN_SHAPE);
    let folder = folder.path();
    let both = |(weak, strong): (&str, &str)| format!("{weak},{}\n", strong.split(',').nth(1).unwrap());
    let [weak, strong] = [1e-14, 4e-13].map(|height| bump("f,Omega\n", 5e-5, height));
    write(
        folder,
        "two.csv",
        &weak.lines().zip(strong.lines()).map(both).collect::<String>().replacen("Omega,", "weak,", 1),
    );
    let mut packed =
        flate2::write::GzEncoder::new(std::fs::File::create(folder.join("h2.gz")).unwrap(), Default::default());
    packed.write_all(bump("f,h2Omega\n", 5e-5, 4e-13 * 0.674 * 0.674).as_bytes()).unwrap();
    packed.finish().unwrap();
    write(folder, "bad.txt", "1e-12\n2e-12\n");
    let scan = "scan --spectra two.csv bad.txt h2.gz --job job.toml --out";
    let text = expect(0, sgwb(folder, &format!("{scan} out")));
    assert_says(&text, "bad.txt: there is only one column");
    assert_says(&read(folder, "out/report.html"), "table.png");
    let rows = text_rows(folder.join("out/scan.csv"));
    assert_eq!(rows.iter().map(|row| &row["detected"]).collect::<Vec<_>>(), ["false", "true", "false", "true"]);

    let formula = single_point(&format!(
        "{KNOWN_SHAPE}injection.signal = {{ template = 'log-normal', sigma = 1 }}\ngrid.omega0 = 4e-13\n\
         model.signal = {{ omega0 = [4e-15, 4e-11], f_peak = 3e-3, sigma = 1 }}"
    ));
    for row in [&rows[1], &rows[3]] {
        let [snr, ln_b, error] = ["snr", "ln_b", "ln_b_err"].map(|name| row[name].parse::<f64>().unwrap());
        assert!((snr / formula["snr"] - 1.0).abs() < 1e-3);
        assert!((ln_b - formula["ln_b"]).abs() < 0.05 + 4.0 * error.hypot(formula["ln_b_err"]), "{row:?} {formula:?}");
    }
    expect(0, mpirun(2, folder, &format!("{scan} ranks --threads 1")));
    assert_eq!(read(folder, "ranks/scan.csv"), read(folder, "out/scan.csv"));
}

#[test]
fn a_bare_table_that_misses_the_pivot_is_used_with_warnings_in_the_results() {
    let folder = folder_with_job(&format!(
        "{KNOWN_SHAPE}evidence.ladder = false\nmodel.signal.omega0 = [1e-14, 1e-9]\ninjection.signal = {{ template = 'table', file = 'bare.txt' }}"
    ));
    write(folder.path(), "bare.txt", &bump("", 4e-3, 1e-11));
    assert_says(
        &expect(0, sgwb(folder.path(), "analyze --job job.toml --out out")),
        "Ω at 4 mHz, its peak in the band",
    );
    let summary = summary(folder.path().join("out"));
    for warning in ["Hz and Ω were assumed", "covers only 0.004"] {
        assert_says(&summary["warnings"].to_string(), warning);
    }
    assert_recovers(&summary["signal"], &[("omega0", 1e-11 * (-0.5 * (4f64 / 3.0).ln().powi(2)).exp())]);
}

/// Its logarithm is linear in all three axes, so the interpolation is exact.
#[test]
fn a_ptarcade_grid_of_power_laws_is_the_power_law() {
    let job = format!(
        "{KNOWN_SHAPE}injection.signal = {{ template = 'ptarcade', file = 'model.h5' }}\ngrid = {{ log_a = -12.7, tilt = 0.4 }}"
    );
    let folder = folder_with_job(&job);
    let file = hdf5::File::create(folder.path().join("model.h5")).unwrap();
    let names = ["log_a", "tilt", "f"];
    let typed = names.map(|name| name.parse::<hdf5::types::VarLenUnicode>().unwrap());
    file.new_dataset_builder().with_data(&typed).create("parameter_names").unwrap();
    for (name, axis) in names.into_iter().zip([[-15.0, 1.0], [2.0, -1.0], [-5.0, 0.5]]) {
        file.new_dataset_builder().with_data(&axis).create(name).unwrap();
    }
    let value = |(i, j, k): (usize, usize, usize)| -15.0 + i as f64 + (2.0 - j as f64) * (0.5 * k as f64 - 2.5);
    file.new_dataset_builder()
        .with_data(&ndarray::Array3::from_shape_fn((4, 5, 10), value))
        .create("spectrum")
        .unwrap();
    file.close().unwrap();

    let run = |code, more: &str| expect(code, sgwb(folder.path(), &format!("map job.toml --out out {more}")));
    assert_says(&run(2, ""), "set injection.signal.quantity and log10");
    let keys = "--set injection.signal.quantity=omega --set injection.signal.log10=true";
    assert_says(&run(2, &format!("{keys} --set grid.log_a=-15.5")), "grid.log_a: -15.5 is outside the limits");
    assert_says(&run(0, keys), "log_a from -15 to -12, tilt from -2 to 2");
    let ours = rows(folder.path().join("out/map.csv")).remove(0);
    let formula = single_point(&format!(
        "{KNOWN_SHAPE}grid = {{ omega0 = {:e}, n = 0.4 }}\nmodel.signal = {{ omega0 = [1e-15, 1e-12], n = [-2, 2] }}",
        10f64.powf(-12.7)
    ));
    assert!((ours["snr"] / formula["snr"] - 1.0).abs() < 1e-9);
    assert!((ours["ln_b"] - formula["ln_b"]).abs() < 4.0 * ours["ln_b_err"].hypot(formula["ln_b_err"]));
    assert_says(&run(2, &format!("{keys} --set injection.signal.log10=value")), "f: the frequencies begin at -5");

    let row = |n: usize| {
        let (i, j, k) = (n / 50, n / 10 % 5, n % 10);
        format!("{}\t{}\t{}\t{}\n", i as f64 - 15.0, 2.0 - j as f64, 0.5 * k as f64 - 5.0, value((i, j, k)))
    };
    write(folder.path(), "model.dat", &format!("log_a\ttilt\tf\tspectrum\n{}", (0..200).map(row).collect::<String>()));
    expect(0, sgwb(folder.path(), &format!("map job.toml --out text {keys} --set injection.signal.file=model.dat")));
    assert!((rows(folder.path().join("text/map.csv"))[0]["snr"] / formula["snr"] - 1.0).abs() < 1e-9);
}
