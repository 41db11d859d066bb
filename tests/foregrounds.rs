//! The white dwarfs, a table as a foreground, and what an analysis says of foregrounds.

mod support;

use support::*;

const KNOWN_SHAPE: &str = "
    injection.noise.links = \"correlated\"
    model.noise.kind = \"known-shape\"
    model.signal.omega0 = [1e-15, 1e-9]
    observation.bins = 48
    evidence.ladder = false
";

/// As Hofman and Nelemans write it.
fn white_dwarfs(f: f64) -> f64 {
    let x = f / 7.2e-3;
    1.72e-11 * x.powf(0.741) * (1.0 + x.powf(4.15)).powf(-0.255) * (-1.54e4 * f.powi(3)).exp()
}

#[test]
fn the_white_dwarfs_are_their_formula_as_a_table_and_have_a_bayes_factor_of_their_own() {
    assert!((white_dwarfs(1e-3) / 3.98e-12 - 1.0).abs() < 0.002);
    let job = format!("{KNOWN_SHAPE}injection.signal = {{ omega0 = 3e-12, n = -1 }}\n");
    let folder = folder_with_job(&format!("{job}[injection.white_dwarfs]"));
    let at = folder.path();
    let table: String =
        (0..400).map(|i| 5e-5 * 1.02f64.powi(i)).map(|f| format!("{f},{:e}\n", white_dwarfs(f))).collect();
    std::fs::write(at.join("dwarfs.csv"), format!("f_Hz,omega\n{table}")).unwrap();
    let omega0 = white_dwarfs(10f64.powf(-2.5));
    let as_table = format!(
        "{job}injection.foregrounds.dwarfs = {{ template = \"table\", file = \"dwarfs.csv\" }}
        model.foregrounds.dwarfs.omega0 = [{:e}, {:e}]",
        omega0 / 5.0,
        omega0 * 5.0
    );
    std::fs::write(at.join("table.toml"), as_table).unwrap();
    assert_says(&expect(0, sgwb(at, "analyze --job job.toml --out formula")), "The foreground white_dwarfs has ln B");
    expect(0, sgwb(at, "analyze --job table.toml --out table"));
    expect(
        0,
        sgwb(
            at,
            "analyze --job job.toml --set model.white_dwarfs.fitted=false --set evidence.relative_tolerance=0 --out without",
        ),
    );
    let [formula, table, without] = ["formula", "table", "without"].map(|name| summary(at.join(name)));
    assert!((number(&formula["ln_z1"]) - number(&table["ln_z1"])).abs() < 0.3, "{formula}\n{table}");
    assert_recovers(&formula["white_dwarfs"], &[("omega0", omega0)]);
    let drawn = |row: &Row| (row["white_dwarfs_median"] / white_dwarfs(row["frequency"]) - 1.0).abs() < 0.03;
    assert!(rows(at.join("formula/background.csv")).iter().all(drawn));

    let own = &formula["foregrounds"][0];
    let gain = number(&formula["ln_z1"]) - number(&without["ln_z1"]);
    assert!(
        own["name"] == "white_dwarfs" && (number(&own["ln_b"]) - gain).abs() < 0.2 + number(&own["ln_b_err"]),
        "{own} {gain}"
    );
}

#[test]
fn white_dwarfs_that_bend_elsewhere_are_no_signal_and_their_break_can_be_fitted() {
    let job = format!(
        "{KNOWN_SHAPE}injection.white_dwarfs = {{ f_break = \"9.5 mHz\", n = 0.67 }}\ninjection.signal.omega0 = 0\ngrid = {{ omega0 = 0, n = 0 }}
        observation.duration = \"4 yr\"\n"
    );
    let row = single_point(&format!("{job}model.white_dwarfs = {{ f_break = \"7.2 mHz\", n = 0.741 }}"));
    assert!(row["ln_b"] > 30f64.ln() && row["beats_rivals"] == 0.0 && row["detected"] == 0.0, "{row:?}");

    let folder = folder_with_job(&format!("{job}model.white_dwarfs = {{ f_break = [4e-3, 2e-2], n = [0.4, 1] }}"));
    expect(0, sgwb(folder.path(), "analyze --job job.toml --out out"));
    let found = summary(folder.path().join("out"));
    assert!(number(&found["ln_b"]) < 0.0);
    assert_recovers(&found["white_dwarfs"], &[("f_break", 9.5e-3), ("n", 0.67)]);
}

#[test]
fn known_foregrounds_explain_a_slope_like_theirs_and_no_other() {
    let with_slope = |n: f64| {
        let job = format!(
            "{KNOWN_SHAPE}injection.signal = {{ omega0 = 2e-12, n = {n} }}\ngrid = {{ omega0 = 2e-12, n = {n} }}\n"
        );
        let folder = folder_with_job(&job);
        let said = expect(0, sgwb(folder.path(), "analyze --job job.toml --out out"));
        let found = summary(folder.path().join("out"));
        assert_eq!(found["detected"], true);
        (job, said, found)
    };
    let (job, said, found) = with_slope(0.6);
    assert!(found["explained_by_foregrounds"] == true && said.contains("could explain it"), "{said}");
    let against_null = single_point(&format!("{job}model.null.n = 0.6666666666666666"));
    assert!(
        (number(&found["known_foregrounds"][0]["ln_b"]) - against_null["ln_b"]).abs() < 0.3,
        "{found}\n{against_null:?}"
    );

    let (_, said, found) = with_slope(-1.0);
    assert!(found["explained_by_foregrounds"] == false && said.contains("do not explain it"), "{said}");
}
