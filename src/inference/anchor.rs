//! A rough best fit with fixed knots, and the derivatives of the likelihood there.

use std::f64::consts::FRAC_1_SQRT_2;

use nalgebra::{DMatrix, DVector, Matrix3, Vector3};

use super::fit::Fit;
use super::likelihood::Likelihood;
use super::plain::{self, whiten};
use crate::data::Spectra;
use crate::lisa::{Complex, Covariance};
use crate::model::{Hypothesis, NoiseCurve, Placed};
use crate::random::{self, Stream};

/// Evenly spaced knots that follow any smooth noise about as well as fewer free ones.
const KNOTS: usize = 10;

/// The likelihood of each bin about the rough fit.
pub fn anchor(hypothesis: &Hypothesis, data: &Spectra, stream: &mut Stream) -> Vec<Local> {
    let mut fit = RoughFit::new(hypothesis, data);
    let best = fit.search(stream);
    fit.expand(&best)
}

/// How well `hypothesis` could fit with enough knots, in a few milliseconds.
pub fn rough_fit(hypothesis: &Hypothesis, data: &Spectra, stream: &mut Stream) -> Fit {
    let mut fit = RoughFit::new(hypothesis, data);
    let best = fit.search(stream);
    Fit::of(&fit.likelihood.hypothesis, data, &fit.theta(&best))
}

/// The point of `range` whose rank is that of `probit` in a standard normal distribution.
pub fn from_probit(probit: f64, [low, high]: [f64; 2]) -> f64 {
    low + (high - low) * 0.5 * libm::erfc(-probit * FRAC_1_SQRT_2)
}

/// The place of the backgrounds among the spectra of a bin, after the noise curves.
pub const SKY: usize = 2;

/// The spectra of one bin, and the derivatives of ln L by their logarithms.
pub struct Local {
    pub spectra: Vector3<f64>,
    pub score: Vector3<f64>,
    pub fisher: Matrix3<f64>,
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
    fn new(hypothesis: &Hypothesis, data: &'a Spectra) -> Self {
        let stiffen = |placed: &Placed| {
            let curve = &placed.curve;
            NoiseCurve::new(curve.model, curve.source, if curve.knots == 0 { 0 } else { KNOTS }, curve.ends)
        };
        let hypothesis =
            Hypothesis::new(hypothesis.backgrounds.clone(), hypothesis.curves.iter().map(stiffen).collect());
        let mut origin = vec![0.0; hypothesis.dimension()];
        for Placed { curve, knots, amplitudes } in &hypothesis.curves {
            let [low, high] = curve.ends;
            let even: Vec<f64> =
                (1..=curve.knots).map(|i| low + (high - low) * i as f64 / (KNOTS + 1) as f64).collect();
            origin[knots.clone()].copy_from_slice(&even);
            origin[amplitudes.clone()].copy_from_slice(&curve.centres_at(&even));
        }
        let unit = hypothesis.curves[0].curve.model.ln_range / 3f64.sqrt();
        let mut fit = Self { data, likelihood: Likelihood::new(hypothesis, data), origin, unit, bases: Vec::new() };

        let ln_f = data.frequencies();
        let count = fit.variables();
        let noise = |v: &DVector<f64>| plain::noise_spectra(&fit.likelihood.hypothesis, ln_f.ln_hertz(), &fit.theta(v));
        let nominal = noise(&DVector::zeros(count));
        let moved: Vec<_> = (0..count).map(|i| noise(&DVector::from_fn(count, |k, _| f64::from(k == i)))).collect();
        let basis = |m: usize| DMatrix::from_fn(data.bins.len(), count, |j, i| (moved[i][m][j] / nominal[m][j]).ln());
        fit.bases = (0..nominal.len()).map(basis).collect();
        fit
    }

    fn variables(&self) -> usize {
        self.likelihood.hypothesis.sky.len() + self.likelihood.hypothesis.amplitudes.len()
    }

    fn theta(&self, variables: &DVector<f64>) -> Vec<f64> {
        let hypothesis = &self.likelihood.hypothesis;
        let mut theta = self.origin.clone();
        let (sky, amplitudes) = variables.as_slice().split_at(hypothesis.sky.len());
        for ((theta, &probit), &range) in theta.iter_mut().zip(sky).zip(&hypothesis.sky) {
            *theta = from_probit(probit, range);
        }
        theta[hypothesis.amplitudes.clone()].iter_mut().zip(amplitudes).for_each(|(a, v)| *a += self.unit * v);
        theta
    }

    fn ln_posterior(&mut self, variables: &DVector<f64>) -> f64 {
        self.likelihood.evaluate(&self.theta(variables)) - 0.5 * variables.norm_squared()
    }

    /// Climbs from the backgrounds that look best, over the nominal noise and over the fitted one.
    fn search(&mut self, stream: &mut Stream) -> DVector<f64> {
        let count = self.variables();
        let sky = self.likelihood.hypothesis.sky.len();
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
        best.1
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
        for i in 0..self.likelihood.hypothesis.sky.len() {
            let mut moved = variables.clone();
            moved[i] += 1e-5;
            for (j, omega) in self.omega(&self.theta(&moved)).into_iter().enumerate() {
                sky[(j, i)] = (omega / local[j].spectra[SKY] - 1.0) / 1e-5;
            }
        }
        let jacobians: Vec<_> = self.bases.iter().enumerate().chain([(SKY, &sky)]).collect();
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
        let backgrounds = plain::background_spectra(&self.likelihood.hypothesis, self.data, theta);
        (0..self.data.bins.len()).map(|j| 1e-100 + backgrounds.iter().map(|omega| omega[j]).sum::<f64>()).collect()
    }

    fn expand(&self, variables: &DVector<f64>) -> Vec<Local> {
        let hypothesis = &self.likelihood.hypothesis;
        let data = self.data;
        let theta = self.theta(variables);
        let noise = plain::noise_spectra(hypothesis, data.frequencies().ln_hertz(), &theta);
        let omega = self.omega(&theta);
        let local = |j: usize| {
            let mut spectra = Vector3::new(1.0, 1.0, omega[j]);
            let mut terms = [Covariance::zeros(); 3];
            terms[SKY] = data.per_omega(j) * Complex::from(omega[j]);
            for (m, placed) in hypothesis.curves.iter().enumerate() {
                spectra[m] = noise[m][j];
                terms[m] = data.transfer[j].noise(placed.curve.source) * Complex::from(noise[m][j]);
            }
            let covariance = terms.iter().sum();
            let [first, second, sky, observed] =
                whiten([terms[0], terms[1], terms[SKY], data.periodogram[j]], &covariance);
            let terms = [first, second, sky];
            let nu = data.bins[j].degrees_of_freedom;
            Local {
                spectra,
                score: Vector3::from_fn(|m, _| nu * (terms[m].dotc(&observed) - terms[m].trace()).re),
                fisher: Matrix3::from_fn(|m, n| nu * terms[m].dotc(&terms[n]).re),
            }
        };
        (0..data.bins.len()).map(local).collect()
    }
}
