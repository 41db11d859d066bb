//! How long, in which band and with which constellation the data are taken.

use serde::{Deserialize, Serialize};

use super::{Loss, Window};
use crate::lisa::{ARM_LENGTH, Generation, Instrument, Orbits, YEAR};

/// Fewer degrees of freedom than this leave a 3 × 3 periodogram close to singular.
pub(super) const FEWEST_DEGREES_OF_FREEDOM: f64 = 8.0;
const FEWEST_BINS: usize = 8;

#[derive(Clone, Debug)]
pub struct Observation {
    /// The first time, on the orbits' clock, in seconds.
    pub start: f64,
    /// In seconds.
    pub duration: f64,
    /// Between samples, in seconds.
    pub sampling: f64,
    /// In Hz.
    pub band: [f64; 2],
    pub bins: usize,
    pub orbits: Orbits,
    pub generation: Generation,
    pub window: Window,
    pub loss: Loss,
}

impl Default for Observation {
    fn default() -> Self {
        Self {
            start: 0.0,
            duration: YEAR,
            sampling: 5.0,
            band: [1e-4, 5e-2],
            bins: 128,
            orbits: Orbits::Keplerian(ARM_LENGTH),
            generation: Generation::Second,
            window: Window { taper: 0.05 },
            loss: Loss::Variance,
        }
    }
}

/// Neighbouring Fourier frequencies, averaged.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Bin {
    /// The indices k of its frequencies k/T.
    pub fourier: std::ops::Range<usize>,
    /// Their mean, in Hz.
    pub frequency: f64,
    /// The paper's ν.
    pub degrees_of_freedom: f64,
    /// Gaps correlate neighbouring bins. Each alone then scatters less than ν says, as if it had this
    /// many degrees of freedom, although together they hold no more information.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub freedom_alone: Option<f64>,
}

impl Bin {
    /// The degrees of freedom that give its own scatter.
    pub fn own_freedom(&self) -> f64 {
        self.freedom_alone.unwrap_or(self.degrees_of_freedom)
    }
}

/// `count` frequencies from one end of `band` to the other, evenly spaced in their logarithm.
pub fn log_spaced([low, high]: [f64; 2], count: usize) -> Vec<f64> {
    (0..count).map(|i| low * (high / low).powf(i as f64 / (count - 1) as f64)).collect()
}

impl Observation {
    pub fn samples(&self) -> usize {
        (self.duration / self.sampling).round() as usize
    }

    /// Checks that the samples are close enough for the band.
    pub fn check_sampling(&self) -> Result<(), String> {
        let nyquist = 0.5 / self.sampling;
        let highest = self.band[1];
        if nyquist < highest {
            return Err(format!(
                "samples {} s apart are too slow: they reach {nyquist:.4} Hz, and observation.band ends at {highest} Hz",
                self.sampling
            ));
        }
        Ok(())
    }

    /// Fourier frequencies per degree of freedom, for data with no gaps.
    pub fn window_loss(&self) -> f64 {
        self.loss.factor(self.window.moments())
    }

    /// Bins with log-spaced edges, for a window that needs `loss` Fourier frequencies per degree
    /// of freedom. A bin with too few is joined to the next.
    pub fn binning(&self, loss: f64) -> Result<Vec<Bin>, String> {
        let [low, high] = self.band;
        let edge = |j: usize| (low * (high / low).powf(j as f64 / self.bins as f64) * self.duration).ceil() as usize;
        let mut bins = Vec::new();
        let mut first = edge(0);
        for end in (1..=self.bins).map(edge) {
            let degrees_of_freedom = (end - first) as f64 / loss;
            if degrees_of_freedom >= FEWEST_DEGREES_OF_FREEDOM {
                let frequency = 0.5 * (first + end - 1) as f64 / self.duration;
                bins.push(Bin { fourier: first..end, frequency, degrees_of_freedom, freedom_alone: None });
                first = end;
            }
        }
        // A bin must be narrower than its own frequency for the spectrum to be one number there.
        let shortest = 2.0 * FEWEST_DEGREES_OF_FREEDOM * loss / low;
        if self.duration < shortest {
            return Err(format!(
                "{:.3} days are too short for a band that starts at {low} Hz: that needs {:.3} days, \
                 or a higher start of observation.band",
                self.duration / 86_400.0,
                shortest / 86_400.0,
            ));
        }
        if bins.len() < FEWEST_BINS {
            return Err(format!("the band from {low} to {high} Hz holds too few frequencies for {FEWEST_BINS} bins"));
        }
        Ok(bins)
    }

    /// The constellation averaged over the observation, weighted by the square of `window`, which
    /// takes the fraction of the observation that has passed.
    pub fn instrument(&self, window: &dyn Fn(f64) -> f64) -> Instrument {
        // The arms breathe twice a year, so a fortnight resolves them.
        let count = match self.orbits {
            Orbits::EqualArm(_) => 1,
            _ => (24.0 * self.duration / YEAR).ceil().max(12.0) as usize,
        };
        const STEPS: usize = 1024;
        let epoch = |i: usize| {
            let mut weight = 0.0;
            let mut moment = 0.0;
            for step in i * STEPS..(i + 1) * STEPS {
                let u = (step as f64 + 0.5) / (count * STEPS) as f64;
                let square = window(u).powi(2);
                weight += square;
                moment += square * u;
            }
            (weight > 0.0).then(|| (weight, self.orbits.travel_times(self.start + self.duration * moment / weight)))
        };
        Instrument::new(self.generation, &(0..count).filter_map(epoch).collect::<Vec<_>>(), self.band[1])
    }
}
