//! The rows of one spectrum as f and Ω, checked to be those of one model.

use super::layout::{Columns, Layout};
use crate::io::read::sheet::some_of;
use crate::io::text::{self, brief};
use crate::model::Conventions;
use crate::numerics::spline::LogLog;

/// Two values of Ω count as the same where their logarithms differ by less than this.
const AGREEMENT: f64 = 0.02;

/// Rows that turn back more often than once in this many are in no order at all.
const SHORTEST_RUN: usize = 4;

const STACKED: &str = "Give each model its own file or column";

#[derive(Clone, Copy)]
struct Sample {
    hertz: f64,
    omega: f64,
    line: usize,
}

impl Sample {
    fn ln_omega(&self) -> f64 {
        self.omega.max(f64::MIN_POSITIVE).ln()
    }
}

/// f and Ω, by increasing f, and a warning if rows were left out.
pub fn read(
    columns: &Columns,
    layout: &Layout,
    conventions: Conventions,
) -> Result<(Vec<[f64; 2]>, Option<String>), String> {
    let (mut samples, filler) = in_order_of_file(columns, layout, conventions)?;
    let is_ordered = check_runs(&samples)?;
    samples.sort_by(|a, b| a.hertz.total_cmp(&b.hertz));
    let is_same_frequency = |a: &Sample, b: &Sample| (a.hertz / b.hertz).ln().abs() < 1e-12;
    let conflicts = |pair: &&[Sample]| {
        is_same_frequency(&pair[0], &pair[1]) && (pair[0].ln_omega() - pair[1].ln_omega()).abs() > AGREEMENT
    };
    if let Some(pair) = samples.windows(2).find(conflicts) {
        return Err(format!(
            "lines {} and {} give different values at one frequency. {STACKED}",
            pair[0].line, pair[1].line
        ));
    }
    samples.dedup_by(|a, b| is_same_frequency(a, b));
    if samples.len() < 2 {
        return Err("a spectrum needs at least two frequencies".into());
    }
    if !is_ordered && is_sawtooth(&samples) {
        return Err(format!("the rows are in no order, and when sorted they zigzag, as two models would. {STACKED}"));
    }
    Ok((samples.iter().map(|sample| [sample.hertz, sample.omega]).collect(), filler))
}

/// Codes write 1, NaN or nothing where they have no value. That is a fault only in a row that the band needs.
fn in_order_of_file(
    columns: &Columns,
    layout: &Layout,
    conventions: Conventions,
) -> Result<(Vec<Sample>, Option<String>), String> {
    let encoding = layout.encoding;
    let sheet = columns.sheet;
    let section = &columns.keys.section;
    let mut samples = Vec::new();
    let mut fillers = Vec::new();
    for row in &sheet.rows {
        let line = row.line;
        if let Some(cause) = &row.fault {
            return Err(format!("line {line}: {cause}"));
        }
        let number = |column: usize| {
            let cell = &row.cells[column];
            let number = text::number(cell).filter(|number| !number.is_nan());
            number
                .ok_or_else(|| format!("line {line}: {} is \"{cell}\", which is not a number", sheet.describe(column)))
        };
        let hertz = encoding.of_frequency.undo(number(layout.frequency)?) * encoding.hertz;
        if !hertz.is_finite() {
            return Err(format!(
                "line {line}: this gives an infinite frequency. Check {section}.frequency_column and log10"
            ));
        }
        // A Fourier transform's first row has no place on a logarithmic axis.
        if hertz == 0.0 {
            continue;
        }
        let omega = number(layout.value).and_then(|stored| {
            let value = encoding.of_value.undo(stored);
            let omega = encoding.quantity.to_omega(value, hertz, conventions);
            (value >= 0.0 && omega < 1.0).then_some(omega).ok_or_else(|| {
                let [omega, hertz] = [omega, hertz].map(brief);
                format!("line {line}: this gives Ω = {omega} at {hertz} Hz, and Ω is from 0 to below 1. Check {section}.quantity, column and log10")
            })
        });
        match omega {
            Ok(omega) => samples.push(Sample { hertz, omega, line }),
            Err(cause) => fillers.push((hertz, line, cause)),
        }
    }
    let [low, high] = columns.band;
    let frequencies = || samples.iter().map(|sample| sample.hertz);
    let needed = frequencies().filter(|&f| f <= low).fold(0.0, f64::max)
        ..=frequencies().filter(|&f| f >= high).fold(f64::MAX, f64::min);
    if let Some((.., cause)) = fillers.iter().find(|filler| needed.contains(&filler.0)) {
        return Err(cause.clone());
    }
    let warning = (!fillers.is_empty()).then(|| {
        let lines = some_of(fillers.iter().map(|filler| filler.1.to_string()));
        format!(
            "{} holds no possible Ω in line(s) {lines}. They lie outside the band, and are left out.",
            sheet.describe(layout.value)
        )
    });
    Ok((samples, warning))
}

/// Where the frequencies start again, what follows must agree with what came before, as a finer grid does.
/// Says whether the rows come in runs that are long enough to tell.
fn check_runs(samples: &[Sample]) -> Result<bool, String> {
    let rises =
        2 * samples.windows(2).filter(|pair| pair[0].hertz < pair[1].hertz).count() >= samples.len().saturating_sub(1);
    let runs: Vec<&[Sample]> = samples.chunk_by(|a, b| a.hertz == b.hertz || (a.hertz < b.hertz) == rises).collect();
    if runs.len() > 1 && samples.len() < SHORTEST_RUN * runs.len() {
        return Ok(false);
    }
    for pair in runs.windows(2).filter(|pair| pair[0].len() > 1) {
        let mut before = pair[0].to_vec();
        before.sort_by(|a, b| a.hertz.total_cmp(&b.hertz));
        let span = before[0].hertz..=before[before.len() - 1].hertz;
        let curve = LogLog::new(before.iter().map(|sample| [sample.hertz, sample.ln_omega().exp()]));
        let shared = pair[1].iter().filter(|sample| span.contains(&sample.hertz));
        let differs = |sample: &&Sample| (curve.ln_at(sample.hertz.ln()) - sample.ln_omega()).abs() > AGREEMENT;
        if 3 * shared.clone().filter(differs).count() > shared.count() {
            return Err(format!("line {}: the frequencies start again, with other values. {STACKED}", pair[1][0].line));
        }
    }
    Ok(true)
}

/// Whether rows lie above and below the line between their neighbours by turns.
fn is_sawtooth(sorted: &[Sample]) -> bool {
    let height = |three: &[Sample]| {
        let share = (three[1].hertz / three[0].hertz).ln() / (three[2].hertz / three[0].hertz).ln();
        three[1].ln_omega() - (1.0 - share) * three[0].ln_omega() - share * three[2].ln_omega()
    };
    let heights: Vec<f64> = sorted.windows(3).map(height).collect();
    let turns = heights.windows(2).filter(|pair| pair[0] * pair[1] < -AGREEMENT * AGREEMENT).count();
    turns > 2 && 5 * turns > heights.len()
}
