//! The spectra that an injection gives on average.

use super::{Observation, Spectra};
use crate::lisa::Complex;
use crate::model::{Conventions, Frequencies, InjectedBackground, Injection};

/// An observation of the noise and the foregrounds, to which any signal can be added.
pub struct Forecast {
    rest: Spectra,
    frequencies: Frequencies,
    /// ν tr[(C_n⁻¹ C_GW)²] in each bin, for Ω = 1.
    information: Vec<f64>,
}

impl Forecast {
    /// Leaves out the signal of `injection`.
    pub fn new(observation: &Observation, conventions: Conventions, injection: &Injection) -> Result<Self, String> {
        let bins = observation.binning(observation.window_loss())?;
        let instrument = observation.instrument(&|u| observation.window.at(u));
        let transfer: Vec<_> = bins.iter().map(|bin| instrument.transfer(bin.frequency)).collect();
        let periodogram = bins
            .iter()
            .zip(&transfer)
            .map(|(bin, transfer)| injection.noise.covariance(transfer, bin.frequency))
            .collect();
        let mut rest = Spectra {
            bins,
            transfer,
            periodogram,
            conventions,
            band: observation.band,
            duration: observation.duration,
        };
        let frequencies = rest.frequencies();
        injection.foregrounds.iter().for_each(|foreground| add(&mut rest, &foreground.omega(&frequencies)));
        let information = |j: usize| {
            let ratio = rest.periodogram[j].lu().solve(&rest.per_omega(j)).unwrap_or_default();
            rest.bins[j].degrees_of_freedom * (ratio * ratio).trace().re
        };
        Ok(Self { information: (0..rest.bins.len()).map(information).collect(), rest, frequencies })
    }

    /// The expected periodogram with `signal` in the data.
    pub fn expected(&self, signal: &InjectedBackground) -> Spectra {
        let mut spectra = self.rest.clone();
        add(&mut spectra, &signal.omega(&self.frequencies));
        spectra
    }

    /// ρ, from ρ² = Σ ν tr[(C_n⁻¹ C_GW)²]. Foregrounds count as noise.
    pub fn snr(&self, signal: &InjectedBackground) -> f64 {
        signal
            .omega(&self.frequencies)
            .iter()
            .zip(&self.information)
            .map(|(omega, weight)| weight * omega * omega)
            .sum::<f64>()
            .sqrt()
    }
}

fn add(spectra: &mut Spectra, omega: &[f64]) {
    for (j, &omega) in omega.iter().enumerate() {
        let term = spectra.per_omega(j) * Complex::from(omega);
        spectra.periodogram[j] += term;
    }
}
