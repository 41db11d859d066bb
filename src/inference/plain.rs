//! The likelihood as the paper writes it, on 3 × 3 complex matrices.

use crate::data::Spectra;
use crate::lisa::{Complex, Covariance};
use crate::model::{Hypothesis, Placed};
use crate::spline::Spline;

/// The spectrum of each noise curve in each bin, in 1/Hz.
pub fn noise_spectra(hypothesis: &Hypothesis, ln_f: &[f64], theta: &[f64]) -> Vec<Vec<f64>> {
    let spectrum = |Placed { curve, knots, amplitudes }: &Placed| {
        let amplitudes = &theta[amplitudes.clone()];
        if curve.knots == 0 {
            return ln_f.iter().map(|&x| (curve.nominal(x) + amplitudes[0]).exp()).collect();
        }
        let spline = Spline::through(&curve.control_points(&theta[knots.clone()]).collect::<Vec<_>>(), amplitudes);
        ln_f.iter().map(|&x| spline.at(x).exp()).collect()
    };
    hypothesis.curves.iter().map(spectrum).collect()
}

/// Ω of each background in each bin.
pub fn background_spectra(hypothesis: &Hypothesis, data: &Spectra, theta: &[f64]) -> Vec<Vec<f64>> {
    let frequencies = data.frequencies();
    let mut free = theta.iter();
    let spectrum = |background: &crate::model::Background| {
        let mut values = Vec::new();
        let mut ln_shape = vec![0.0; data.bins.len()];
        let ln_amplitude = background.unpack(&mut free, &mut values);
        background.template.ln_shape(&values, &frequencies, &mut ln_shape);
        ln_shape.iter().map(|ln_shape| (ln_amplitude + ln_shape).exp()).collect()
    };
    hypothesis.backgrounds.iter().map(spectrum).collect()
}

/// The model's covariance in each bin: C = S_n M M† + S_h M R M†, or its like with more terms.
pub fn covariances(hypothesis: &Hypothesis, data: &Spectra, theta: &[f64]) -> Vec<Covariance> {
    let noise = noise_spectra(hypothesis, data.frequencies().ln_hertz(), theta);
    let backgrounds = background_spectra(hypothesis, data, theta);
    let covariance = |j: usize| {
        let omega: f64 = backgrounds.iter().map(|omega| omega[j]).sum();
        let noise = hypothesis.curves.iter().zip(&noise);
        let noise = noise.map(|(placed, psd)| data.transfer[j].noise(placed.curve.source) * Complex::from(psd[j]));
        noise.sum::<Covariance>() + data.per_omega(j) * Complex::from(omega)
    };
    (0..data.bins.len()).map(covariance).collect()
}

/// C^-½ A C^-½† for each matrix A, by the Cholesky factor of C. NaN if C is not positive definite.
pub fn whiten<const N: usize>(matrices: [Covariance; N], covariance: &Covariance) -> [Covariance; N] {
    let inverse = covariance.cholesky().and_then(|factor| factor.l().solve_lower_triangular(&Covariance::identity()));
    let inverse = inverse.unwrap_or_else(|| Covariance::repeat(f64::NAN.into()));
    matrices.map(|matrix| inverse * matrix * inverse.adjoint())
}

/// The factor by which `covariance` best matches `periodogram`.
pub fn level(periodogram: &Covariance, covariance: &Covariance) -> f64 {
    whiten([*periodogram], covariance)[0].trace().re / 3.0
}

/// ln L = −Σ ν [tr(C⁻¹ P̄) + ln |C|], less its value at C = P̄.
#[cfg(test)]
pub fn ln_likelihood(data: &Spectra, covariances: &[Covariance]) -> f64 {
    let term = |j: usize| {
        let [ratio] = whiten([data.periodogram[j]], &covariances[j]);
        -data.bins[j].degrees_of_freedom * (ratio.trace().re - ratio.determinant().re.ln() - 3.0)
    };
    (0..data.bins.len()).map(term).sum()
}
