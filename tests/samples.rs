//! Files written by lisaorbits, lisagwresponse, PyTDI and mojito. SGWB_SAMPLES names their folder.

mod support;

use support::*;

/// A new folder with links to the samples.
fn beside_samples() -> tempfile::TempDir {
    let folder = folder_with_job("model.signal.omega0 = [1e-15, 1e-10]");
    std::os::unix::fs::symlink(std::env::var_os("SGWB_SAMPLES").unwrap(), folder.path().join("samples")).unwrap();
    folder
}

#[test]
#[ignore = "needs SGWB_SAMPLES"]
fn a_month_of_mojito_gives_its_known_answer_and_survives_gaps() {
    let folder = beside_samples();
    let at = folder.path();
    expect(0, sgwb(at, "analyze samples/month_mojito.h5 --job job.toml --out whole"));
    // By importance sampling and quadrature: ln B = 66.5, ln Ω₀ = −26.51 ± 0.09, n = 0.44 ± 0.18.
    let found = summary(at.join("whole"));
    assert!(
        (number(&found["ln_b"]) - 66.5).abs() < 2.0 && (number(&found["chi2_per_dof"]) - 1.0).abs() < 0.1,
        "{found}"
    );
    assert!((number(&found["signal"]["omega0"]["median"]).ln() + 26.51).abs() < 0.03);
    assert!((number(&found["signal"]["n"]["median"]) - 0.44).abs() < 0.05);

    std::fs::write(at.join("gaps.h5"), std::fs::read(at.join("samples/month_mojito.h5")).unwrap()).unwrap();
    let flags: Vec<i64> = (0..518_400).map(|i| i64::from(i % 160_000 / 5040 == 18)).collect();
    hdf5::File::open_rw(at.join("gaps.h5")).unwrap().dataset("tdis/tdi_flags").unwrap().write_raw(&flags).unwrap();
    assert_says(&expect(0, sgwb(at, "analyze gaps.h5 --job job.toml --out gaps")), "3 gap(s), 21 hours");
    assert_eq!(summary(at.join("gaps"))["detected"], true);
    assert_recovers(&summary(at.join("gaps"))["signal"], &[("omega0", 3e-12), ("n", 0.5)]);
}

#[test]
#[ignore = "needs SGWB_SAMPLES"]
fn every_version_of_lisaorbits_gives_the_same_instrument() {
    let folder = beside_samples();
    let quiet_channel = |orbits: &str| {
        let out = orbits.replace('/', "-");
        expect(0, sgwb(folder.path(), &format!("sensitivity --set observation.orbits={orbits} --out {out}")));
        rows(folder.path().join(out).join("sensitivity.csv"))[0]["psd_tt"]
    };
    let [ours, v2, v3] =
        ["keplerian", "samples/orbits_keplerian_v2.h5", "samples/orbits_keplerian_v3.h5"].map(quiet_channel);
    let [esa_v1, esa_v2] = ["samples/orbits_esa_v1.h5", "samples/orbits_esa_v2.h5"].map(quiet_channel);
    assert!([v2 / ours, v3 / ours, esa_v1 / esa_v2].iter().all(|ratio| (ratio - 1.0).abs() < 1e-3));
    assert!((esa_v2 / ours - 1.0).abs() > 0.01);
}

#[test]
#[ignore = "needs SGWB_SAMPLES"]
fn the_noise_of_lisainstrument_is_no_detection_under_any_model() {
    let folder = beside_samples();
    let at = folder.path();
    expect(0, sgwb(at, "analyze samples/instrument_20days.h5 --out auto"));
    let found = summary(at.join("auto"));
    assert!(found["noise_model"] == "flexible" && found["good_fit"] == true && found["detected"] == false, "{found}");
    // By importance sampling, ln B = −1.20.
    assert!((number(&found["ln_b"]) + 1.2).abs() < 0.2);

    let narrow =
        "--set model.noise.kind=known-shape --set observation.band=[3e-4,5e-2] --set model.signal.omega0=[1e-15,1e-9]";
    let screen = expect(0, sgwb(at, &format!("analyze samples/instrument_20days.h5 {narrow} --out narrow")));
    assert_says(&screen, "The noise-only rival");
    let found = summary(at.join("narrow"));
    assert!(number(&found["ln_b"]) > 30.0 && found["good_fit"] == true && found["detected"] == false, "{found}");
}

/// Version 3 has equatorial positions, and version 2 ecliptic ones.
#[test]
#[ignore = "needs SGWB_SAMPLES"]
fn both_frames_of_lisaorbits_give_the_same_modulation() {
    let folder = beside_samples();
    let modulation = |orbits: &str| -> Vec<f64> {
        let out = orbits.replace('/', "-");
        let settings = "--set injection.galaxy.sky=milky-way --set model.galaxy.sky=milky-way --set injection.signal.omega0=0 \
                        --set observation.duration=8months --set injection.noise.links=correlated --set model.noise.kind=known-shape";
        expect(0, sgwb(folder.path(), &format!("analyze {settings} --set observation.orbits={orbits} --out {out}")));
        let file = hdf5::File::open(folder.path().join(out).join("analysis.h5")).unwrap();
        file.dataset("modulation/best").unwrap().read_raw().unwrap()
    };
    let [ours, v2, v3] =
        ["keplerian", "samples/orbits_keplerian_v2.h5", "samples/orbits_keplerian_v3.h5"].map(modulation);
    let worst = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a / b - 1.0).abs()).fold(0.0, f64::max);
    println!("version 3 differs from 2 by {:.1e}, and that from ours by {:.1e}", worst(&v3, &v2), worst(&v2, &ours));
    assert!(worst(&v3, &v2) < 1e-3 && worst(&v2, &ours) < 1e-3);
    assert!(worst(&v2[3..], &v2) > 0.3, "the power must change with time");
}

#[test]
#[ignore = "needs SGWB_SAMPLES"]
fn ptplots_lists_read_as_with_their_columns_named_or_say_what_to_name() {
    let folder = beside_samples();
    let check = |code, list: &str, columns: &str| {
        let keys =
            "injection.signal.template = 'pt-sound-2020'\nmodel.noise.kind = 'known-shape'\nevidence.tolerance = 10";
        let job = format!("{keys}\nscan = {{ file = 'samples/points/{list}', columns = {{ {columns} }} }}");
        std::fs::write(folder.path().join("job.toml"), job).unwrap();
        expect(code, sgwb(folder.path(), "check job.toml"))
    };
    let reading = |screen: String| screen.lines().find(|line| line.contains(" rows. ")).unwrap().to_string();
    for (list, columns) in [
        (
            "BenchmarksGaugedLeptonNumber.csv",
            "temperature = 6, alpha = 7, beta_over_h = 8, wall_speed = 9, g_star = 10",
        ),
        ("forDavidTn100.txt", "alpha = 3, beta_over_h = 4"),
    ] {
        assert_eq!(reading(check(0, list, "")), reading(check(0, list, columns)));
    }
    assert_says(
        &check(2, "datapoints_DarkPhoton.csv", ""),
        "Set scan.columns.temperature to a heading, such as \"T_nuc\"",
    );
    assert_says(&check(0, "datapoints_DarkPhoton.csv", "temperature = 'T_nuc'"), "in GeV: from 0.0114 to 1.07 GeV");
}

#[test]
#[ignore = "needs SGWB_SAMPLES"]
fn a_month_of_mojito_is_a_power_law_and_lies_in_its_free_form_band() {
    let folder = beside_samples();
    let at = folder.path();
    std::fs::write(at.join("job.toml"), "[models.power-law]\n[models.sound-waves]").unwrap();
    expect(0, sgwb(at, "compare samples/month_mojito.h5 --job job.toml --out out"));
    assert_eq!(summary(at.join("out"))["preferred"], "power-law");
    let mut measured = rows(at.join("out/background.csv"));
    measured.retain(|row| row["measured"] == 1.0);
    let truth = |row: &Row| 3e-12 * (row["frequency"] / 10f64.powf(-2.5)).sqrt();
    let held = measured.iter().filter(|row| (row["omega_low"]..row["omega_high"]).contains(&truth(row))).count();
    assert!(measured.len() > 30 && 5 * held >= 4 * measured.len(), "{held} of {}", measured.len());
}
