//! The columns and the warnings that every table of Bayes factors has.

use super::tasks::Finding;
use crate::formats::text::brief;
use crate::formats::{Array, Values};
use crate::inference::Comparison;
use crate::job::{Axis, Job, Point};
use crate::model::{NoiseKind, Parameter};

pub const STIFF_NOISE: &str =
    "The signal stands in for noise that the model cannot follow: raise model.noise.interior_knots.";

pub fn parameter_column(parameter: &Parameter, values: impl IntoIterator<Item = f64>) -> Array {
    Array::new(parameter.name, parameter.label, Values::real(values)).unit(parameter.unit.symbol())
}

pub fn axis_array(axis: &Axis) -> Array {
    parameter_column(&axis.parameter, axis.values.iter().copied())
}

/// The signal's parameters, and the duration if the grid varies it.
pub fn point_columns(job: &Job, points: &[&Point]) -> Vec<Array> {
    let shown = job.grid.parameters.len() - usize::from(!job.grid.axes.iter().any(Axis::is_duration));
    (0..shown)
        .map(|slot| parameter_column(&job.grid.parameters[slot], points.iter().map(|point| point.0[slot])))
        .collect()
}

/// Judges findings on one kind of data.
#[derive(Clone, Copy)]
pub struct Judge<'a> {
    pub job: &'a Job,
    /// Whether the data are expected values, with no scatter.
    pub expected_data: bool,
}

impl Judge<'_> {
    /// `snr` is that of the injection.
    pub fn fits(&self, comparison: &Comparison, snr: f64) -> bool {
        comparison.fits_well(self.expected_data) && !self.exceeds_the_signal(comparison, snr)
    }

    /// On expected data a signal is worth at most SNR²/2 in ln B. Clearly more than that comes
    /// from noise that the model follows poorly, and that the template follows better.
    pub fn exceeds_the_signal(&self, comparison: &Comparison, snr: f64) -> bool {
        self.expected_data
            && comparison.fits_well(true)
            && comparison.ln_b() > 0.5 * snr * snr + 1.0 + 3.0 * comparison.ln_b_error()
    }

    /// A bad fit is never a detection, whatever its Bayes factor.
    pub fn detects(&self, comparison: &Comparison) -> bool {
        comparison.ln_b() > self.job.threshold.ln() && comparison.fits_well(self.expected_data)
    }

    /// A task that is not done gives NaN and false.
    pub fn columns(&self, findings: &[Option<&Finding>]) -> Vec<Array> {
        let real = |name, meaning, of: &dyn Fn(&Finding) -> f64| {
            Array::new(name, meaning, Values::real(findings.iter().map(|f| f.map_or(f64::NAN, of))))
        };
        let flag = |name, meaning, of: &dyn Fn(&Finding) -> bool| {
            Array::new(name, meaning, Values::flag(findings.iter().map(|f| f.is_some_and(of))))
        };
        let calls = |f: &Finding| f.comparison.evidences.iter().map(|evidence| evidence.calls as usize).sum();
        vec![
            real("ln_z0", "log evidence for noise alone", &|f| f.comparison.evidences[0].ln_z),
            real("ln_z1", "log evidence for noise and signal", &|f| f.comparison.evidences[1].ln_z),
            real("ln_b", "log Bayes factor", &|f| f.comparison.ln_b()),
            real("ln_b_err", "standard error of ln_b", &|f| f.comparison.ln_b_error()),
            real("snr", "signal-to-noise ratio of the injection", &|f| f.snr),
            flag("converged", "both evidences met the tolerance and passed their checks", &|f| f.comparison.converged),
            flag("in_prior", "the injection lies inside the priors", &|f| self.job.is_in_prior(&f.point)),
            flag("good_fit", "the better model fits the data, and takes no noise for a signal", &|f| {
                self.fits(&f.comparison, f.snr)
            }),
            flag("resolved", "the bins are narrow enough for the injected signal", &|f| f.resolved),
            real("chi2_per_dof", "goodness of fit of the better model", &|f| {
                f.comparison.best_fit().per_degree_of_freedom()
            }),
            real("ln_z0_err", "standard error of ln_z0", &|f| f.comparison.evidences[0].error),
            real("ln_z1_err", "standard error of ln_z1", &|f| f.comparison.evidences[1].error),
            real("ln_b_stones", "ln_b by stepping stones on the same chains", &|f| {
                f.comparison.ln_b_by_stepping_stones()
            }),
            Array::new("calls", "likelihood calls", Values::whole(findings.iter().map(|f| f.map_or(0, calls)))),
        ]
    }

    pub fn warnings(&self, findings: &[&Finding]) -> Vec<String> {
        let mut warnings = Vec::new();
        let mut count = |what: &str, advice: &str, applies: &dyn Fn(&Finding) -> bool| {
            let affected: Vec<_> = findings.iter().filter(|finding| applies(finding)).collect();
            if let Some(first) = affected.first() {
                let example = self.job.grid.describe(&first.point);
                warnings.push(format!(
                    "{} of {} results {what}, such as {example}. {advice}",
                    affected.len(),
                    findings.len()
                ));
            }
        };
        let inside = |f: &Finding| self.job.is_in_prior(&f.point);
        let misfits = |f: &Finding| !f.comparison.fits_well(self.expected_data);
        count("did not converge", "Raise evidence.budget, or evidence.tolerance.", &|f| !f.comparison.converged);
        count("have a higher ln B than their signal can give", STIFF_NOISE, &|f| {
            self.exceeds_the_signal(&f.comparison, f.snr)
        });
        count("have a signal too narrow for the bins", "Raise observation.bins.", &|f| !f.resolved);
        count("are injected outside the prior", "Their ln B is that of a model that cannot match them.", &|f| {
            !inside(f)
        });
        count("fit badly outside the prior", "Widen the prior to fit them.", &|f| !inside(f) && misfits(f));
        let chi2 = findings.iter().filter(|f| inside(f)).map(|f| f.comparison.best_fit().per_degree_of_freedom());
        let what = format!("fit badly (χ² per degree of freedom up to {})", brief(chi2.fold(0.0, f64::max)));
        count(&what, &format!("A large ln B there is no detection. {}", self.advice()), &|f| inside(f) && misfits(f));
        warnings
    }

    fn advice(&self) -> &'static str {
        let noise = &self.job.injection.noise;
        match (self.job.noise.kind, noise.correlated) {
            _ if noise.link_factors.iter().any(|&factor| factor != noise.link_factors[0]) => {
                "No noise model here fits links of unequal noise (injection.noise.link_factors)."
            }
            (NoiseKind::Spline, true) => {
                "One spline cannot fit correlated links: set model.noise.kind to \"two-splines\" or \"known-shape\"."
            }
            (NoiseKind::TwoSplines | NoiseKind::KnownShape, false) => {
                "This noise model is for correlated links: try model.noise.kind = \"spline\"."
            }
            (NoiseKind::KnownShape, true) => {
                "Check that the model has all that is injected, or try model.noise.kind = \"two-splines\"."
            }
            _ => {
                "More knots may be needed: raise model.noise.interior_knots, and check that the model has all that is injected."
            }
        }
    }
}
