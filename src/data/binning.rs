//! From time series to binned Wishart matrices.
//!
//! The TDI transfer changes across a bin by more than the bin's statistical error. So each bin is
//! cut into narrow slices, each slice is whitened by the noise matrix there, and data and model
//! are then averaged alike. The spectra change across a bin too, so each matrix is averaged with
//! the nominal shape of its spectrum. The frequencies around a null are left out: they hold no
//! information, and whitening would magnify what the window leaks into them.

use std::f64::consts::PI;
use std::ops::Range;

use nalgebra::Vector3;
use realfft::RealFftPlanner;

use super::observation::FEWEST_DEGREES_OF_FREEDOM;
use super::{Bin, Channels, Observation, Spectra};
use crate::lisa::{Complex, Component, Covariance, Instrument, NominalNoise, Transfer};
use crate::model::Conventions;

/// The width of a slice, as a fraction of its frequency.
const SLICE: f64 = 0.002;

struct Slice {
    bin: usize,
    fourier: Range<usize>,
    whitening: Covariance,
}

/// The binning of one observation, which serves every series with the same gaps.
pub struct Binner {
    window: Vec<f64>,
    sampling: f64,
    slices: Vec<Slice>,
    /// Fourier frequencies in each bin.
    counts: Vec<f64>,
    /// With no periodograms yet: whitened, and as X, Y, Z.
    blank: [Spectra; 2],
    /// The share of the observation that the window and the gaps leave.
    pub efficiency: f64,
}

impl Binner {
    /// `gaps` are ranges of samples. Each is tapered like the ends of the series. Within a bin the
    /// noises are taken to have their `nominal` shapes.
    pub fn new(
        observation: &Observation,
        conventions: Conventions,
        nominal: &NominalNoise,
        gaps: &[Range<usize>],
    ) -> Result<Self, String> {
        observation.check_sampling()?;
        let samples = transform_length(observation.samples());
        let observation = Observation { duration: samples as f64 * observation.sampling, ..observation.clone() };
        observation.binning(observation.window_loss())?;
        let window = window(&observation, samples, gaps);
        let moments = [1, 2, 4].map(|power| window.iter().map(|w| w.powi(power)).sum::<f64>() / samples as f64);
        let loss = observation.loss.factor(moments);
        if moments[1] < 0.05 {
            return Err(format!(
                "{} gaps leave almost no data once their edges are tapered; raise the start of observation.band",
                gaps.len()
            ));
        }
        let instrument = observation.instrument(&|u| window[(u * samples as f64) as usize]);

        // Near a null the window's leakage of σ in frequency adds (σ / distance)² to the spectrum.
        let slope: f64 = window.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
        let leakage = (slope / (moments[1] * samples as f64)).sqrt() / (2.0 * PI * observation.sampling);
        let margin = |f: f64| 30.0 * leakage + SLICE * f;
        let nulls: Vec<[f64; 2]> = instrument
            .nulls(observation.band[1])
            .iter()
            .map(|&[low, high]| [low - margin(low), high + margin(high)])
            .collect();

        let blank = Spectra {
            bins: Vec::new(),
            transfer: Vec::new(),
            periodogram: Vec::new(),
            conventions,
            band: observation.band,
            duration: observation.duration,
        };
        let mut binner = Self {
            window,
            sampling: observation.sampling,
            slices: Vec::new(),
            counts: Vec::new(),
            blank: [blank.clone(), blank],
            efficiency: 1.0 / loss,
        };
        for bin in observation.binning(loss)? {
            let step = ((SLICE * bin.fourier.start as f64) as usize).max(1);
            let slices = bin
                .fourier
                .clone()
                .step_by(step)
                .map(|first| first..(first + step).min(bin.fourier.end).min(samples / 2));
            let clear = |slice: &Range<usize>| {
                let [low, high] = [slice.start, slice.end].map(|k| k as f64 / observation.duration);
                !slice.is_empty() && nulls.iter().all(|null| high < null[0] || low > null[1])
            };
            binner.add_bin(&instrument, nominal, slices.filter(clear).collect(), bin.fourier, loss)?;
        }
        if binner.counts.is_empty() {
            return Err("the whole band lies in a null of TDI".into());
        }
        Ok(binner)
    }

    fn add_bin(
        &mut self,
        instrument: &Instrument,
        nominal: &NominalNoise,
        slices: Vec<Range<usize>>,
        fourier: Range<usize>,
        loss: f64,
    ) -> Result<(), String> {
        let count = slices.iter().map(Range::len).sum::<usize>() as f64;
        if count / loss < FEWEST_DEGREES_OF_FREEDOM {
            return Ok(());
        }
        let duration = self.blank[0].duration;
        let mut sums = [Transfer::default(); 2];
        let frequency = slices.iter().cloned().flatten().map(|k| k as f64).sum::<f64>() / (count * duration);
        for slice in slices {
            // Two points with the mean and the variance of the slice's own frequencies.
            let size = slice.len() as f64;
            let middle = 0.5 * (slice.start + slice.end - 1) as f64;
            let mut transfer = Transfer::default();
            for side in [-1.0, 1.0] {
                transfer.add(
                    &instrument.transfer((middle + side * ((size * size - 1.0) / 12.0).sqrt()) / duration),
                    |_, a| a.scale(0.5),
                );
            }
            let factor = transfer[Component::Link]
                .cholesky()
                .and_then(|factor| factor.l().solve_lower_triangular(&Covariance::identity()));
            let whitening = factor.ok_or_else(|| format!("X, Y, Z are not independent at {} Hz", middle / duration))?;
            let shaped = |component, a: &Covariance| a.scale(shape(nominal, component, middle / duration, frequency));
            sums[0].add(&transfer, |component, a| {
                (whitening * shaped(component, a) * whitening.adjoint()).scale(size / count)
            });
            sums[1].add(&transfer, |component, a| shaped(component, a).scale(size / count));
            self.slices.push(Slice { bin: self.counts.len(), fourier: slice, whitening });
        }
        self.counts.push(count);
        for (spectra, transfer) in self.blank.iter_mut().zip(sums) {
            spectra.bins.push(Bin { fourier: fourier.clone(), frequency, degrees_of_freedom: count / loss });
            spectra.transfer.push(transfer);
            spectra.periodogram.push(Covariance::zeros());
        }
        Ok(())
    }

    /// The spectra to fit, and the same bins in the basis of X, Y, Z, to show.
    pub fn spectra(&self, channels: Channels) -> [Spectra; 2] {
        let fft = RealFftPlanner::new().plan_fft_forward(self.window.len());
        let used = self.slices.last().map_or(0, |slice| slice.fourier.end);
        let transforms = channels.map(|mut series| {
            series.truncate(self.window.len());
            let weighted = series.iter().zip(&self.window).filter(|(_, w)| **w > 0.0).map(|(x, w)| x * w);
            let mean = weighted.sum::<f64>() / self.window.iter().sum::<f64>();
            series.iter_mut().zip(&self.window).for_each(|(x, &w)| *x = if w > 0.0 { (*x - mean) * w } else { 0.0 });
            let mut transform = fft.make_output_vec();
            fft.process(&mut series, &mut transform).expect("the series is as long as the window");
            transform[..used].to_vec()
        });
        let normalisation = 2.0 * self.sampling / self.window.iter().map(|w| w * w).sum::<f64>();
        let [mut whitened, mut plain] = self.blank.clone();
        for Slice { bin, fourier, whitening } in &self.slices {
            let outer = |k: usize| {
                let d: Vector3<Complex> = Vector3::from_fn(|channel, _| transforms[channel][k]);
                d * d.adjoint()
            };
            let share = fourier.clone().map(outer).sum::<Covariance>().scale(normalisation / self.counts[*bin]);
            whitened.periodogram[*bin] += whitening * share * whitening.adjoint();
            plain.periodogram[*bin] += share;
        }
        [whitened, plain]
    }
}

/// The spectrum of `component` at `f` over that at the bin's `centre`, if the noises have their nominal
/// shapes and Ω is flat. Without this, the curvature of the noise in a wide bin is a signal.
fn shape(nominal: &NominalNoise, component: Component, f: f64, centre: f64) -> f64 {
    match component {
        Component::Sky => (centre / f).powi(3),
        noise => nominal.psd(noise, f) / nominal.psd(noise, centre),
    }
}

/// The most of `samples` that transform quickly: a large prime factor would take gigabytes.
fn transform_length(samples: usize) -> usize {
    let is_smooth = |&length: &usize| {
        let divide_out = |rest: usize, factor| {
            std::iter::successors(Some(rest), |r| r.is_multiple_of(factor).then(|| r / factor)).last()
        };
        length.is_multiple_of(2) && (2..500).try_fold(length, divide_out) == Some(1)
    };
    (1..=samples).rev().find(is_smooth).unwrap_or(0)
}

fn window(observation: &Observation, samples: usize, gaps: &[Range<usize>]) -> Vec<f64> {
    let mut window: Vec<f64> = (0..samples).map(|i| observation.window.at(i as f64 / samples as f64)).collect();
    // One period of the lowest frequency is slow enough not to blur the band.
    let taper = (1.0 / (observation.band[0] * observation.sampling)).ceil() as usize;
    let gaps: Vec<_> = gaps.iter().filter(|gap| gap.start < samples).collect();
    for (g, gap) in gaps.iter().enumerate() {
        let previous = if g > 0 { gaps[g - 1].end } else { 0 };
        let next = gaps.get(g + 1).map_or(samples, |next| next.start);
        let reach = gap.start.saturating_sub(taper).max(previous)..(gap.end + taper).min(next);
        for (i, w) in reach.clone().zip(&mut window[reach]) {
            let distance = gap.start.saturating_sub(i).max((i + 1).saturating_sub(gap.end));
            *w *= (0.5 * PI * distance as f64 / taper as f64).sin().powi(2);
        }
    }
    window
}
