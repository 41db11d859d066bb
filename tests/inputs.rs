//! Lists and tables as people write them: each is read rightly, or refused before anything is computed.

mod support;

use std::collections::HashMap;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use support::*;

const KNOWN_SHAPE: &str = "injection.noise.links = 'correlated'\nmodel.noise.kind = 'known-shape'\n";
const SOUND: &str = "injection.signal.template = 'pt-sound-2020'\n";

/// The rows of the result, and the screen. The exit code must be `code`, and a refusal must leave no folder.
fn scan(code: i32, keys: &str, flag: &str, [name, text]: [&str; 2]) -> (Vec<HashMap<String, String>>, String) {
    let folder = folder_with_job(&format!("{KNOWN_SHAPE}evidence.tolerance = 1\n{keys}"));
    std::fs::write(folder.path().join(name), text).unwrap();
    let screen = expect(code, sgwb(folder.path(), &format!("scan {flag} {name} --job job.toml --out out")));
    assert_eq!(folder.path().join("out").exists(), code == 0);
    (if code == 0 { text_rows(folder.path().join("out/scan.csv")) } else { Vec::new() }, screen)
}

#[track_caller]
fn assert_snrs(rows: &[HashMap<String, String>], expected: &[f64]) {
    let found: Vec<f64> = rows.iter().map(|row| row["snr"].parse().unwrap()).collect();
    let agree = found.iter().zip(expected).all(|(found, expected)| (found / expected - 1.0).abs() < 5e-3);
    assert!(agree && found.len() == expected.len(), "{found:?}");
}

/// From 10 µHz to 10 Hz, in quarters of a decade.
fn table(header: &str, spectra: &[&dyn Fn(f64) -> f64]) -> String {
    let row =
        |f: f64| format!("{f:e}{}\n", spectra.iter().map(|spectrum| format!(",{:e}", spectrum(f))).collect::<String>());
    header.to_string() + &(-20..=4).map(|quarter| row(10f64.powf(f64::from(quarter) / 4.0))).collect::<String>()
}

#[test]
fn a_wall_speed_under_its_usual_name_overrules_the_job() {
    let keys = "injection.signal = { template = 'pt-sound-2024', wall_speed = 0.95 }";
    let (rows, screen) =
        scan(0, keys, "", ["p.csv", "point,Tn,alpha,beta/H,vw\nslow,80,0.2,100,0.1\nfast,80,0.2,100,0.95"]);
    assert_snrs(&rows, &[0.555, 16.9]);
    assert_says(&screen, "so injection.signal.wall_speed is not used");
    assert_says(&screen, "read as temperature in GeV: from 80 to 80 GeV");
}

#[test]
fn one_temperature_is_taken_and_several_are_refused() {
    let (rows, _) = scan(0, SOUND, "", ["p.csv", "Tstar,alpha,betaoverH\n8,0.25,200\n5000,0.25,200"]);
    assert_snrs(&rows, &[0.521, 0.0658]);
    let several = ["p.csv", "T_crit,T_nuc,alpha,betaoverH\n90,8,0.25,200"];
    assert_says(&scan(2, SOUND, "", several).1, "The formulas mean the temperature at which the waves are made");
    assert_snrs(&scan(0, &format!("{SOUND}scan.columns.temperature = 'T_nuc'"), "", several).0, &[0.521]);
}

#[test]
fn labels_and_ids_reach_the_table_as_they_were() {
    let list = "label,id,omega0\n\"#1\",1.1,1e-13\n#2,1.2,1e-13\n\"!two\nlines\",1.10,1e-13\n";
    let folder = folder_with_job(&format!("{KNOWN_SHAPE}scan.axes = ['id', 'snr']"));
    std::fs::write(folder.path().join("p.csv"), list).unwrap();
    assert_says(&expect(0, sgwb(folder.path(), "scan p.csv --job job.toml --out out")), "line(s) 3 look like rows");
    let table = std::fs::read_to_string(folder.path().join("out/scan.csv")).unwrap();
    assert_says(&table, "#1\",1.1,");
    assert_says(&table, "\n\"!two\nlines\",1.10,");
}

#[test]
fn every_spectrum_of_a_table_is_scanned_or_named() {
    let sound = |s: f64| 4e-11 * s.powi(3) * (7.0 / (4.0 + 3.0 * s * s)).powf(3.5);
    let header = "f [Hz],h2Omega (LISA point),h2Omega (DECIGO point),noise\n";
    let text = table(header, &[&|f| sound(f / 2e-3), &|f| sound(f / 0.3), &|_| 1e-12]);
    let (rows, screen) = scan(0, "", "--spectra", ["t.csv", &text]);
    assert_snrs(&rows, &[1150.0, 0.0773]);
    assert_says(&screen, "not read as a spectrum: column 4 (\"noise\")");
}

#[test]
fn a_filler_outside_the_band_is_left_out() {
    let text = table("f [Hz],h2Omega\n", &[&|f| 3e-11 * (f / 2e-3).sqrt()]) + "56,1\n";
    let (rows, screen) = scan(0, "", "--spectra", ["t.csv", &text]);
    assert_snrs(&rows, &[1550.0]);
    assert_says(&screen, "holds no possible Ω in line(s) 27");
}

#[test]
fn a_bare_table_whose_name_says_h_squared_needs_its_quantity() {
    let bare = ["bare_h2Omega.csv", &table("", &[&|f| 1.124_73e-12 * (f / 1e-3).sqrt()])];
    assert_says(&scan(2, "", "--spectra", bare).1, "Set injection.signal.quantity = \"h2omega\"");
    assert_snrs(&scan(0, "injection.signal.quantity = 'h2omega'", "--spectra", bare).0, &[82.3]);
}

#[test]
fn a_grid_of_logarithms_is_not_read_with_negative_frequencies() {
    let row = |height: f64, x: f64| format!("{height} {x} {}\n", height - 0.5 * (x + 2.5).powi(2));
    let rows = [-12.0, -10.0].map(|height| (-24..=8).map(|i| row(height, f64::from(i) / 4.0)).collect::<String>());
    let grid = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&grid, format!("height f spectrum\n{}", rows.concat())).unwrap();
    let run = |code, log10: &str| {
        let keys = format!(
            "[injection.signal]\ntemplate = 'ptarcade'\nfile = {:?}\nquantity = 'h2omega'\nlog10 = {log10}",
            grid.path()
        );
        scan(code, &keys, "", ["p.csv", "height\n-11"])
    };
    assert_says(&run(2, "'value'").1, "the frequencies begin at -6");
    assert_snrs(&run(0, "true").0, &[399.0]);
}

#[test]
fn a_folder_keeps_the_reading_that_it_began_with() {
    let folder = folder_with_job(&format!("{KNOWN_SHAPE}{SOUND}"));
    let folder = folder.path();
    std::fs::write(folder.join("p.csv"), "Tc,Tn,alpha,vw\n90,8,0.25,0.1").unwrap();
    let command = "scan p.csv --job job.toml --out out";
    expect(0, sgwb(folder, &format!("{command} --set conventions.hints=false")));
    let table = std::fs::read(folder.join("out/scan.csv")).unwrap();
    // Version 0.2 did not have the key.
    let mut identity: serde_json::Value =
        serde_json::from_slice(&std::fs::read(folder.join("out/study.json")).unwrap()).unwrap();
    identity["settings"].as_object_mut().unwrap().remove("conventions.hints").unwrap();
    std::fs::write(folder.join("out/study.json"), identity.to_string()).unwrap();
    std::fs::remove_file(folder.join("out/journal")).unwrap();

    let screen = expect(0, sgwb(folder, command));
    assert_says(&screen, "goes on with its own conventions.hints = false");
    assert_says(&screen, "column 4 (\"vw\") looks like wall_speed, and is not used");
    assert_eq!(std::fs::read(folder.join("out/scan.csv")).unwrap(), table);
    assert_says(&expect(2, sgwb(folder, "scan p.csv --job job.toml --out new")), "temperature may be");
}

#[test]
fn what_could_not_be_written_is_refused_before_any_task() {
    let folder = folder_with_job(
        "injection.signal = { template = 'ptarcade', file = 'g.dat', quantity = 'omega', log10 = true }",
    );
    let folder = folder.path();
    for (name, command) in [("snr", "map"), ("ln_b", "realizations"), ("chain", "analyze --job")] {
        std::fs::write(folder.join("g.dat"), format!("{name} f spectrum\n0 -5 -13\n0 0 -13\n1 -5 -12\n1 0 -12"))
            .unwrap();
        assert_says(&expect(2, sgwb(folder, &format!("{command} job.toml --out out"))), "a name that is taken");
    }
    let mut map = sgwb(folder, "map --out");
    map.arg(OsStr::from_bytes(b"caf\xe9"));
    assert_says(&expect(2, map), "needs a path in UTF-8");
    assert_eq!(std::fs::read_dir(folder).unwrap().count(), 2);
}

#[test]
fn keys_of_the_spline_are_named_under_other_noise_models() {
    let check = |kind: &str| {
        let folder = folder_with_job(&format!(
            "grid = {{ omega0 = 1e-13, n = 0 }}\nmodel.noise = {{ kind = '{kind}', interior_knots = 4, amplitude_factor = 5 }}"
        ));
        expect(0, sgwb(folder.path(), "check job.toml"))
    };
    assert_says(&check("known-shape"), "model.noise.interior_knots: this belongs to \"spline\"");
    assert_says(&check("flexible"), "model.noise.interior_knots, amplitude_factor: this belongs");
    assert!(!check("spline").contains("belongs"));
}
