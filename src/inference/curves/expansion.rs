//! A rough best fit with fixed knots, and the derivatives of the likelihood there.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector, Matrix3, Vector3};

use super::hypothesis::CurveHypothesis;
use super::likelihood::Likelihood;
use crate::data::Spectra;
use crate::inference::fit::Fit;
use crate::inference::general::Peak;
use crate::inference::plain::{self, whiten};
use crate::lisa::{Complex, Component, Covariance};
use crate::model::noise::{Curves, PlacedCurve};
use crate::model::{Hypothesis, NoiseModel, NoiseSpectra, uniform};
use crate::random::{self, Stream};
use crate::sampler::Gaussian;

/// Evenly spaced knots that follow any smooth noise about as well as fewer free ones.
const KNOTS: usize = 10;

/// The likelihood of each bin about the rough fit, and the modes that a scan of the signal finds.
pub fn expand(
    hypothesis: &Hypothesis,
    curves: &Curves,
    data: &Spectra,
    stream: &mut Stream,
) -> (Vec<BinExpansion>, Vec<Gaussian>) {
    let mut fit = RoughFit::new(hypothesis, curves.with_knots(KNOTS), data);
    let modes = if hypothesis.signal_with_free_shape().is_some() { fit.scan(stream) } else { Vec::new() };
    let best = fit.search(modes.first(), stream);
    (fit.expand(&best), modes)
}

/// How well the backgrounds of `hypothesis` and `curves` fit with evenly spaced knots, in a few
/// milliseconds. As many free knots fit at least as well.
pub fn fit_with_even_knots(hypothesis: &Hypothesis, curves: Curves, data: &Spectra, stream: &mut Stream) -> Fit {
    let mut fit = RoughFit::new(hypothesis, curves, data);
    let best = fit.search(None, stream);
    Fit::of(fit.hypothesis(), data, &fit.theta(&best), fit.variables() as f64)
}

/// The place of the backgrounds among the spectra of a bin, after the noise curves.
pub const BACKGROUNDS: usize = 2;

/// The spectra of one bin, and the derivatives of ln L by their logarithms.
pub struct BinExpansion {
    pub spectra: Vector3<f64>,
    pub score: Vector3<f64>,
    pub fisher: Matrix3<f64>,
}

/// Curves whose parameters are their amplitudes alone, in steps of `unit` from the θ of `origin`.
struct FixedKnots {
    curves: Arc<dyn NoiseModel>,
    origin: Vec<f64>,
    amplitudes: usize,
    unit: f64,
}

impl NoiseModel for FixedKnots {
    fn components(&self) -> Vec<Component> {
        self.curves.components()
    }

    fn dimension(&self) -> usize {
        self.amplitudes
    }

    fn spectra(&self, z: &[f64], out: &mut NoiseSpectra) {
        let mut theta = self.origin.clone();
        theta[self.origin.len() - self.amplitudes..]
            .iter_mut()
            .zip(z)
            .for_each(|(amplitude, z)| *amplitude += self.unit * z);
        self.curves.spectra(&theta, out);
    }
}

/// The hypothesis with its knots fixed. Its variables are the probits of the backgrounds'
/// parameters, then each amplitude less its nominal value, in standard deviations of the prior.
struct RoughFit<'a> {
    data: &'a Spectra,
    likelihood: Likelihood,
    /// θ where the variables are 0, and the unit of the amplitudes.
    origin: Vec<f64>,
    unit: f64,
    /// For each curve, the derivative of ln S in each bin by each variable.
    bases: Vec<DMatrix<f64>>,
}

impl<'a> RoughFit<'a> {
    fn new(like: &Hypothesis, curves: Curves, data: &'a Spectra) -> Self {
        let hypothesis =
            CurveHypothesis::new(&Hypothesis::new(like.backgrounds.clone(), Arc::new(curves.clone())), &curves);
        let mut origin = vec![0.0; hypothesis.general.dimension()];
        for PlacedCurve { curve, knots, amplitudes } in &hypothesis.curves {
            let [low, high] = curve.ends;
            let even: Vec<f64> =
                (1..=curve.knots).map(|i| low + (high - low) * i as f64 / (curve.knots + 1) as f64).collect();
            origin[knots.clone()].copy_from_slice(&even);
            origin[amplitudes.clone()].copy_from_slice(&curve.centres_at(&even));
        }
        let unit = hypothesis.ln_range / 3f64.sqrt();
        let mut fit = Self { data, likelihood: Likelihood::new(hypothesis, data), origin, unit, bases: Vec::new() };

        let count = fit.variables();
        let noise = |v: &DVector<f64>| fit.hypothesis().noise_spectra(&fit.theta(v), data.bins.len()).psd;
        let nominal = noise(&DVector::zeros(count));
        let moved: Vec<_> = (0..count).map(|i| noise(&DVector::from_fn(count, |k, _| f64::from(k == i)))).collect();
        let basis = |m: usize| DMatrix::from_fn(data.bins.len(), count, |j, i| (moved[i][m][j] / nominal[m][j]).ln());
        fit.bases = (0..nominal.len()).map(basis).collect();
        fit
    }

    fn hypothesis(&self) -> &Hypothesis {
        &self.likelihood.hypothesis.general
    }

    fn variables(&self) -> usize {
        self.hypothesis().sky.len() + self.likelihood.hypothesis.amplitudes.len()
    }

    fn theta(&self, variables: &DVector<f64>) -> Vec<f64> {
        let hypothesis = &self.likelihood.hypothesis;
        let mut theta = self.origin.clone();
        let (sky, amplitudes) = variables.as_slice().split_at(hypothesis.general.sky.len());
        for ((theta, &probit), &range) in theta.iter_mut().zip(sky).zip(&hypothesis.general.sky) {
            *theta = uniform(probit, range);
        }
        theta[hypothesis.amplitudes.clone()].iter_mut().zip(amplitudes).for_each(|(a, v)| *a += self.unit * v);
        theta
    }

    fn ln_posterior(&mut self, variables: &DVector<f64>) -> f64 {
        self.likelihood.evaluate(&self.theta(variables)) - 0.5 * variables.norm_squared()
    }

    /// With its knots fixed this is a noise model like any other, which the general code can scan.
    fn scan(&self, stream: &mut Stream) -> Vec<Gaussian> {
        let hypothesis = self.hypothesis();
        let noise = FixedKnots {
            curves: Arc::clone(&hypothesis.noise),
            origin: self.origin[hypothesis.sky.len()..].to_vec(),
            amplitudes: self.likelihood.hypothesis.amplitudes.len(),
            unit: self.unit,
        };
        Peak::find(&Hypothesis::new(hypothesis.backgrounds.clone(), Arc::new(noise)), self.data, stream, None).modes
    }

    /// Climbs from the backgrounds that look best, over the nominal noise and over the fitted one, and from a known `mode`.
    fn search(&mut self, mode: Option<&Gaussian>, stream: &mut Stream) -> DVector<f64> {
        let count = self.variables();
        let sky = self.hypothesis().sky.len();
        let nominal = DVector::zeros(count);
        let mut best = self.climb(nominal.clone());
        for noise in if sky > 0 { vec![nominal, best.1.clone()] } else { Vec::new() } {
            let candidate = |_| {
                let variables = DVector::from_fn(count, |i, _| if i < sky { random::normal(stream) } else { noise[i] });
                (self.ln_posterior(&variables), variables)
            };
            let start = (0..64 * sky).map(candidate).max_by(|a, b| a.0.total_cmp(&b.0));
            if let Some(top) = start.map(|start| self.climb(start.1)).filter(|top| top.0 > best.0) {
                best = top;
            }
        }
        let at_mode = mode.map(|mode| self.climb(mode.mean.clone().resize_vertically(count, 0.0)));
        at_mode.filter(|top| top.0 > best.0).unwrap_or(best).1
    }

    /// Fisher scoring, with a backtracking line search.
    fn climb(&mut self, mut variables: DVector<f64>) -> (f64, DVector<f64>) {
        let mut height = self.ln_posterior(&variables);
        for _ in 0..40 {
            let Some(step) = self.newton_step(&variables) else { break };
            let longest = (1.0 / step.amax()).min(1.0);
            let trials = (0..12).map(|halvings| &variables + &step * (longest * 0.5f64.powi(halvings)));
            let Some(higher) = trials.map(|v| (self.ln_posterior(&v), v)).find(|trial| trial.0 > height) else { break };
            let gain = higher.0 - height;
            (height, variables) = higher;
            if gain < 0.3 {
                break;
            }
        }
        (height, variables)
    }

    fn newton_step(&self, variables: &DVector<f64>) -> Option<DVector<f64>> {
        let count = variables.len();
        let bins = self.data.bins.len();
        let local = self.expand(variables);
        let mut sky = DMatrix::zeros(bins, count);
        for i in 0..self.hypothesis().sky.len() {
            let mut moved = variables.clone();
            moved[i] += 1e-5;
            for (j, omega) in self.omega(&self.theta(&moved)).into_iter().enumerate() {
                sky[(j, i)] = (omega / local[j].spectra[BACKGROUNDS] - 1.0) / 1e-5;
            }
        }
        let jacobians: Vec<_> = self.bases.iter().enumerate().chain([(BACKGROUNDS, &sky)]).collect();
        let mut fisher = DMatrix::identity(count, count);
        let mut score = -variables;
        for &(m, first) in &jacobians {
            score += first.tr_mul(&DVector::from_fn(bins, |j, _| local[j].score[m]));
            let weighted = DMatrix::from_fn(bins, count, |j, i| {
                jacobians.iter().map(|&(n, second)| local[j].fisher[(m, n)] * second[(j, i)]).sum()
            });
            fisher += first.transpose() * weighted;
        }
        Some(fisher.cholesky()?.solve(&score))
    }

    /// Ω of all backgrounds in each bin, kept above zero so that it has a logarithm.
    fn omega(&self, theta: &[f64]) -> Vec<f64> {
        let backgrounds = plain::background_spectra(self.hypothesis(), self.data, theta);
        (0..self.data.bins.len()).map(|j| 1e-100 + backgrounds.iter().map(|omega| omega[j]).sum::<f64>()).collect()
    }

    fn expand(&self, variables: &DVector<f64>) -> Vec<BinExpansion> {
        let hypothesis = &self.likelihood.hypothesis;
        let data = self.data;
        let theta = self.theta(variables);
        let noise = hypothesis.general.noise_spectra(&theta, data.bins.len()).psd;
        let omega = self.omega(&theta);
        let local = |j: usize| {
            let mut spectra = Vector3::new(1.0, 1.0, omega[j]);
            let mut terms = [Covariance::zeros(); 3];
            terms[BACKGROUNDS] = data.per_omega(j) * Complex::from(omega[j]);
            for (m, placed) in hypothesis.curves.iter().enumerate() {
                spectra[m] = noise[m][j];
                terms[m] = data.transfer[j][placed.curve.component] * Complex::from(noise[m][j]);
            }
            let covariance = terms.iter().sum();
            let [first, second, sky, observed] =
                whiten([terms[0], terms[1], terms[BACKGROUNDS], data.periodogram[j]], &covariance);
            let terms = [first, second, sky];
            let nu = data.bins[j].degrees_of_freedom;
            BinExpansion {
                spectra,
                score: Vector3::from_fn(|m, _| nu * (terms[m].dotc(&observed) - terms[m].trace()).re),
                fisher: Matrix3::from_fn(|m, n| nu * terms[m].dotc(&terms[n]).re),
            }
        };
        (0..data.bins.len()).map(local).collect()
    }
}
