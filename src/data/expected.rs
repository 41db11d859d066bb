//! The spectra that an injection gives on average.

use super::{Observation, Spectra};
use crate::lisa::{Complex, Covariance};
use crate::model::{Conventions, InjectedBackground, InjectedNoise, Injection};

/// An observation of noise alone, to which backgrounds can be added.
pub struct Forecast {
    noise: Spectra,
}

impl Forecast {
    pub fn new(observation: &Observation, conventions: Conventions, noise: &InjectedNoise) -> Result<Self, String> {
        let bins = observation.binning(observation.loss.factor(observation.window.moments()))?;
        let instrument = observation.instrument();
        let transfer: Vec<_> = bins.iter().map(|bin| instrument.transfer(bin.frequency)).collect();
        let covariance = |j: usize| {
            let term = |&source| transfer[j].noise(source) * Complex::from(noise.psd(source, bins[j].frequency));
            noise.sources().iter().map(term).sum()
        };
        let periodogram = (0..bins.len()).map(covariance).collect();
        Ok(Self { noise: Spectra { bins, transfer, periodogram, conventions, duration: observation.duration } })
    }

    /// The expected periodogram of the noise and all backgrounds.
    pub fn expected(&self, injection: &Injection) -> Spectra {
        self.with(injection.foregrounds.iter().chain([&injection.signal]))
    }

    /// The signal's ρ, from ρ² = Σ ν tr[(C_n⁻¹ C_GW)²]. Foregrounds count as noise.
    pub fn snr(&self, injection: &Injection) -> f64 {
        let rest = self.with(&injection.foregrounds);
        let omega = injection.signal.omega(&rest.frequencies());
        let term = |j: usize| {
            let ratio = rest.periodogram[j].lu().solve(&rest.per_omega(j)).unwrap_or_default();
            rest.bins[j].degrees_of_freedom * (ratio * ratio).trace().re * omega[j].powi(2)
        };
        (0..omega.len()).map(term).sum::<f64>().sqrt()
    }

    fn with<'a>(&self, backgrounds: impl IntoIterator<Item = &'a InjectedBackground>) -> Spectra {
        let mut spectra = self.noise.clone();
        for background in backgrounds {
            for (j, omega) in background.omega(&spectra.frequencies()).into_iter().enumerate() {
                let term: Covariance = spectra.per_omega(j) * Complex::from(omega);
                spectra.periodogram[j] += term;
            }
        }
        spectra
    }
}
