//! The columns and the warnings that every table of Bayes factors has.

use std::collections::BTreeSet;

use crate::advice;
use crate::data::Cleaning;
use crate::formats::rows::{BayesFactorRow, VerdictRow};
use crate::formats::text::brief;
use crate::formats::{Array, Values};
use crate::inference::{Check, DataKind};
use crate::job::{Axis, Field, Job, Point, Study, Variable};
use crate::model::Parameter;
use crate::task::{PointResult, TaskContext};

pub fn parameter_column(parameter: &Parameter, values: impl IntoIterator<Item = f64>) -> Array {
    Array::new(parameter.name, parameter.label, Values::real(values)).unit(parameter.unit.symbol())
}

/// The signal's parameters, and whatever else the grid varies.
pub fn point_columns(job: &Job, results: &[&PointResult]) -> Vec<Array> {
    let is_shown = |variable: &&Variable| {
        let is_its_axis = |axis: &Axis| axis.parameter().name == variable.parameter.name;
        // Only in a campaign does a factor that is no axis vary: it is 0 for noise alone.
        let is_idle = variable.parameter.is_factor() && job.study != Study::Realizations;
        (variable.field == Field::Signal && !is_idle) || job.grid.axes.iter().any(is_its_axis)
    };
    let column = |variable: &Variable| {
        parameter_column(&variable.parameter, results.iter().map(|result| result.point.get(variable)))
    };
    job.grid.variables.iter().filter(is_shown).map(column).collect()
}

pub fn bayes_factor_row(job: &Job, result: &PointResult) -> BayesFactorRow {
    let comparison = &result.comparison;
    let [h0, h1] = comparison.evidences;
    BayesFactorRow {
        ln_z0: h0.ln_z,
        ln_z1: h1.ln_z,
        ln_b: comparison.ln_b(),
        ln_b_err: comparison.ln_b_error(),
        snr: result.snr,
        converged: comparison.converged,
        in_prior: job.is_in_prior(&result.point),
        good_fit: result.verdict.good_fit(),
        resolved: result.resolved,
        chi2_per_dof: comparison.best_fit().per_degree_of_freedom(),
        ln_z0_err: h0.error,
        ln_z1_err: h1.error,
        ln_b_stones: comparison.ln_b_by_stepping_stones(),
        calls: (h0.calls + h1.calls) as usize,
    }
}

pub fn verdict_row(job: &Job, PointResult { verdict, .. }: &PointResult) -> VerdictRow {
    VerdictRow {
        detected: verdict.detected(job.threshold),
        passes_checks: verdict.passes_checks(),
        beats_rivals: !verdict.fails(Check::Rivals),
        fully_tested: verdict.is_fully_tested(),
    }
}

/// Whether each of `points` lies within its formula's range of validity.
pub fn validity_column<'a>(job: &Job, points: impl IntoIterator<Item = Option<&'a Point>>) -> Array {
    let is_valid = |point: Option<&Point>| point.is_some_and(|point| job.signal_at(point).caveats().is_empty());
    Array::new(
        "valid",
        "the injection lies within its formula's range of validity",
        Values::flag(points.into_iter().map(is_valid)),
    )
}

/// The same for a template that may have such a range: one with no `omega0`, or the user's own.
pub fn validity_if_any<'a>(job: &Job, points: impl IntoIterator<Item = &'a Point>) -> Vec<Array> {
    Vec::from_iter(job.may_have_caveats().then(|| validity_column(job, points.into_iter().map(Some))))
}

/// The results that share a fault.
struct Affected<'a> {
    job: &'a Job,
    results: Vec<&'a PointResult>,
    total: usize,
}

impl Affected<'_> {
    /// `advice` is for the first of them.
    fn warning(&self, what: &str, advice: impl FnOnce(&PointResult) -> String) -> Option<String> {
        let first = self.results.first()?;
        let example = self.job.describe(&first.point);
        Some(format!("{} of {} results {what}, such as {example}. {}", self.results.len(), self.total, advice(first)))
    }
}

pub fn warnings(context: &TaskContext, results: &[&PointResult]) -> Vec<String> {
    let job = &context.job;
    let those = |applies: &dyn Fn(&PointResult) -> bool| Affected {
        job,
        results: results.iter().copied().filter(|result| applies(result)).collect(),
        total: results.len(),
    };
    let is_inside = |result: &PointResult| job.is_in_prior(&result.point);
    let misfits = those(&|result| is_inside(result) && result.verdict.fails(Check::Fit));
    let chi2 =
        misfits.results.iter().map(|result| result.comparison.best_fit().per_degree_of_freedom()).fold(0.0, f64::max);
    let beaten = those(&|result| {
        result.verdict.exceeds(job.threshold) && result.verdict.good_fit() && result.verdict.fails(Check::Rivals)
    });
    let warnings = [
        those(&|result| !result.comparison.converged)
            .warning("did not converge", |_| "They count as no detection. Raise evidence.budget, or evidence.tolerance.".into()),
        those(&|result| result.verdict.fails(Check::SnrBound))
            .warning("have a higher ln B than their signal can give", |result| advice::on_stiff_noise(&job.noise_at(&result.point))),
        those(&|result| !result.resolved).warning("have a signal too narrow for the bins", |_| "Raise observation.bins.".into()),
        those(&|result| !is_inside(result))
            .warning("are injected outside the prior", |_| "Their ln B is that of a model that cannot match them.".into()),
        those(&|result| !is_inside(result) && result.verdict.fails(Check::Fit))
            .warning("fit badly outside the prior", |_| "Widen the prior to fit them.".into()),
        misfits.warning(&format!("fit badly (χ² per degree of freedom up to {})", brief(chi2)), |result| {
            format!("A large ln B there is no detection. {}", advice_at(context, &result.point))
        }),
        beaten.warning("have B above the threshold, but are no detection", |result| advice::on_rival(&job.noise, &result.verdict)),
        those(&|result| {
            let Cleaning { remove_transients, remove_lines } = job.cleaning;
            result.found.is_some_and(|found| (found.transients > 0 && !remove_transients) || (found.lines > 0 && !remove_lines))
        })
        .warning("have transients or lines that were left in", |_| {
            "Those can pass for a background. data.remove_transients and data.remove_lines take them out.".into()
        }),
        those(&|result| result.found.is_some_and(|found| !found.stationary) && (job.observation.segment.is_none() || !result.verdict.good_fit()))
            .warning("have noise that is not stationary", |_| "With observation.segment, the flexible model follows a slow drift.".into()),
        those(&|result| !result.verdict.is_fully_tested()).warning("come from an earlier version", |_| {
            "They keep their verdict, and were not put to the checks that came later: fully_tested is false. A new folder tests them."
                .into()
        }),
    ];
    let caveats = |result: &PointResult| job.signal_at(&result.point).caveats();
    let kinds: BTreeSet<&str> = results.iter().flat_map(|result| caveats(result)).collect();
    let invalid = kinds.into_iter().map(|caveat| {
        those(&|result| caveats(result).contains(&caveat))
            .warning("lie outside their formula's range of validity", |_| format!("There {caveat}: valid is false."))
    });
    warnings.into_iter().chain(invalid).flatten().collect()
}

/// From trial fits to the expected data at `point`.
fn advice_at(context: &TaskContext, point: &Point) -> String {
    let advice = |data| {
        advice::on_misfit(
            &context.job.at(point),
            &context.job.noise_at(point),
            &data,
            DataKind::Expected { snr: f64::NAN },
        )
    };
    context.expected(point).map_or_else(|cause| cause, advice)
}
