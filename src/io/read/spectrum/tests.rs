use proptest::prelude::*;

use super::*;
use crate::model::SpectralQuantity;

const CONVENTIONS: Conventions = Conventions { hubble: 50.0, pivot: 3e-3 };

fn read(text: &str, name: &str, keys: Keys) -> Result<Spectrum, String> {
    let keys = &Keys { section: "s".into(), ..keys };
    let reader = SpectrumReader { keys, conventions: CONVENTIONS, band: [1e-4, 5e-2] };
    only(reader.parse(text, Path::new(name), false)?)
}

/// Ω = 1e-9 f/Hz below `head`, with each row as `row` writes it.
fn table(head: &str, row: impl Fn(f64, f64) -> String) -> String {
    let rows = (0..13).map(|i| 1e-4 * 10f64.powf(f64::from(i) / 4.0)).map(|f| row(f, 1e-9 * f) + "\n");
    format!("{head}\n{}", rows.collect::<String>())
}

fn plain(f: f64, omega: f64) -> String {
    format!("{f:e} {omega:e}")
}

#[track_caller]
fn assert_right(text: &str, keys: Keys) -> Spectrum {
    let spectrum = read(text, "t", keys).unwrap_or_else(|cause| panic!("{text}\n{cause}"));
    assert!((spectrum.table.omega(2e-3) / 2e-12 - 1.0).abs() < 1e-6, "{text}\n{}", spectrum.note);
    spectrum
}

#[test]
fn what_a_file_says_of_itself_is_understood() {
    // 3 H₀²/4π² for H₀ = 50 km/s/Mpc, in 1/s².
    const DENSITY: f64 = 1.995_265_9e-37;
    let h2 = |f: f64, omega: f64| plain(f, omega / 4.0);
    let comma = |row: fn(f64, f64) -> String| move |f, omega| row(f, omega).replace(' ', ",");
    let texts = [
        table("f,Omega [theory]", comma(plain)),
        table("A title, version 2\nf;Ω", |f, omega| format!("{f};{omega:e}").replace('.', ",")),
        table("f,Omega [h^-2]", comma(h2)),
        table("freq_Hz,h2_Omega_total", comma(h2)),
        table("f,Omh2", comma(h2)),
        table("f,h^2 times Omega_GW", comma(h2)),
        table("f,Omega_GW_0_today_h2", comma(h2)),
        table("f,Omega_Gmu=1e-15", comma(plain)),
        table("# Planck has Omega_m h^2 = 0.143\nf,Omega", comma(plain)),
        table("# f [Hz]    Omega_GW h^2", h2),
        table("# f h^2 Omega", h2),
        table("# f Omega*h**2", h2),
        table(r"$f$ [Hz],$h^{2}\Omega_{\rm GW}$", comma(h2)),
        table(r"$\nu$ [Hz] $\Omega_\mathrm{GW}\,h_0^2$", h2),
        table("# A peak at 3 mHz\n# The frequency in Hz, and then h^2 Omega_GW today.", h2),
        table("f h_c", |f, omega| plain(f, (2.0 * DENSITY * omega).sqrt() / f)),
        table("# characteristic strain of our model", |f, omega| plain(f, (2.0 * DENSITY * omega).sqrt() / f)),
        table("# nu [Hz]  S_h [1/Hz]", |f, omega| plain(f, DENSITY * omega / f.powi(3))),
        table("Omega;f [mHz]", |f, omega| format!("{omega};{}", 1e3 * f)),
        table("f_nHz Omega", |f, omega| plain(1e9 * f, omega)),
        table("f Omega\nµHz -", |f, omega| plain(1e6 * f, omega)),
        table("# Omega against the frequency in mHz", |f, omega| plain(1e3 * f, omega)),
        table("# log10(f/Hz)  log10(Omega)", |f, omega| plain(f.log10(), omega.log10())),
        table(r"f,$\log_{10}(h^2\Omega)$", |f, omega| format!("{f},{}", (omega / 4.0).log10())),
        table("lnf lnOmega", |f, omega| plain(f.ln(), omega.ln())),
        table("# Both are log10: the frequency, and Omega", |f, omega| plain(f.log10(), omega.log10())),
    ];
    for text in texts {
        assert_eq!(assert_right(&text, Keys::default()).warnings, [""; 0], "{text}");
    }
}

#[test]
fn keys_overrule_a_header() {
    let text = table("n f Omega other", |f, omega| format!("1 {} 1e-3 {}", 1e3 * f, (omega / 4.0).log10()));
    let keys = Keys {
        quantity: Some(SpectralQuantity::HSquaredOmega),
        column: Some(ColumnChoice::Heading("other".into())),
        frequency_column: Some(ColumnChoice::Number(2)),
        frequency_unit: Some(1e-3),
        log10: Some([false, true]),
        ..Keys::default()
    };
    assert_right(&text, keys);
}

#[test]
fn rows_may_come_in_any_order_and_from_joined_grids() {
    let text = table("", plain);
    let rows: Vec<&str> = text.trim().lines().collect();
    let orders: [Vec<usize>; 3] =
        [(0..13).rev().collect(), (0..13).map(|i| 5 * i % 13).collect(), (0..9).chain(4..13).collect()];
    for order in orders {
        assert_right(&order.iter().map(|&i| rows[i]).collect::<Vec<_>>().join("\n"), Keys::default());
    }
    assert_right("0 0\n1.0000002e-4 1.0000002e-13\n1e-2 1e-11\n1e-2 1.0002e-11\n1 1e-9", Keys::default());
}

#[test]
fn what_is_assumed_or_left_out_is_a_warning() {
    let warnings = |text: &str, name: &str| read(text, name, Keys::default()).unwrap().warnings.join("\n");
    let bare = table("", plain);
    assert!(
        warnings(&bare, "model.dat").contains("Hz and Ω were assumed")
            && !warnings(&bare, "model.dat").contains("name")
    );
    assert!(warnings(&table("f[Hz] Om", plain), "t").contains("Ω was assumed"));
    assert!(warnings(&table("# Made from h_c.\nf Omega", plain), "t").contains("a comment says h_c"));
    assert!(warnings(&table("f Omega\n#1e-5 1e-14", plain), "t").contains("line(s) 2 look like rows"));
    for (head, unused) in
        [("f,Omega,Omega_err", "Omega_err"), ("f,Omega,Omega_sens", "Omega_sens"), ("f,Omega,h_c", "h_c")]
    {
        let spectrum = assert_right(&table(head, |f, omega| format!("{f},{omega},1e-20")), Keys::default());
        assert!(spectrum.warnings[0].contains(&format!("not read as a spectrum: column 3 (\"{unused}\")")), "{head}");
    }
    for filler in ["1", "3.2", "nan", "inf", "", "-999"] {
        let text = table("f,Omega", |f, omega| format!("{f},{omega}")) + &format!("56,{filler}");
        let spectrum = assert_right(&text, Keys::default());
        assert!(spectrum.warnings[0].contains("no possible Ω in line(s) 15") && spectrum.peak[1] < 1e-9, "{filler}");
    }
    let h2 = Keys { quantity: Some(SpectralQuantity::HSquaredOmega), ..Keys::default() };
    let overruled = assert_right(&table("f Omega", |f, omega| plain(f, omega / 4.0)), h2);
    assert!(overruled.warnings[0].contains("the job says h²Ω, which was taken, but the header says Ω"));
    assert!(warnings(&table("# With H0 = 67 and Omega_m h^2 = 0.143", plain), "t").contains("Ω were assumed"));
    let partial = read("f Omega\n1e-3 1e-12\n1e-2 1e-11", "t", Keys::default()).unwrap();
    assert!(partial.warnings[0].contains("covers only 0.001 to 0.01 Hz"));
    assert!(partial.table.omega(9e-4) < FAINTEST && partial.table.omega(0.011) < FAINTEST);
    assert_eq!(partial.peak, [1e-2, 1e-11]);
}

#[test]
fn what_is_ambiguous_is_refused_with_the_key_to_set() {
    let three = |f: f64, omega: f64| format!("{f},{omega},{}", 2.0 * omega);
    let stacked = table("f Omega", plain) + table("", |f, omega| plain(1.3 * f, 0.9 * omega)).trim_start();
    let mut shuffled: Vec<&str> = stacked.lines().skip(1).collect();
    shuffled = (0..26).map(|i| shuffled[if i % 2 == 0 { i / 2 } else { 25 - i / 2 }]).collect();
    for (text, expected) in [
        (table("f,Omega_sw,Omega_sum", three), "column 2 (\"Omega_sw\"), column 3 (\"Omega_sum\"): set s.column"),
        (table("", three), "set s.frequency_column and s.column"),
        (
            table("f Omega", |f, omega| plain(f, omega.log10())),
            "line 2: column 2 (\"Omega\") has the negative value -13. If it holds logarithms, set s.log10",
        ),
        (table("f log(Omega)", |f, omega| plain(f, omega.log10())), "base of its logarithm"),
        (table("f strain", plain), "set s.quantity"),
        (table("f sqrt(S_h)", plain), "set s.quantity"),
        (table("f,Omega [1e-12]", |f, omega| format!("{f},{omega}")), "a multiple"),
        (table("# This is Omega, and it is not h^2 Omega", plain), "the comments speak of Ω and h²Ω"),
        (table("f Omega*1e12", plain), "a multiple"),
        (table("f Omega/h^2", plain), "a multiple"),
        (table("f,$\\Omega_{GW} h^{-2}$", |f, omega| format!("{f},{omega}")), "a multiple"),
        (table("f [10^-3 Hz] Omega", plain), "a power of ten in its unit"),
        (table("f/f_peak Omega", plain), "set s.frequency_unit"),
        (table("k[1/Mpc] Omega", plain), "set s.frequency_unit"),
        (
            table("", |f, omega| plain(omega, f)),
            "below the band of 1e-4 to 0.05 Hz, so the detector cannot see it. Hz was assumed",
        ),
        (
            table("f,Omega_1,f2,Omega_2", |f, omega| format!("{f},{omega},{},{omega}", 2.0 * f)),
            "hold different frequencies",
        ),
        (table("", |_, omega| omega.to_string()), "only one column"),
        (stacked.clone(), "line 15: the frequencies start again"),
        (shuffled.join("\n"), "zigzag"),
        ("1e-4 1e-12\n1e-4 2e-12\n1 1e-12".into(), "lines 1 and 2"),
        ("1e-4 1e-1x\n1e-3 1e-12\n1 1e-12".into(), "line 1: column 2 is \"1e-1x\""),
        ("1e-4\n1e-3 1e-12\n1 1e-12".into(), "line 1: there are 1 values"),
        ("1e-4 1e-12\n1e-3 1e-12\n1 3.16".into(), "line 3: this gives Ω = 3.16"),
    ] {
        let cause = read(&text, "t", Keys::default()).err().unwrap_or_else(|| panic!("{text}"));
        assert!(cause.contains(expected), "{text}\n{cause}");
    }
}

#[test]
fn a_hint_against_the_reading_is_a_refusal_unless_hints_are_ignored() {
    for (head, name, key) in [
        ("", "h2omega_BP1.txt", "quantity = \"h2omega\""),
        ("", "gw-h2.txt", "quantity = \"h2omega\""),
        ("", "strain.txt", "quantity = \"hc\""),
        ("f Omega", "Omegah2.dat", "quantity = \"h2omega\""),
        ("# We give h^2 Omega.\nf Omega", "t", "quantity = \"h2omega\""),
        ("# All is multiplied by h^2", "t", "quantity = \"h2omega\""),
        ("# f_peak [mHz] = 3\nf Omega", "t", "frequency_unit"),
        ("f Omega", "model_in_mHz.txt", "frequency_unit"),
    ] {
        let text = table(head, plain);
        assert!(read(&text, name, Keys::default()).err().unwrap().contains(key), "{head} {name}");
        let as_before = read(&text, name, Keys { ignores_hints: true, ..Keys::default() }).unwrap();
        assert!(as_before.warnings[0].contains(key), "{head} {name}");
        let settled = Keys { quantity: Some(SpectralQuantity::Omega), frequency_unit: Some(1.0), ..Keys::default() };
        assert_eq!(read(&text, name, settled).unwrap().warnings, [""; 0]);
    }
}

#[test]
fn a_table_beside_the_band_is_not_told_to_check_the_unit_that_it_gives() {
    let cause = read("f [Hz],Omega\n1,1e-12\n100,1e-11", "t", Keys::default()).err().unwrap();
    assert!(cause.ends_with("above the band of 1e-4 to 0.05 Hz, so the detector cannot see it"), "{cause}");
}

proptest! {
    #![proptest_config(crate::base::testing::seeded(3000))]
    #[test]
    fn any_text_gives_a_finite_spectrum_or_an_error(text in "(f|Omega|log|lİ|1e-3|1e-2|mHz|[-0-9e.,; \t\n\n\"#(\\]²]){0,40}") {
        if let Ok(spectrum) = read(&text, "t", Keys::default()) {
            prop_assert!(spectrum.table.omega(3e-3).is_finite());
        }
    }
}
