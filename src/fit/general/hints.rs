//! Where the quadratic model has its modes in the probits φ, for the sampler to look there.

use nalgebra::{DMatrix, DVector};

use super::likelihood::Likelihood;
use super::peak::Peak;
use super::profile::Profile;
use super::residuals::Residuals;
use super::ridge::Ridge;
use super::survey::{self, WIDENING};
use crate::data::Spectra;
use crate::model::{Frequencies, Hypothesis};
use crate::numerics::random::Stream;
use crate::sampler::Gaussian;

pub struct Hints {
    peak: Option<Gaussian>,
    /// If some parts are [elusive](Hypothesis::elusive_parts).
    survey: Option<Survey>,
}

struct Survey {
    profile: Profile,
    likelihood: Likelihood,
    frequencies: Frequencies,
    probits: DVector<f64>,
    residuals: Option<Residuals>,
    ridge: Option<Ridge>,
}

impl Hints {
    /// Only a peak at `probits`, with this `precision`.
    pub fn at(probits: DVector<f64>, precision: DMatrix<f64>) -> Self {
        let factor = precision.cholesky().filter(|_| !probits.is_empty() && probits.iter().all(|x| x.is_finite()));
        Self { peak: factor.map(|factor| Gaussian::new(probits, factor.inverse() * WIDENING)), survey: None }
    }

    /// The `peak` of `hypothesis`, and what a survey around it finds.
    pub fn around(peak: &Peak, hypothesis: &Hypothesis, data: &Spectra) -> Self {
        let frequencies = data.frequencies();
        let survey = (!hypothesis.elusive_parts(&frequencies).is_empty()).then(|| {
            let profile = Profile::new(peak.quadratic.clone());
            let residuals = Residuals::new(&profile);
            let likelihood = Likelihood::new(hypothesis, data);
            let ridge = hypothesis
                .may_have_ridges()
                .then(|| Ridge::through(&peak.probits, &peak.sky_precision, &hypothesis.on_ridges()))
                .flatten();
            Survey { profile, likelihood, probits: peak.probits.clone(), frequencies, residuals, ridge }
        });
        Self { survey, ..Self::at(peak.probits.clone(), peak.sky_precision.clone()) }
    }

    pub fn has_survey(&self) -> bool {
        self.survey.is_some()
    }

    /// As [`Target::residuals`](crate::sampler::Target::residuals) has them.
    pub fn residuals(&mut self, probits: &[f64]) -> Option<DVector<f64>> {
        let Survey { likelihood, residuals, .. } = self.survey.as_mut()?;
        Some(residuals.as_mut()?.of(likelihood.set_sky(probits).stacked()))
    }

    /// As [`Target::slide`](crate::sampler::Target::slide).
    pub fn slide(&mut self, stream: &mut Stream, x: &mut [f64]) -> Option<f64> {
        let Survey { likelihood, residuals, ridge, probits, .. } = self.survey.as_mut()?;
        let residuals = residuals.as_mut()?;
        let of_probits = &mut |probits: &[f64]| residuals.of_logarithm(likelihood.set_sky(probits).stacked());
        ridge.as_mut()?.slide(&mut x[..probits.len()], of_probits, stream)
    }

    pub fn find(&mut self, stream: &mut Stream) -> Vec<Gaussian> {
        let modes = self.survey.as_mut().map(|Survey { profile, likelihood, frequencies, probits, .. }| {
            survey::modes(profile, likelihood, frequencies, probits, stream)
        });
        self.peak.iter().cloned().chain(modes.into_iter().flatten()).collect()
    }
}
