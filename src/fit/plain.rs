//! The likelihood as the paper writes it, on 3 × 3 complex matrices.

use crate::data::{Cell, Spectra};
use crate::detector::{Complex, Component, Covariance};
use crate::model::{Hypothesis, Part};

/// Ω of each part in each bin.
pub fn part_spectra(hypothesis: &Hypothesis, data: &Spectra, theta: &[f64]) -> Vec<Vec<f64>> {
    let frequencies = data.frequencies();
    hypothesis.parts.iter().map(|placed| placed.omega(theta, &frequencies)).collect()
}

/// The covariance in `cell` for Ω = 1 on the sky of `part`, whose map may have these `errors` ε.
pub fn per_omega(part: &Part, errors: &[f64], data: &Spectra, cell: &Cell) -> Covariance {
    let errors = errors.iter().enumerate().filter(|_| part.sky_uncertainty > 0.0);
    let error =
        |(m, epsilon): (usize, &f64)| data.matrix(cell, Component::MapError(m)).scale(part.sky_uncertainty * epsilon);
    data.matrix(cell, part.sky) + errors.map(error).sum::<Covariance>()
}

/// The covariance of all backgrounds in each cell.
pub fn of_backgrounds(hypothesis: &Hypothesis, data: &Spectra, theta: &[f64]) -> Vec<Covariance> {
    let omegas = part_spectra(hypothesis, data, theta);
    let errors = &theta[hypothesis.map_errors()];
    let covariance = |cell: &Cell| {
        let terms = hypothesis.parts.iter().zip(&omegas);
        terms.map(|(placed, omega)| per_omega(&placed.part, errors, data, cell).scale(omega[cell.bin])).sum()
    };
    data.cells.iter().map(covariance).collect()
}

/// The model's covariance in each cell: C = Σ_k S_k A_k, over the components of the noise and the sky.
pub fn covariances(hypothesis: &Hypothesis, data: &Spectra, theta: &[f64]) -> Vec<Covariance> {
    let noises = of_noise(hypothesis, data, theta).into_iter();
    noises.zip(of_backgrounds(hypothesis, data, theta)).map(|(noise, sky)| noise + sky).collect()
}

/// That of the noise alone.
pub fn of_noise(hypothesis: &Hypothesis, data: &Spectra, theta: &[f64]) -> Vec<Covariance> {
    let mut noise = hypothesis.noise_spectra(theta, data.bins());
    if data.segments.len() == 1 {
        // They may be the mean over the segments that the model was fitted to.
        noise = noise.averaged();
    }
    let components = hypothesis.noise().components();
    let covariance = |cell: &Cell| {
        let term =
            |k: usize| cell.transfer[components[k]].scale(noise.psd[k][cell.bin] * noise.factor(k, cell.segment));
        (0..components.len()).map(term).sum()
    };
    data.cells.iter().map(covariance).collect()
}

/// C^-½, as the inverse of the Cholesky factor of C. NaN if C is not positive definite.
pub fn whitening(covariance: &Covariance) -> Covariance {
    let inverse = covariance.cholesky().and_then(|factor| factor.l().solve_lower_triangular(&Covariance::identity()));
    inverse.unwrap_or_else(|| Covariance::repeat(f64::NAN.into()))
}

/// C^-½ A C^-½† for each matrix A.
pub fn whiten<const N: usize>(matrices: [Covariance; N], covariance: &Covariance) -> [Covariance; N] {
    let inverse = whitening(covariance);
    matrices.map(|matrix| whitened_by(&inverse, &matrix))
}

/// W A W† for a Hermitian A. Half the products are saved, since a [`whitening`] W is lower triangular.
pub fn whitened_by(w: &Covariance, a: &Covariance) -> Covariance {
    let mut product = Covariance::zeros();
    for i in 0..3 {
        let row_of_wa = |k: usize| (0..=i).map(|m| w[(i, m)] * a[(m, k)]).sum::<Complex>();
        let row = [row_of_wa(0), row_of_wa(1), row_of_wa(2)];
        for j in 0..=i {
            product[(i, j)] = (0..=j).map(|k| row[k] * w[(j, k)].conj()).sum();
            product[(j, i)] = product[(i, j)].conj();
        }
    }
    product
}

/// The factor by which `covariance` best matches `periodogram`.
pub fn level(periodogram: &Covariance, covariance: &Covariance) -> f64 {
    whiten([*periodogram], covariance)[0].trace().re / 3.0
}

/// ln L = −Σ ν [tr(C⁻¹ P̄) + ln |C|], less its value at C = P̄.
#[cfg(any(test, feature = "python"))]
pub fn ln_likelihood(data: &Spectra, covariances: &[Covariance]) -> f64 {
    let term = |(cell, covariance): (&Cell, &Covariance)| {
        let [ratio] = whiten([cell.periodogram], covariance);
        -cell.degrees_of_freedom * (ratio.trace().re - ratio.determinant().re.ln() - 3.0)
    };
    data.cells.iter().zip(covariances).map(term).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whitening_by_halves_is_the_plain_product() {
        let positive = |phase: f64| {
            let root =
                Covariance::from_fn(|i, j| Complex::from_polar((1 + i + j) as f64, phase * (i * i + 3 * i * j) as f64));
            root * root.adjoint()
        };
        let w = whitening(&positive(0.7));
        let a = positive(1.9);
        let plain = w * a * w.adjoint();
        assert!((whitened_by(&w, &a) - plain).norm() < 1e-12 * plain.norm());
    }
}
