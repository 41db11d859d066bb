//! The figures of a campaign: the histogram of ln B, the ROC curve, the false alarms, and the P-P plot.

use super::axis::Axis;
use super::figure::{COLUMN, Figure};
use super::panel::{THIN, across_column, histogram};
use super::style::{BLACK, BLUE, CROSS, DIAMOND, GREEN, GREY, ORANGE, PURPLE, RED, Style};
use crate::io::text::brief;
use crate::io::write::ResultFile;
use crate::io::write::rows::{BayesFactorRow, FalseAlarmRow, Row, VerdictRow};
use crate::present::terms::Terms;

pub fn figures(results: &ResultFile) -> Vec<(&'static str, Figure)> {
    let rows = BayesFactorRow::read(results, "");
    let verdicts = VerdictRow::read(results, "");
    let ln_b: Vec<f64> = rows.iter().map(|row| row.ln_b).collect();
    // An older file does not name it.
    let omega0 = results.reals(if results.text("amplitude").is_empty() { "omega0" } else { results.text("amplitude") });

    let group = |values: &[f64], has_signal: bool| {
        values.iter().zip(&omega0).filter(|row| (*row.1 > 0.0) == has_signal).map(|row| *row.0).collect::<Vec<_>>()
    };
    // What fails a check is no detection at any threshold. In a file older than the verdicts, the fit was the only check.
    let passes = |i: usize| verdicts.get(i).map_or(rows[i].good_fit, |verdict| verdict.passes_checks);
    let scores: Vec<f64> = (0..rows.len()).map(|i| if passes(i) { ln_b[i] } else { f64::MIN }).collect();
    let rejected = (0..rows.len()).filter(|&i| !passes(i) && ln_b[i] > results.number("threshold").ln());
    let rejected: Vec<f64> = rejected.map(|i| ln_b[i]).collect();
    let threshold = results.number("threshold");
    let terms = Terms::in_file(results);
    let mut figures = Vec::new();
    figures.push(("realizations", histograms(&group(&ln_b, false), &group(&ln_b, true), &rejected, threshold, terms)));
    if omega0.contains(&0.0) && omega0.iter().any(|&omega0| omega0 > 0.0) {
        figures.push(("roc", roc(group(&scores, false), group(&scores, true), threshold, terms)));
    }
    figures.extend(false_alarms(results).map(|figure| ("false_alarms", figure)));
    figures.extend((!results.text("coverage").is_empty()).then(|| ("coverage", coverage(results))));
    figures
}

/// The `rejected` lie above the threshold, and are no detections.
fn histograms(noise: &[f64], signal: &[f64], rejected: &[f64], threshold: f64, terms: Terms) -> Figure {
    let x = Axis::around("ln B", false, noise.iter().chain(signal).copied().chain([threshold.ln(), 0.0]), 0.04);
    let bins = (3.0 * ((noise.len() + signal.len()) as f64).sqrt()).clamp(10.0, 50.0) as usize;
    let outlines = [noise, signal].map(|values| histogram(&x, values, bins));
    let y = Axis::linear(
        "fraction of realizations",
        [0.0, 1.08 * outlines.iter().flatten().map(|corner| corner[1]).fold(0.01, f64::max)],
    );
    let labels = [
        format!("noise alone ({})", noise.len()),
        format!("with a signal ({})", signal.len()),
        format!("B = {}", brief(threshold)),
        format!("above it, but {} ({})", terms.undetected, rejected.len()),
    ];
    let styles = [Style::solid(BLUE), Style::fill(ORANGE, 0.7), Style::dashed(BLACK), Style::marker(RED, CROSS)];
    let mut figure = Figure::new(COLUMN, 320.0);
    let top = figure
        .legend(&[0, 1, 2, 3].map(|i| (labels[i].as_str(), styles[i]))[..if rejected.is_empty() { 3 } else { 4 }]);
    figure.panel(across_column(top, 276.0), &x, &y, |panel| {
        [1, 0].into_iter().for_each(|i| panel.plot(outlines[i].clone(), styles[i]));
        panel.vertical(threshold.ln(), styles[2]);
        panel.plot(rejected.iter().take(3000).map(|&ln_b| [ln_b, 0.0]), styles[3]);
    });
    figure
}

fn roc(mut noise: Vec<f64>, mut signal: Vec<f64>, threshold: f64, terms: Terms) -> Figure {
    [&mut noise, &mut signal].into_iter().for_each(|scores| scores.sort_by(f64::total_cmp));
    let rates = |level: f64| {
        [&noise, &signal]
            .map(|scores| 1.0 - scores.partition_point(|&score| score <= level) as f64 / scores.len() as f64)
    };
    let mut levels = [noise.as_slice(), &signal, &[f64::MIN]].concat();
    levels.sort_by(f64::total_cmp);
    let label = format!("B = {}", brief(threshold));
    let styles = [Style::solid(BLUE), Style::marker(RED, DIAMOND), Style::dotted(GREY)];
    let mut figure = Figure::new(COLUMN, 370.0);
    let top = figure.legend(&[("every threshold", styles[0]), (&label, styles[1]), ("chance", styles[2])]);
    let [x, y] =
        ["false-alarm rate", &format!("{} rate", terms.detection)].map(|label| Axis::linear(label, [-0.03, 1.03]));
    figure.panel(across_column(top, 326.0), &x, &y, |panel| {
        panel.plot([[0.0; 2], [1.0; 2]], styles[2]);
        panel.plot(
            levels.iter().step_by(levels.len().div_ceil(2000)).map(|&level| rates(level)).chain([[0.0; 2]]),
            styles[0],
        );
        panel.plot([rates(threshold.ln())], styles[1]);
    });
    figure
}

/// For data from H0, Markov's inequality bounds the rate by 1/B.
fn false_alarms(results: &ResultFile) -> Option<Figure> {
    let rows = FalseAlarmRow::read(results, "false_alarms");
    let floor = 0.1 * rows.last()?.high.min(1e-2);
    let column = |of: fn(&FalseAlarmRow) -> f64| rows.iter().map(of).collect::<Vec<_>>();
    let thresholds = column(|row| row.threshold);
    let threshold = results.number("threshold");
    let label = format!("B = {}", brief(threshold));
    let styles = [Style::marker(BLUE, DIAMOND), Style::fill(BLUE, 0.25), Style::dotted(GREY), Style::dashed(BLACK)];
    let mut figure = Figure::new(COLUMN, 340.0);
    let top = figure.legend(&["measured", "95% interval", "1/B", &label].into_iter().zip(styles).collect::<Vec<_>>());
    let x = Axis::around("threshold on B", true, thresholds.iter().copied(), 0.02);
    let y = Axis::around("false-alarm rate", true, [floor, 1.0], 0.0);
    figure.panel(across_column(top, 296.0), &x, &y, |panel| {
        panel.band(&thresholds, &column(|row| row.low.max(1e-30)), &column(|row| row.high), styles[1]);
        panel.curve(&thresholds, &column(|row| row.threshold.recip()), styles[2]);
        panel.vertical(threshold, styles[3]);
        panel.curve(&thresholds, &column(|row| row.rate), styles[0]);
    });
    Some(figure)
}

fn coverage(results: &ResultFile) -> Figure {
    let styles = [
        Style::solid(BLUE),
        Style::dashed(RED),
        Style::dotted(GREEN),
        Style::dash_dotted(PURPLE),
        Style::dashed(BLACK),
        Style::solid(ORANGE),
    ];
    let names: Vec<&str> = results.text("coverage").split(' ').collect();
    let labels: Vec<String> =
        names.iter().map(|name| format!("{name}, p = {:.3}", results.number(&format!("coverage_p_{name}")))).collect();
    let band = Style::fill(GREY, 0.25);
    let count = results.reals("coverage/draw").len() as f64;
    let mut entries: Vec<_> = labels.iter().map(String::as_str).zip(styles.into_iter().cycle()).collect();
    entries.push(("±2σ", band));
    let mut figure = Figure::new(COLUMN, 400.0);
    let top = figure.legend(&entries);
    let [x, y] = ["posterior probability below the true value", "cumulative fraction of draws"]
        .map(|label| Axis::linear(label, [0.0, 1.0]));
    figure.panel(across_column(top, 356.0), &x, &y, |panel| {
        let p: Vec<f64> = (0..=100).map(|i| f64::from(i) / 100.0).collect();
        let [low, high] =
            [-2.0, 2.0].map(|side| p.iter().map(|p| p + side * (p * (1.0 - p) / count).sqrt()).collect::<Vec<_>>());
        panel.band(&p, &low, &high, band);
        panel.plot([[0.0; 2], [1.0; 2]], THIN);
        for (name, (_, style)) in names.iter().zip(&entries) {
            let ranks = results.reals(&format!("coverage/{name}"));
            panel.plot(p.iter().map(|&p| [p, ranks.iter().filter(|&&rank| rank <= p).count() as f64 / count]), *style);
        }
    });
    figure
}
