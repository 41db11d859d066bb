//! From time series to binned Wishart matrices.
//!
//! The TDI transfer changes across a bin by more than the bin's statistical error. So each bin is
//! cut into narrow slices, each slice is whitened by the noise matrix there, and data and model
//! are then averaged alike. The spectra change across a bin too, so each matrix is averaged with
//! the nominal shape of its spectrum. The frequencies around a null are left out: they hold no
//! information, and whitening would magnify what the window leaks into them.

use std::ops::Range;

use super::fourier::Amplitudes;
use super::observation::FEWEST_DEGREES_OF_FREEDOM;
use super::taper::Taper;
use super::{Bin, Loss, Observation, Spectra};
use crate::lisa::{Component, Covariance, Instrument, NominalNoise, Transfer};
use crate::model::Conventions;

/// The width of a slice, as a fraction of its frequency.
const SLICE: f64 = 0.002;

struct Slice {
    fourier: Range<usize>,
    /// Its mean frequency, in Hz.
    frequency: f64,
    transfer: Transfer,
    whitening: Covariance,
}

struct SlicedBin {
    fourier: Range<usize>,
    /// Those that are clear of the nulls.
    slices: Vec<Slice>,
}

/// The binning of one observation, which serves every series with the same gaps.
pub struct Binner {
    /// Cut to a length that transforms quickly.
    pub observation: Observation,
    pub taper: Taper,
    conventions: Conventions,
    nominal: NominalNoise,
    bins: Vec<SlicedBin>,
}

impl Binner {
    /// `gaps` are ranges of samples. Within a bin the noises are taken to have their `nominal` shapes.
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
        let taper = Taper::new(&observation, gaps);
        if taper.moments[1] < 0.05 {
            return Err(format!(
                "{} gaps leave almost no data once their edges are tapered; raise the start of observation.band",
                gaps.len()
            ));
        }
        let instrument = observation.instrument(&|u| taper.at(u));

        // Near a null the window's blur of σ in frequency adds (σ / distance)² to the spectrum.
        let blur = taper.blur() / observation.sampling;
        let margin = |f: f64| 30.0 * blur + SLICE * f;
        let nulls: Vec<[f64; 2]> = instrument
            .nulls(observation.band[1])
            .iter()
            .map(|&[low, high]| [low - margin(low), high + margin(high)])
            .collect();
        let is_clear = |slice: &Range<usize>| {
            let [low, high] = [slice.start, slice.end].map(|k| k as f64 / observation.duration);
            !slice.is_empty() && nulls.iter().all(|null| high < null[0] || low > null[1])
        };

        let mut bins = Vec::new();
        for Bin { fourier, .. } in observation.binning(taper.loss(observation.loss))? {
            let step = ((SLICE * fourier.start as f64) as usize).max(1);
            let cuts =
                fourier.clone().step_by(step).map(|first| first..(first + step).min(fourier.end).min(samples / 2));
            let slices = cuts.filter(is_clear).map(|cut| Slice::new(cut, &instrument, observation.duration));
            let slices = slices.collect::<Result<Vec<_>, _>>()?;
            bins.extend((!slices.is_empty()).then_some(SlicedBin { fourier, slices }));
        }
        if bins.is_empty() {
            return Err("the whole band lies in a null of TDI".into());
        }
        Ok(Self { observation, taper, conventions, nominal: nominal.clone(), bins })
    }

    /// The same for other gaps.
    pub fn with_gaps(&self, gaps: &[Range<usize>]) -> Result<Self, String> {
        Self::new(&self.observation, self.conventions, &self.nominal, gaps)
    }

    /// The share of the observation that the window and the gaps leave.
    pub fn efficiency(&self) -> f64 {
        self.taper.loss(self.observation.loss).recip()
    }

    fn slices(&self) -> impl DoubleEndedIterator<Item = &Slice> {
        self.bins.iter().flat_map(|bin| &bin.slices)
    }

    /// The Fourier frequencies that are used, in order.
    pub fn frequencies(&self) -> impl DoubleEndedIterator<Item = usize> {
        self.slices().flat_map(|slice| slice.fourier.clone())
    }

    /// From the first of those to the last.
    pub fn span(&self) -> Range<usize> {
        self.frequencies().next().unwrap_or(0)..self.frequencies().next_back().map_or(0, |last| last + 1)
    }

    /// `fourier` such that the paper's nominal noise has unit variance, and zero where it is not used.
    pub fn whitened(&self, fourier: &[Amplitudes]) -> Vec<Amplitudes> {
        let mut white = vec![Amplitudes::zeros(); fourier.len()];
        for slice in self.slices() {
            let whitening = slice.whitening.unscale(self.nominal.psd(Component::Link, slice.frequency).sqrt());
            slice.fourier.clone().for_each(|k| white[k] = whitening * fourier[k]);
        }
        white
    }

    /// The spectra to fit, and the same bins in the basis of X, Y, Z, to show. They hold the Fourier
    /// frequencies that are `kept`.
    pub fn spectra(&self, fourier: &[Amplitudes], kept: impl Fn(usize) -> bool) -> [Spectra; 2] {
        let Observation { band, duration, .. } = self.observation;
        let loss = self.taper.loss(self.observation.loss);
        let conventions = self.conventions;
        let mut both = [(); 2].map(|()| Spectra {
            bins: Vec::new(),
            transfer: Vec::new(),
            periodogram: Vec::new(),
            conventions,
            band,
            duration,
        });
        for bin in &self.bins {
            let members = |slice: &Slice| slice.fourier.clone().filter(|&k| kept(k));
            let count = bin.slices.iter().flat_map(members).count();
            let degrees_of_freedom = count as f64 / loss;
            if degrees_of_freedom < FEWEST_DEGREES_OF_FREEDOM {
                continue;
            }
            let frequency = bin.slices.iter().flat_map(members).sum::<usize>() as f64 / (count as f64 * duration);
            let is_correlated = self.taper.has_gaps && self.observation.loss == Loss::Variance;
            let freedom_alone = is_correlated.then(|| count as f64 / self.taper.loss_within(count));

            let mut transfers = [Transfer::default(); 2];
            let mut periodograms = [Covariance::zeros(); 2];
            for slice in &bin.slices {
                let whiten = |matrix: Covariance| slice.whitening * matrix * slice.whitening.adjoint();
                let weight = members(slice).count() as f64 / count as f64;
                let shaped = |component, matrix: &Covariance| {
                    matrix.scale(weight * shape(&self.nominal, component, slice.frequency, frequency))
                };
                transfers[0].add(&slice.transfer, |component, matrix| whiten(shaped(component, matrix)));
                transfers[1].add(&slice.transfer, shaped);
                let power: Covariance = members(slice).map(|k| fourier[k] * fourier[k].adjoint()).sum();
                periodograms[0] += whiten(power.unscale(count as f64));
                periodograms[1] += power.unscale(count as f64);
            }
            for (basis, spectra) in both.iter_mut().enumerate() {
                spectra.bins.push(Bin { fourier: bin.fourier.clone(), frequency, degrees_of_freedom, freedom_alone });
                spectra.transfer.push(transfers[basis]);
                spectra.periodogram.push(periodograms[basis]);
            }
        }
        both
    }
}

impl Slice {
    fn new(fourier: Range<usize>, instrument: &Instrument, duration: f64) -> Result<Self, String> {
        // Two points with the mean and the variance of the slice's own frequencies.
        let frequency = 0.5 * (fourier.start + fourier.end - 1) as f64 / duration;
        let spread = ((fourier.len().pow(2) - 1) as f64 / 12.0).sqrt() / duration;
        let mut transfer = Transfer::default();
        for f in [frequency - spread, frequency + spread] {
            transfer.add(&instrument.transfer(f), |_, matrix| matrix.scale(0.5));
        }
        let factor = transfer[Component::Link].cholesky();
        let whitening = factor.and_then(|factor| factor.l().solve_lower_triangular(&Covariance::identity()));
        let whitening = whitening.ok_or_else(|| format!("X, Y, Z are not independent at {frequency} Hz"))?;
        Ok(Self { fourier, frequency, transfer, whitening })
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
