//! Signals that are sums of parts, and foregrounds that a job names itself.

mod support;

use support::*;

const KNOWN_SHAPE: &str = "injection.noise.links = \"correlated\"\nmodel.noise.kind = \"known-shape\"\n";
const SUM: &str = "
    injection.signal.parts.tail = { omega0 = 1e-12, n = 0.6666666666666666 }
    injection.signal.parts.peak = { template = \"log-normal\", omega0 = 2e-12, f_peak = \"2.5 mHz\", sigma = 0.2 }
";

#[track_caller]
fn assert_same_ln_b(a: &Row, b: &Row) {
    assert!(a["converged"] == 1.0 && b["converged"] == 1.0);
    assert!((a["ln_b"] - b["ln_b"]).abs() < 3.0 * a["ln_b_err"].hypot(b["ln_b_err"]), "{a:?}\n{b:?}");
}

#[test]
fn a_foreground_of_slope_two_thirds_is_the_binaries() {
    let with = |section: &str| {
        single_point(&format!(
            "{KNOWN_SHAPE}observation.bins = 48
            injection.{section} = {{ omega0 = 2e-12, n = 0.6666666666666666 }}
            model.{section} = {{ omega0 = [1e-12, 4e-12], n = 0.6666666666666666 }}
            model.signal.omega0 = [1e-15, 1e-9]
            grid = {{ omega0 = 1e-12, n = -1 }}"
        ))
    };
    let named = with("foregrounds.inspirals");
    assert!(named["ln_b"] > 3.0);
    assert_same_ln_b(&named, &with("binaries"));
}

#[test]
fn a_sum_of_one_part_is_that_part_and_two_halves_have_the_snr_of_the_whole() {
    let plain = single_point("model.signal.omega0 = [1e-15, 1e-9]\ngrid = { omega0 = 4e-13, n = 1 }");
    let one = single_point("injection.signal.parts.only = { omega0 = 4e-13, n = 1 }");
    assert_same_ln_b(&plain, &one);
    let halves = single_point(
        "injection.signal = { factor = 2, parts = { a = { omega0 = 1e-13, n = 1 }, b = { omega0 = 1e-13, n = 1 } } }
        model.signal = { template = \"power-law\", omega0 = [1e-15, 1e-9] }",
    );
    assert_same_ln_b(&plain, &halves);
    assert!([one, halves].iter().all(|row| (row["snr"] / plain["snr"] - 1.0).abs() < 1e-9));
}

#[test]
fn a_narrow_foreground_is_found_under_both_hypotheses_and_is_no_signal() {
    let row = single_point(&format!(
        "{KNOWN_SHAPE}injection.foregrounds.line = {{ template = \"log-normal\", omega0 = 3e-12, f_peak = 4e-3, sigma = 0.1 }}
        model.foregrounds.line.sigma = 0.1
        grid = {{ omega0 = 0, n = 0 }}"
    ));
    assert!(row["converged"] == 1.0 && row["good_fit"] == 1.0 && (-3.0..0.0).contains(&row["ln_b"]), "{row:?}");

    let too_narrow = "injection.foregrounds.line = { template = \"log-normal\", omega0 = 3e-11, sigma = 0.01 }
        model.foregrounds.line = { sigma = 0.01, f_peak = 3e-3 }
        grid = { omega0 = 0, n = 0 }";
    assert_eq!(single_point(&format!("{KNOWN_SHAPE}{too_narrow}"))["resolved"], 0.0);
}

/// With only the amplitudes free, which is quick.
const AMPLITUDES: &str = "
    observation.bins = 48
    model.signal.parts = { tail.n = 0.6666666666666666, peak = { f_peak = \"2.5 mHz\", sigma = 0.2 } }
";

#[test]
fn the_parameters_of_parts_are_axes_and_columns_of_maps_scans_and_campaigns() {
    let folder = folder_with_job(&format!("{KNOWN_SHAPE}{SUM}{AMPLITUDES}"));
    let at = folder.path();
    expect(0, sgwb(at, "map job.toml --set grid.peak.omega0=[0,2e-12] --out map"));
    let map = rows(at.join("map/map.csv"));
    assert!(map[1]["peak.omega0"] == 2e-12 && map[1]["tail.omega0"] == 1e-12 && map[1]["ln_b"] > 2.0 * map[0]["ln_b"]);

    std::fs::write(at.join("points.csv"), "peak.omega0,tail_omega0\n2e-12,1e-12\n").unwrap();
    expect(0, sgwb(at, "scan points.csv --job job.toml --out scan"));
    assert_eq!(text_rows(at.join("scan/scan.csv"))[0]["ln_b"].parse::<f64>().unwrap(), map[1]["ln_b"]);

    let campaign = "realizations={generator=\"spectral\",per_point=2,noise_only=2}";
    expect(0, sgwb(at, &format!("realizations job.toml --set {campaign} --set grid.factor=threshold --out many")));
    let many = rows(at.join("many/realizations.csv"));
    assert!((0.1..0.3).contains(&many[0]["factor"]) && many[3]["factor"] == 0.0 && many[3]["snr"] == 0.0, "{many:?}");
}

#[test]
fn an_analysis_recovers_each_part_and_each_foreground_from_a_series() {
    let folder = folder_with_job(&format!(
        "{KNOWN_SHAPE}{SUM}{AMPLITUDES}observation.duration = \"10 d\"
        injection.signal.factor = 30
        injection.foregrounds.steep = {{ omega0 = 3e-12, n = -3 }}
        model.foregrounds.steep.n = -3
        evidence.ladder = false"
    ));
    let at = folder.path();
    expect(0, sgwb(at, "simulate job.toml --out days.h5"));
    assert_says(&expect(0, sgwb(at, "analyze days.h5 --job job.toml --out out")), "signal.peak.omega0 = ");
    let found = summary(at.join("out"));
    assert_recovers(&found["signal"], &[("tail.omega0", 3e-11), ("peak.omega0", 6e-11)]);
    assert_recovers(&found["steep"], &[("omega0", 3e-12)]);
    assert_says(&std::fs::read_to_string(at.join("out/spectra.svg")).unwrap(), "signal.peak");

    // A foreground is a key of the summary, so it cannot have the name of any other.
    for key in found.as_object().unwrap().keys().filter(|key| *key != "steep") {
        assert_says(&expect(2, sgwb(at, &format!("check job.toml --set model.foregrounds.{key}.n=0"))), "is taken");
    }
}
