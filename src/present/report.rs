//! `report.html`: all that a run found, in one file that needs no network.

use std::fmt::Write;
use std::path::Path;

use super::plot::{Figure, escape};
use super::terms::NULL;
use crate::base::error::{Error, Result};
use crate::io::text::{exact, rounded};
use crate::io::write::ResultFile;
use crate::io::write::rows::{BayesFactorRow, Row, VerdictRow};

/// Longer tables are cut here, and point to their file.
const MOST_ROWS: usize = 1000;

/// What the page says about the run as a whole: an attribute of the result file, and its name.
const DIAGNOSTICS: [(&str, &str); 11] = [
    ("ln_b", "ln B by thermodynamic integration"),
    ("ln_b_err", "its standard error"),
    ("ln_b_stones", "ln B by stepping stones"),
    ("chi2_per_dof", "χ² per degree of freedom"),
    ("converged", "converged (1 is yes)"),
    ("posterior_converged", "the posterior converged (1 is yes)"),
    ("good_fit", "good fit (1 is yes)"),
    ("beats_rivals", "no rival ahead (1 is yes)"),
    ("resolved", "bins narrow enough (1 is yes)"),
    ("detected", "detected (1 is yes)"),
    ("complete", "all work done (1 is yes)"),
];

const STYLE: &str = "\
body { font: 16px/1.5 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem; color: #1a1a1a; background: #fff }
pre { background: #f5f5f5; padding: .8rem; white-space: pre-wrap; overflow-wrap: anywhere }
.warnings { border-left: .3rem solid #d55e00; background: #fdf3ec; padding: .5rem 2rem }
.figures { display: flex; flex-wrap: wrap; gap: 1.5rem; align-items: flex-start }
figure { margin: 0; width: 34rem; max-width: 100% } figure > svg { width: 100%; height: auto }
.point:hover { stroke: #000; stroke-width: 1 }
#tip { position: fixed; margin: 0; border: 1px solid #555; background: #fff; padding: .3rem .6rem; pointer-events: none }
.scroll { max-height: 26rem; overflow: auto } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .1rem .7rem; text-align: right; border-bottom: 1px solid #ddd } th { position: sticky; top: 0; background: #fff }
summary { cursor: pointer }";

/// Shows a point's values at once, where a browser's own tooltip would wait.
const SCRIPT: &str = "\
const tip = document.getElementById('tip');
document.addEventListener('pointerover', event => {
  const title = event.target.matches('.point') && event.target.querySelector('title');
  tip.hidden = !title;
  if (title) {
    tip.textContent = title.textContent;
    tip.style.left = Math.min(event.clientX + 14, innerWidth - tip.offsetWidth) + 'px';
    tip.style.top = Math.max(event.clientY - tip.offsetHeight - 14, 0) + 'px';
  }
});";

/// Writes the page at `path`. The tables that `results` names are read from beside it.
pub fn write(path: &Path, results: &ResultFile, figures: &[(&str, Figure)]) -> Result<()> {
    let title = escape(
        [results.text("title"), results.text("format")].into_iter().find(|text| !text.is_empty()).unwrap_or_default(),
    );
    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>{title}</title><link rel=\"icon\" href=\"data:,\"><style>\n{STYLE}\n</style></head><body>\n<h1>{title}</h1>\n\
         <h2>Verdict</h2>\n<pre id=\"verdict\">{}</pre>\n<h2>Warnings</h2>\n",
        escape(results.text("verdict")),
    );
    let warnings: String =
        results.text("warnings").lines().map(|warning| format!("<li>{}</li>\n", escape(warning))).collect();
    page += &if warnings.is_empty() {
        "<p>None.</p>\n".into()
    } else {
        format!("<ul class=\"warnings\">{warnings}</ul>\n")
    };

    if !results.text("notes").is_empty() {
        let _ = writeln!(page, "<h2>What was read</h2>\n<pre id=\"notes\">{}</pre>", escape(results.text("notes")));
    }
    page += "<h2>Figures</h2>\n<div class=\"figures\">\n";
    for (name, figure) in figures {
        let _ = writeln!(page, "<figure>{}<figcaption>{name}.png, {name}.svg</figcaption></figure>", figure.svg());
    }
    page += "</div>\n";
    for (i, name) in results.neighbours("tables").enumerate() {
        page += if i == 0 { "<h2>Tables</h2>\n" } else { "" };
        let body = table(&path.with_file_name(name))
            .unwrap_or_else(|cause| format!("<p>Cannot be read: {}</p>", escape(&cause.to_string())));
        let _ = writeln!(page, "<details><summary>{}</summary>{body}</details>", escape(name));
    }
    let _ = write!(
        page,
        "<h2>Diagnostics</h2>\n<table>{}</table>\n<h2>The job</h2>\n<pre id=\"job\">{}</pre>\n<h2>How to cite</h2>\n\
         <p>The method: Q. Baghi, N. Karnesis, J.-B. Bayle, M. Besançon and H. Inchauspé, “Uncovering gravitational-wave \
         backgrounds from noises of unknown shape with LISA”, JCAP 04 (2023) 066, doi:10.1088/1475-7516/2023/04/066. \
         The program: sgwb-sweep {}.</p>\n\
         <pre id=\"tip\" hidden></pre><script>\n{SCRIPT}\n</script></body></html>\n",
        diagnostics(results)
            .iter()
            .map(|(name, value)| format!("<tr><td>{name}</td><td>{}</td></tr>", shortened(*value)))
            .collect::<String>(),
        escape(&job_as_used(results.text("job"))),
        escape(results.text("program_version")),
    );
    crate::base::atomic::write(path, page.as_bytes()).map_err(|cause| Error::writing(path, cause))
}

/// The job of a data file made no injection. Of those sections only a table counts, which the model takes over.
fn job_as_used(job: &str) -> String {
    let has_file = |section: &str| section.lines().any(|line| line.starts_with("file = "));
    let has_data = job.split("\n\n").any(|section| section.starts_with("[data]") && has_file(section));
    let used = |section: &str| match section.starts_with("[injection") && has_data {
        false => Some(section.to_string()),
        true if has_file(section) => {
            let kept = section.lines().filter(|line| line.starts_with('[') || line.starts_with("file = "));
            Some(kept.collect::<Vec<_>>().join("\n"))
        }
        true => None,
    };
    job.split("\n\n").filter_map(used).collect::<Vec<_>>().join("\n\n")
}

fn shortened(value: f64) -> String {
    exact(rounded(value, 5))
}

/// Only a number as we write it is shortened, so that a label such as 007 stays as it is.
fn shown(cell: &str) -> String {
    let number = cell.parse().ok().filter(|&number| exact(number) == cell && cell.contains(['.', 'e']));
    number.map_or_else(|| escape(cell), shortened)
}

fn table(path: &Path) -> csv::Result<String> {
    let mut reader = csv::Reader::from_path(path)?;
    let mut html = String::from("<div class=\"scroll\"><table><tr>");
    html.extend(reader.headers()?.iter().map(|name| format!("<th>{}</th>", escape(name))));
    let mut records = reader.records();
    for record in records.by_ref().take(MOST_ROWS) {
        html += "</tr>\n<tr>";
        html.extend(record?.iter().map(|cell| format!("<td>{}</td>", shown(cell))));
    }
    html += "</tr></table></div>";
    Ok(if records.next().is_some() {
        format!("{html}<p>The first {MOST_ROWS} rows; the file has the rest.</p>")
    } else {
        html
    })
}

/// The run's own numbers, and for a table of Bayes factors how its checks came out.
fn diagnostics(results: &ResultFile) -> Vec<(&'static str, f64)> {
    let mut rows: Vec<_> = DIAGNOSTICS.iter().map(|(attribute, name)| (*name, results.number(attribute))).collect();
    let mut table = ["", "refined"].map(|group| BayesFactorRow::read(results, group)).concat();
    table.retain(|row| row.ln_b.is_finite());
    if !table.is_empty() {
        let count = |holds: fn(&BayesFactorRow) -> bool| table.iter().filter(|row| holds(row)).count() as f64;
        let largest = |of: fn(&BayesFactorRow) -> f64| table.iter().map(of).fold(f64::NAN, f64::max);
        rows.extend([
            ("results", count(|_| true)),
            ("converged", count(|row| row.converged)),
            ("fit well", count(|row| row.good_fit)),
            ("inside the prior", count(|row| row.in_prior)),
            ("likelihood calls", table.iter().map(|row| row.calls as f64).sum()),
            (
                "largest difference from stepping stones, in standard errors",
                largest(|row| (row.ln_b - row.ln_b_stones).abs() / row.ln_b_err),
            ),
            ("largest standard error of ln B", largest(|row| row.ln_b_err)),
        ]);
    }
    let verdicts = ["", "refined"].map(|group| VerdictRow::read(results, group)).concat();
    if !verdicts.is_empty() {
        rows.push(("detected", verdicts.iter().filter(|verdict| verdict.detected).count() as f64));
    }
    if !results.text(NULL).is_empty() {
        rows.iter_mut().filter(|row| row.0.starts_with("detected")).for_each(|row| row.0 = "preferred to the null");
    }
    rows.retain(|row| row.1.is_finite());
    rows
}
