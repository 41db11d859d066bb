//! Damages good files at random, and gives them to the readers that are our own. None may panic, and a table that
//! is read must account for each of its rows. `make fuzz` sets the seed and the number of rounds.

use std::path::Path;

use super::healpix::{self, MapLayout};
use super::points::{self, Mapping};
use super::sheet::Sheet;
use super::spectrum::{Keys, SpectrumReader};
use super::{noise_table, oem};
use crate::io::{quantity, text};
use crate::model::{Conventions, Parameter, Scale, Unit};
use crate::numerics::random::{self, Stream};

const BAND: [f64; 2] = [1e-4, 5e-2];

/// What a file is damaged with, besides random bytes.
const PIECES: [&str; 40] = [
    "\"",
    "\"\"",
    "'",
    "#",
    "!",
    "%",
    "//",
    ",",
    ";",
    "\t",
    " ",
    "|",
    "\n",
    "\r\n",
    "(",
    ")",
    "[",
    "]",
    "$",
    "\\",
    "-",
    ".",
    "e",
    "0",
    "1e999",
    "nan",
    "inf",
    "99999999999999999999",
    "log10",
    "ln",
    "İ",
    "Ω",
    "µ",
    "²",
    "\u{a0}",
    "mHz",
    "TeV",
    "```",
    "=",
    "\\frac",
];

const LIST: &str =
    "label,T_n [GeV],alpha,log10(beta/H)\n\"a, b\",80,0.2,2\n# A comment\nBP 2,1 TeV,0.1,3\n\"two\nlines\",90,1,1\n";
const SPECTRUM: &str = "# h^2 Omega of two models\n# f [mHz]  $h^2\\Omega_1$  h2Omega_2\n0.01 1e-15 0\n1 1e-12 1e-13\n100 1e-14 1e-12\n1e4 1 nan\n";
const NOISE: &str = "f;readout [pm];test_mass\n1e-4;1000;1,0e-14\n0,01;15;3e-15\n1;15;3e-15\n";
const ORBIT: &str = "CCSDS_OEM_VERS = 2.0\nMETA_START\nCENTER_NAME = SUN\nTIME_SYSTEM = TDB\nMETA_STOP\n\
    2035-09-12T12:00:00.0 1.4e8 -7e7 -3e7 15 23 10\n2035-09-13T12:00:00.0 1.41e8 -6.8e7 -2.9e7 14 23 10\n";

fn setting(variable: &str, default: u64) -> u64 {
    std::env::var(variable).map_or(default, |value| value.parse().expect(variable))
}

fn damaged(good: &[u8], stream: &mut Stream) -> Vec<u8> {
    let mut bytes = good.to_vec();
    for _ in 0..=random::index(stream, 4) {
        let start = random::index(stream, bytes.len() + 1);
        let end = bytes.len().min(start + random::index(stream, 9));
        let piece = PIECES[random::index(stream, PIECES.len())].as_bytes().to_vec();
        let (range, new) = match random::index(stream, 12) {
            0 => (start..bytes.len(), Vec::new()),
            1 | 2 => (start..end, Vec::new()),
            3 => (start..start, bytes[start..end].to_vec()),
            4 => (start..bytes.len().min(start + 1), vec![random::index(stream, 256) as u8]),
            // The cards of FITS must keep their length.
            5..=7 => (start..bytes.len().min(start + piece.len()), piece),
            _ => (start..start, piece),
        };
        bytes.splice(range, new);
    }
    bytes
}

/// Gives `read` the `good` file, which it must take, and then damaged ones, some of which it must refuse.
fn fuzz(name: &str, good: &[u8], read: impl Fn(Vec<u8>) -> Result<(), String> + std::panic::RefUnwindSafe) {
    read(good.to_vec()).unwrap();
    let mut stream = random::stream(setting("FUZZ_SEED", 1), name, &[]);
    let mut refused = 0;
    for _ in 0..setting("FUZZ_ROUNDS", 3000) {
        let bytes = damaged(good, &mut stream);
        let outcome = std::panic::catch_unwind(|| read(bytes.clone()));
        refused += usize::from(outcome.unwrap_or_else(|_| panic!("on {:?}", String::from_utf8_lossy(&bytes))).is_err());
    }
    assert!(refused > 0);
}

#[test]
fn lists() {
    fuzz("lists", LIST.as_bytes(), |bytes| {
        let temperature = Parameter::new("temperature", Scale::Log, 1.0).unit(Unit::Gigaelectronvolt);
        let parameters = [temperature, Parameter::new("beta_over_h", Scale::Log, 1.0)];
        let list = points::parse(&text::decode(bytes)?, &parameters, &Mapping::default())?;
        assert!(list.rows.iter().flat_map(|row| row.1.iter().flatten()).all(|value| value.is_finite()));
        assert!(list.columns.iter().all(|column| column.values.to_reals().len() == list.rows.len()));
        Ok(())
    });
}

/// Whatever a label holds, its row is read, or is named as one that looks like a comment.
#[test]
fn no_row_is_lost_to_its_label() {
    let mut stream = random::stream(setting("FUZZ_SEED", 1), "labels", &[]);
    for _ in 0..setting("FUZZ_ROUNDS", 3000) {
        let separator = [",", ";", "\t"][random::index(&mut stream, 3)];
        let quotes_all = random::index(&mut stream, 2) == 0;
        let mut label = || {
            let pieces = (0..random::index(&mut stream, 4)).map(|_| PIECES[random::index(&mut stream, PIECES.len())]);
            format!("{}x", pieces.collect::<String>().replace('\r', "").trim_start())
        };
        let labels: Vec<String> = (0..4).map(|_| label()).collect();
        // As a program writes CSV.
        let needs_quotes = |label: &str| quotes_all || label.contains(['"', '\n']) || label.contains(separator);
        let cell = |label: &String| {
            if needs_quotes(label) { format!("\"{}\"", label.replace('"', "\"\"")) } else { label.clone() }
        };
        let rows = labels.iter().zip(11..).map(|(label, n)| format!("{}{separator}{n}{separator}0.5\n", cell(label)));
        let text =
            format!("label{separator}n{separator}m\n{}last{separator}15{separator}0.5", rows.collect::<String>());

        let sheet = Sheet::parse(&text, &|heading| heading == "n").unwrap_or_else(|cause| panic!("{text:?}: {cause}"));
        for (label, n) in labels.iter().zip(11..) {
            let is_its_row = |cells: &[String]| cells.len() == 3 && cells[1] == n.to_string();
            match sheet.rows.iter().find(|row| is_its_row(&row.cells)) {
                Some(row) => assert_eq!(row.cells[0], *label, "{text:?}"),
                None => assert!(!needs_quotes(label) && sheet.skipped_rows().is_some(), "{text:?}"),
            }
        }
    }
}

#[test]
fn spectra() {
    fuzz("spectra", SPECTRUM.as_bytes(), |bytes| {
        let reader = SpectrumReader { keys: &Keys::default(), conventions: Conventions::default(), band: BAND };
        let (columns, _) = reader.parse(&text::decode(bytes)?, Path::new("t"), true)?;
        columns.into_iter().try_for_each(|column| {
            assert!(column.spectrum?.table.omega(3e-3).is_finite());
            Ok(())
        })
    });
}

#[test]
fn noise_tables() {
    fuzz("noise", NOISE.as_bytes(), |bytes| {
        let (table, _) = noise_table::parse(&text::decode(bytes)?, BAND)?;
        assert!(table.readout.ln_at(3e-3f64.ln()).is_finite());
        Ok(())
    });
}

#[test]
fn orbits() {
    fuzz("orbits", ORBIT.as_bytes(), |bytes| oem::parse(&text::decode(bytes)?).map(drop));
}

#[test]
fn quantities() {
    fuzz("quantities", b"-1,25e-3 mHz", |bytes| quantity::parse(&text::decode(bytes)?, Unit::Hertz).map(drop));
}

#[test]
fn maps() {
    let header = |cards: &[&str]| {
        format!("{:2880}", cards.iter().chain(&["END"]).map(|card| format!("{card:80}")).collect::<String>())
    };
    let table = [
        "XTENSION= 'BINTABLE'",
        "BITPIX  = 8",
        "NAXIS   = 2",
        "NAXIS1  = 12",
        "NAXIS2  = 6",
        "TFORM1  = 'J'",
        "TFORM2  = '1D'",
        "NSIDE   = 1",
        "OBJECT  = 'PARTIAL'",
        "COORDSYS= 'GAL'",
        "ORDERING= 'NESTED'",
    ];
    let mut fits = (header(&["SIMPLE  = T", "BITPIX  = 8", "NAXIS   = 0"]) + &header(&table)).into_bytes();
    fits.extend((0..6).flat_map(|pixel: i32| [&(2 * pixel).to_be_bytes()[..], &1.5f64.to_be_bytes()].concat()));
    let as_text = format!("# COORDSYS = E\n{}", "1.5\n2\n".repeat(6));
    for (name, good) in [("fits", fits), ("map", as_text.into_bytes())] {
        fuzz(name, &good, |bytes| healpix::parse(bytes, MapLayout::default(), "sky").map(drop));
    }
}
