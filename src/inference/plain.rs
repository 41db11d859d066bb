//! The likelihood as the paper writes it, on 3 × 3 complex matrices.

use crate::data::Spectra;
use crate::lisa::{Complex, Covariance};
use crate::model::{Background, Hypothesis};

/// Ω of each background in each bin.
pub fn background_spectra(hypothesis: &Hypothesis, data: &Spectra, theta: &[f64]) -> Vec<Vec<f64>> {
    let frequencies = data.frequencies();
    let mut free = theta.iter();
    let spectrum = |background: &Background| {
        let mut values = Vec::new();
        let mut ln_shape = vec![0.0; data.bins.len()];
        let ln_amplitude = background.unpack(&mut free, &mut values);
        background.template.ln_shape(&values, &frequencies, &mut ln_shape);
        ln_shape.iter().map(|ln_shape| (ln_amplitude + ln_shape).exp()).collect()
    };
    hypothesis.backgrounds.iter().map(spectrum).collect()
}

/// The model's covariance in each bin: C = Σ_k S_k A_k, over the components of the noise and the sky.
pub fn covariances(hypothesis: &Hypothesis, data: &Spectra, theta: &[f64]) -> Vec<Covariance> {
    let noise = hypothesis.noise_spectra(theta, data.bins.len());
    let components = hypothesis.noise.components();
    let backgrounds = background_spectra(hypothesis, data, theta);
    let covariance = |j: usize| {
        let omega: f64 = backgrounds.iter().map(|omega| omega[j]).sum();
        let noise = components.iter().zip(&noise.psd).map(|(&k, psd)| data.transfer[j][k] * Complex::from(psd[j]));
        noise.sum::<Covariance>() + data.per_omega(j) * Complex::from(omega)
    };
    (0..data.bins.len()).map(covariance).collect()
}

/// C^-½, as the inverse of the Cholesky factor of C. NaN if C is not positive definite.
pub fn whitening(covariance: &Covariance) -> Covariance {
    let inverse = covariance.cholesky().and_then(|factor| factor.l().solve_lower_triangular(&Covariance::identity()));
    inverse.unwrap_or_else(|| Covariance::repeat(f64::NAN.into()))
}

/// C^-½ A C^-½† for each matrix A.
pub fn whiten<const N: usize>(matrices: [Covariance; N], covariance: &Covariance) -> [Covariance; N] {
    let inverse = whitening(covariance);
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
