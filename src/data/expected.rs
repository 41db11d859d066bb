//! The spectra that an injection gives on average.

use super::{Cell, Observation, Spectra};
use crate::model::{Conventions, Frequencies, InjectedBackground, Injection};

/// An observation of the noise and the foregrounds, to which any signal can be added.
pub struct Forecast {
    rest: Spectra,
    frequencies: Frequencies,
    /// Σ ν tr[(C_n⁻¹ C_GW)²] in each bin, for Ω = 1 on the signal's sky.
    information: Vec<f64>,
}

impl Forecast {
    /// Leaves out the signal of `injection`.
    pub fn new(observation: &Observation, conventions: Conventions, injection: &Injection) -> Result<Self, String> {
        let segments = observation.segments()?;
        let bins = segments[0].binning(observation.window_loss())?;
        let window = |u| observation.window.at(u);
        let mut cells = Vec::new();
        for (segment, part) in segments.iter().enumerate() {
            let instrument =
                if segments.len() > 1 { part.instrument_of_segment(&window) } else { part.instrument(&window) };
            for (j, bin) in bins.iter().enumerate() {
                let transfer = instrument.transfer(bin.frequency).with_maps(instrument.maps(bin.frequency));
                cells.push(Cell {
                    segment,
                    bin: j,
                    degrees_of_freedom: bin.degrees_of_freedom,
                    own_freedom: bin.degrees_of_freedom,
                    periodogram: injection.noise.covariance(&transfer, bin.frequency),
                    transfer: transfer.into(),
                });
            }
        }
        let span = |part: &Observation| [0.0, part.duration].map(|t| part.start - observation.start + t);
        let mut rest = Spectra {
            hertz: bins.iter().map(|bin| bin.frequency).collect(),
            segments: segments.iter().map(span).collect(),
            cells,
            conventions,
            band: observation.band,
            duration: observation.duration,
        };
        let frequencies = rest.frequencies();
        injection.foregrounds.iter().for_each(|foreground| add(&mut rest, foreground, &frequencies));

        let mut information = vec![0.0; bins.len()];
        for cell in &rest.cells {
            let ratio = cell.periodogram.lu().solve(&rest.matrix(cell, injection.signal.sky)).unwrap_or_default();
            information[cell.bin] += cell.degrees_of_freedom * (ratio * ratio).trace().re;
        }
        Ok(Self { information, rest, frequencies })
    }

    /// The expected periodogram with `signal` in the data.
    pub fn expected(&self, signal: &InjectedBackground) -> Spectra {
        let mut spectra = self.rest.clone();
        add(&mut spectra, signal, &self.frequencies);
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

fn add(spectra: &mut Spectra, background: &InjectedBackground, frequencies: &Frequencies) {
    let omega = background.omega(frequencies);
    for i in 0..spectra.cells.len() {
        let cell = &spectra.cells[i];
        let term = spectra.matrix(cell, background.sky).scale(omega[cell.bin]);
        spectra.cells[i].periodogram += term;
    }
}
