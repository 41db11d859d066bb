//! What a release stored must open in every later one. The files in `stored/` are never rewritten.

mod support;

use std::path::Path;

use support::*;

/// A new folder with a copy of `stored/NAME`.
fn copy_of(name: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for file in std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored").join(name)).unwrap() {
        let file = file.unwrap();
        std::fs::copy(file.path(), folder.path().join(file.file_name())).unwrap();
    }
    folder
}

/// Running the stored job again computes nothing, and gives every stored value of `table`.
fn assert_resumes(name: &str, command: &str, table: &str) {
    let folder = copy_of(name);
    let at = folder.path();
    let stored = rows(folder.path().join(table));
    let count = expect(0, sgwb(at, "status . --count"));
    std::fs::remove_file(at.join(table)).unwrap();
    expect(0, sgwb(at, &format!("{command} job.toml --out .")));
    assert_eq!(expect(0, sgwb(at, "status . --count")), count);
    let again = rows(at.join(table));
    assert!(!stored.is_empty() && again.len() == stored.len());
    for (stored, again) in stored.iter().zip(again) {
        assert!(stored.iter().all(|(column, value)| again[column] == *value), "{stored:?} became {again:?}");
    }
}

#[test]
fn journals_of_version_1_resume() {
    assert_resumes("map-1", "map", "map.csv");
    assert_resumes("realizations-1", "realizations", "realizations.csv");
}

#[test]
fn results_of_version_1_are_drawn_again() {
    let folder = copy_of("map-1");
    expect(0, sgwb(folder.path(), "plot ."));
    let report = std::fs::read_to_string(folder.path().join("report.html")).unwrap();
    let row = &rows(folder.path().join("map.csv"))[1];
    assert_says(&report, &format!("ln B = {:.2} ± {:.2}\nSNR", row["ln_b"], row["ln_b_err"]));
}

#[test]
fn the_other_results_of_version_1_are_drawn_again() {
    for (name, figure, label) in [
        ("realizations-1", "realizations", "with a signal (1)"),
        ("analysis-1", "noise", "test mass"),
        ("order-1", "order", "true noise"),
        ("sensitivity-1", "omega", "correlated links"),
    ] {
        let folder = copy_of(name);
        expect(0, sgwb(folder.path(), "plot ."));
        assert_says(&std::fs::read_to_string(folder.path().join(figure).with_extension("svg")).unwrap(), label);
    }
}

#[test]
fn a_simulation_of_version_1_is_analysed() {
    let folder = copy_of("simulation-1");
    let screen = expect(0, sgwb(folder.path(), "analyze hour.h5 --job job.toml --out out"));
    assert_says(&screen, "720 samples 5 s apart");
    assert_says(&screen, "travel times from the file");
    assert_recovers(&summary(folder.path().join("out"))["signal"], &[("omega0", 1e-7)]);
}
