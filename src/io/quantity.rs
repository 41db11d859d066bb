//! Numbers with units, as people type them.

use super::text;
use crate::detector::YEAR;
use crate::model::Unit;

/// The spellings of each multiple of a unit, in lower case. The first of each is the one to show.
fn multiples(unit: Unit) -> &'static [(f64, &'static [&'static str])] {
    match unit {
        Unit::None => &[(0.01, &["%"])],
        Unit::Hertz => &[
            (1.0, &["Hz", "hertz"]),
            (1e-3, &["mHz", "millihertz"]),
            (1e-6, &["uHz", "µhz", "μhz", "muhz", "microhertz"]),
            (1e-9, &["nHz", "nanohertz"]),
            (1e3, &["kHz"]),
        ],
        Unit::Gigaelectronvolt => {
            &[(1.0, &["GeV"]), (1e-6, &["keV"]), (1e-3, &["MeV"]), (1e3, &["TeV"]), (1e6, &["PeV"])]
        }
        Unit::Metre => &[(1.0, &["m"]), (1e3, &["km"]), (1e9, &["Gm"])],
        Unit::Second => &[
            (1.0, &["s", "sec", "second"]),
            (60.0, &["min", "minute"]),
            (3600.0, &["h", "hr", "hour"]),
            (86_400.0, &["d", "day"]),
            (604_800.0, &["week", "wk"]),
            (YEAR / 12.0, &["month", "mo"]),
            (YEAR, &["yr", "y", "year"]),
        ],
    }
}

/// The marks between groups of three digits. A plain space is none, since it may stand between two numbers.
const GROUPING: [char; 5] = [',', '.', '\u{a0}', '\u{202f}', '\''];

/// A number such as 1,250.5 or 1.000.000, whose first mark cannot be a decimal one.
fn grouped(digits: &str) -> Option<f64> {
    let mark = digits.chars().find(|c| GROUPING.contains(c))?;
    let whole = digits.split(|c| c != mark && ".,".contains(c)).next()?;
    let mut groups = whole.trim_start_matches(['-', '+']).split(mark);
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let leads = groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'));
    let is_grouped = leads && groups.all(|group| group.len() == 3 && is_digits(group));
    text::number(&(whole.replace(mark, "") + &digits[whole.len()..])).filter(|_| is_grouped)
}

/// The value in SI units of a text such as "0.1 mHz", "1yr" or "6 months".
pub fn parse(quantity: &str, unit: Unit) -> Result<f64, String> {
    let quantity = quantity.trim();
    let digits = quantity.trim_end_matches(|c: char| c.is_alphabetic() || c == '%');
    let symbol = &quantity[digits.len()..];
    let digits = digits.trim();
    let number =
        text::number(digits).or_else(|| grouped(digits)).ok_or_else(|| format!("\"{quantity}\" is not a number"))?;
    if let Some((whole, fraction)) = digits.trim_start_matches(['-', '+']).split_once(',')
        && fraction.len() == 3
        && !whole.contains(GROUPING)
        && fraction.bytes().all(|byte| byte.is_ascii_digit())
        && !whole.starts_with('0')
    {
        return Err(format!(
            "\"{digits}\" is ambiguous: write {} or {}",
            digits.replace(',', "."),
            digits.replace(',', "")
        ));
    }
    if symbol.is_empty() {
        return Ok(number);
    }
    if symbol == "MHz" {
        return Err("MHz is megahertz; LISA's band is in mHz".into());
    }
    if symbol == "meV" {
        return Err("meV is a thousandth of an electronvolt; did you mean MeV?".into());
    }
    let lower = symbol.to_lowercase();
    // "ms" is no plural of "m".
    let singular = lower.strip_suffix('s').filter(|stem| stem.len() > 1).unwrap_or(&lower);
    match multiples(unit).iter().find(|(_, names)| names.iter().any(|name| name.to_lowercase() == singular)) {
        // Rounded, so that "0.07 mHz" is the same number as 7e-5.
        Some((factor, _)) => Ok(text::rounded(number * factor, 15)),
        None if unit == Unit::None => Err(format!("\"{quantity}\" should be a plain number, with no unit")),
        None => {
            let known: Vec<&str> = multiples(unit).iter().map(|multiple| multiple.1[0]).collect();
            Err(format!("\"{symbol}\" is not a unit that fits here; use {}", known.join(", ")))
        }
    }
}

/// A value for the screen, to three digits, in the multiple of its unit that LISA's are given in.
pub fn show(value: f64, unit: Unit) -> String {
    match unit {
        Unit::None => text::brief(value),
        Unit::Hertz => format!("{} mHz", text::brief(1e3 * value)),
        Unit::Second => format!("{} yr", text::brief(value / YEAR)),
        Unit::Metre | Unit::Gigaelectronvolt => format!("{} {}", text::brief(value), unit.symbol()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn units_read_as_people_type_them() {
        for (text, unit, value) in [
            ("1yr", Unit::Second, YEAR),
            ("6 Months", Unit::Second, YEAR / 2.0),
            ("30d", Unit::Second, 2_592_000.0),
            ("1d2 s", Unit::Second, 100.0),
            ("0.07 mhz", Unit::Hertz, 7e-5),
            (" 0,1\u{a0}mHz ", Unit::Hertz, 1e-4),
            ("2.5D-13", Unit::None, 2.5e-13),
            ("5%", Unit::None, 0.05),
            ("1,250.25", Unit::None, 1250.25),
            ("1.250,125", Unit::None, 1250.125),
            ("2\u{a0}500\u{a0}000 km", Unit::Metre, 2.5e9),
        ] {
            assert_eq!(parse(text, unit), Ok(value), "{text}");
        }
    }

    #[test]
    fn doubtful_quantities_are_refused() {
        for (text, unit) in [
            ("1,500 s", Unit::Second),
            ("3 MHz", Unit::Hertz),
            ("1 250", Unit::None),
            ("0.125.250", Unit::None),
            ("1 m", Unit::Second),
            ("5 ms", Unit::Metre),
            ("1 yr", Unit::Hertz),
        ] {
            assert!(parse(text, unit).is_err(), "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::base::testing::seeded(2000))]

        #[test]
        fn only_text_with_a_digit_is_a_quantity(text in "[-0-9.,edµ %a-zİ]{0,8}") {
            prop_assert!(parse(&text, Unit::Second).is_err() || text.contains(|c: char| c.is_ascii_digit()));
        }
    }
}
