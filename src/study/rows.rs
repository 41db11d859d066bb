//! The result at a point, as the rows that tables hold.

use crate::fit::Check;
use crate::io::write::rows::{BayesFactorRow, VerdictRow};
use crate::job::Job;
use crate::task::PointResult;

pub fn bayes_factor_row(job: &Job, result: &PointResult) -> BayesFactorRow {
    let comparison = &result.comparison;
    let [h0, h1] = [comparison.h0(), comparison.h1()];
    BayesFactorRow {
        ln_z0: h0.ln_z,
        ln_z1: h1.ln_z,
        ln_b: comparison.ln_b(),
        ln_b_err: comparison.ln_b_error(),
        snr: result.snr,
        converged: comparison.converged,
        in_prior: result.is_in_prior(job),
        good_fit: result.verdict.good_fit(),
        resolved: result.resolved,
        chi2_per_dof: comparison.best_fit().per_degree_of_freedom(),
        ln_z0_err: h0.error,
        ln_z1_err: h1.error,
        ln_b_stones: comparison.ln_b_by_stepping_stones(),
        calls: (h0.calls + h1.calls) as usize,
    }
}

pub fn verdict_row(job: &Job, result @ PointResult { verdict, .. }: &PointResult) -> VerdictRow {
    VerdictRow {
        detected: verdict.detected(job.threshold),
        passes_checks: verdict.passes_checks(),
        beats_rivals: !verdict.fails(Check::Rivals),
        fully_tested: result.is_fully_tested(job),
    }
}
