//! A campaign, as tables, a summary and words.

use serde_json::{Value, json};

use super::tables::{point_columns, validity_if_any};
use super::terms::Terms;
use super::{Output, warnings};
use crate::io::text::brief;
use crate::io::write::Table;
use crate::io::write::rows::{FalseAlarmRow, Row};
use crate::io::{Array, Values};
use crate::job::{Job, Point};
use crate::study::campaign::{Campaign, Coverage, Rate, Rates, Trial};

/// With no more points than this, the rate at each is shown.
const MOST_LISTED: usize = 20;

pub fn render(job: &Job, campaign: &Campaign) -> Output {
    let Campaign { trials, rates, coverage, .. } = campaign;
    let mut output = Output { answer: in_words(job, campaign), ..Output::new(job) };
    let of_search = warnings::in_words(job, &campaign.search_faults).into_iter();
    output.warnings.extend(of_search.map(|warning| format!("In the search for the thresholds, {warning}")));
    output.warnings.extend(warnings::in_words(job, &campaign.faults));
    add_table(job, trials, &mut output);
    if !rates.by_threshold.is_empty() {
        output.add_table("false_alarms.csv", "false_alarms", FalseAlarmRow::columns(&rates.by_threshold));
    }
    let mut summary = summary(job, rates);
    if let Some(coverage) = coverage {
        summary["coverage"] = add_coverage(coverage, &mut output);
    }
    Output { summary: Some(summary), ..output }
}

fn summary(job: &Job, rates: &Rates) -> Value {
    let at_point = |point: &Point, rate: &Rate| {
        let mut entry = json!(rate);
        job.grid.axes.iter().for_each(|axis| entry[axis.parameter().name] = point.get(&axis.variable).into());
        entry
    };
    json!({
        "threshold": job.threshold,
        "noise_model": job.model.noise.kind.name,
        "detection": rates.detection,
        "false_alarm": rates.false_alarm,
        "points": rates.by_point.iter().map(|(point, rate)| at_point(point, rate)).collect::<Vec<_>>(),
    })
}

fn in_words(job: &Job, Campaign { rates, points, .. }: &Campaign) -> String {
    let false_alarms = if job.model.null.is_some() { "Preferences on noise alone" } else { "False alarms" };
    let mut text = String::new();
    text.extend(rates.detection.as_ref().map(|rate| line(&format!("{}s", Terms::of(job).title), rate)));
    text.extend(rates.false_alarm.as_ref().map(|rate| line(false_alarms, rate)));
    let listed = rates.by_point.iter().filter(|_| *points <= MOST_LISTED);
    text.extend(listed.map(|(point, rate)| line(&format!("  {}", job.grid.describe(point)), rate)));
    text
}

fn line(name: &str, &Rate { count, trials, rate, low, high, ln_b_mean, ln_b_spread }: &Rate) -> String {
    let [percent, from, to] = [rate, low, high].map(|fraction| brief(100.0 * fraction));
    let scatter = if trials > 1 { format!(" with a spread of {ln_b_spread:.2}") } else { String::new() };
    format!("{name}: {count} of {trials}, {percent}% (95% interval {from} to {to}%); ln B = {ln_b_mean:.2}{scatter}\n")
}

/// Adds the ranks and their p-values to `output`, and returns their summary.
fn add_coverage(Coverage { parameters, converged, doubtful }: &Coverage, output: &mut Output) -> Value {
    let draws = converged.len();
    let mut columns = vec![Array::new("draw", "draw from the prior", Values::whole(0..draws))];
    let mut p_values = serde_json::Map::new();
    output.answer += &format!("Coverage over {draws} draws from the prior, as Kolmogorov-Smirnov p-values:");
    for parameter in parameters {
        let name = &parameter.name;
        let p = parameter.p_value;
        output.answer += &format!(" {name} {p:.3}");
        let warning = format!("The credible intervals of {name} do not cover as they should (p = {}).", brief(p));
        output.warn_if(!parameter.passes, warning);
        output.file.set_number(&format!("coverage_p_{name}"), p);
        columns.push(Array::new(
            name,
            "posterior probability below the true value",
            Values::Real(parameter.ranks.clone()),
        ));
        p_values.insert(name.clone(), p.into());
    }
    output.answer += "\n";
    output.file.set_text(
        "coverage",
        &parameters.iter().map(|parameter| parameter.name.as_str()).collect::<Vec<_>>().join(" "),
    );
    output.warn_if(*doubtful > 0, format!("{doubtful} of the draws from the prior did not converge or fit."));
    columns.push(Array::new(
        "converged",
        "independent searches agree on the posterior",
        Values::Flag(converged.clone()),
    ));
    output.file.add_table("coverage", &columns);
    json!({ "draws": draws, "p_values": p_values })
}

fn add_table(job: &Job, trials: &[Trial], output: &mut Output) {
    fn columns<R: Row>(trials: &[Trial], row: impl Fn(&Trial) -> R) -> Vec<Array> {
        R::columns(&trials.iter().map(row).collect::<Vec<_>>())
    }
    let points: Vec<&Point> = trials.iter().map(|trial| &*trial.point).collect();
    let mut all = point_columns(job, &points);
    all.push(Array::new(
        "realization",
        "its number at its point",
        Values::whole(trials.iter().map(|trial| trial.number)),
    ));
    all.extend(columns(trials, |trial| trial.numbers));
    all.extend(columns(trials, |trial| trial.verdict));
    if job.campaign.simulates_for(job.study) {
        all.extend(columns(trials, |trial| trial.found));
    }
    all.extend(validity_if_any(job, points));
    output.file.set_text("amplitude", job.injection.signal.amplitude().name);
    output.file.add("", [Array::new("row", "row of the table", Values::whole(0..trials.len()))], all.clone());
    output.tables.push(("realizations.csv", Table(all)));
}
