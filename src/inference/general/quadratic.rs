//! The likelihood to second order about one point, in the noise's parameters z and in Ω of each bin.
//!
//! With δ = z − z₀ and Δ = Ω − Ω₀,
//!
//! ```text
//! ln L ≈ ln L₀ + gᵀδ − ½ δᵀ F δ − δᵀ B Δ + Σ_j (s_j Δ_j − ½ w_j Δ_j²).
//! ```
//!
//! The second derivatives are Fisher's information. The covariance is linear in Ω, so the model
//! holds for any background that the noise can make up for, however far from Ω₀ its parameters lie.

use std::f64::consts::SQRT_2;

use nalgebra::{DMatrix, DVector, SVector};
use ndarray::{ArrayView2, s};

use super::kernel::real_parts;
use super::likelihood::{Likelihood, matrices};
use crate::data::Spectra;
use crate::inference::plain::whitening;
use crate::lisa::Covariance;

/// The step in z of the spectra's numerical derivatives.
const STEP: f64 = 1e-6;

#[derive(Clone)]
pub struct Quadratic {
    /// z₀ and Ω₀.
    pub z: DVector<f64>,
    pub omega: DVector<f64>,
    /// g and F.
    pub gradient: DVector<f64>,
    pub fisher: DMatrix<f64>,
    /// B, by parameter and bin.
    pub coupling: DMatrix<f64>,
    /// s and w.
    pub omega_gradient: DVector<f64>,
    pub omega_fisher: DVector<f64>,
}

/// A Hermitian matrix as a vector, such that the dot product of two is tr(A B).
fn as_vector(matrix: &Covariance) -> SVector<f64, 9> {
    let mut parts = real_parts(matrix);
    parts[3..].iter_mut().for_each(|part| *part *= SQRT_2);
    parts.into()
}

/// Keeps a fit off the cut in the prior: ln m − 2m + m²/2 + 3/2 for a margin m below 1. It meets 0
/// there with two continuous derivatives. Returns its value, slope and negative curvature.
pub fn barrier(margin: f64) -> [f64; 3] {
    let m = margin.min(1.0);
    [m.ln() - 2.0 * m + 0.5 * m * m + 1.5, (1.0 - m).powi(2) / m, 1.0 / (m * m) - 1.0]
}

impl Quadratic {
    /// About `z` and the sky that `likelihood` holds. The [`barrier`] of each bin counts as part of
    /// the likelihood, with this `barrier_weight`.
    pub fn new(likelihood: &mut Likelihood, data: &Spectra, z: &DVector<f64>, barrier_weight: f64) -> Self {
        let bins = data.bins.len();
        likelihood.set_noise(z.as_slice());
        let spectra = likelihood.noise.clone();
        let omega = DVector::from_column_slice(&likelihood.sky.omega[..bins]);

        // Everything in a bin is whitened by its covariance and scaled by √ν. The fit is then one of
        // least squares, on nine rows a bin and one more for the barrier.
        const ROWS: usize = 10;
        let mut terms: Vec<Vec<SVector<f64, 9>>> = Vec::with_capacity(bins);
        let mut residuals = DVector::zeros(ROWS * bins);
        let mut barrier_scales = vec![0.0; bins];
        for j in 0..bins {
            let matrices = matrices(&likelihood.hypothesis, data, j);
            let levels = spectra.psd.iter().map(|psd| psd[j]).chain([omega[j]]);
            let inverse = whitening(&matrices.iter().zip(levels).map(|(a, level)| a.scale(level)).sum());
            let root = data.bins[j].degrees_of_freedom.sqrt();
            let whitened = |a: &Covariance| as_vector(&(inverse * a * inverse.adjoint())) * root;
            let residual = whitened(&data.periodogram[j]) - as_vector(&Covariance::identity()) * root;
            residuals.fixed_rows_mut::<9>(ROWS * j).copy_from(&residual);
            terms.push(matrices.iter().map(whitened).collect());
            let [_, slope, curvature] = barrier(spectra.margin[j]).map(|value| barrier_weight * value);
            if curvature > 0.0 {
                barrier_scales[j] = curvature.sqrt();
                residuals[ROWS * j + 9] = slope / barrier_scales[j];
            }
        }

        let mut design = DMatrix::zeros(ROWS * bins, z.len());
        for (i, column) in design.as_mut_slice().as_chunks_mut::<ROWS>().0.chunks_exact_mut(bins).enumerate() {
            let mut moved = z.clone();
            moved[i] += STEP;
            likelihood.set_noise(moved.as_slice());
            let moved = &likelihood.noise;
            let changed = (0..spectra.psd.len()).filter(|&k| moved.psd[k][..bins] != spectra.psd[k][..bins]);
            for k in changed {
                let slopes =
                    moved.psd[k].iter().zip(&*spectra.psd[k]).map(|(after, before)| (after - before) * (1.0 / STEP));
                for ((rows, terms), slope) in column.iter_mut().zip(&terms).zip(slopes) {
                    rows.iter_mut().zip(terms[k].as_slice()).for_each(|(entry, term)| *entry += term * slope);
                }
            }
            for j in 0..bins {
                column[j][9] = barrier_scales[j] * (moved.margin[j] - spectra.margin[j]) / STEP;
            }
        }

        let sky = |j: usize| &terms[j][spectra.psd.len()];
        let coupling = |i: usize, j: usize| design.fixed_view::<9, 1>(ROWS * j, i).dot(sky(j));
        let has_sky = !likelihood.hypothesis.backgrounds.is_empty();
        Self {
            z: z.clone(),
            omega,
            gradient: design.tr_mul(&residuals),
            fisher: gram_matrix(&design),
            coupling: DMatrix::from_fn(z.len(), bins, |i, j| if has_sky { coupling(i, j) } else { 0.0 }),
            omega_gradient: DVector::from_fn(bins, |j, _| residuals.fixed_rows::<9>(ROWS * j).dot(sky(j))),
            omega_fisher: DVector::from_fn(bins, |j, _| sky(j).norm_squared()),
        }
    }
}

/// Aᵀ A, which takes most of the time of a step. Only its lower triangle is computed, a few rows at a time.
fn gram_matrix(a: &DMatrix<f64>) -> DMatrix<f64> {
    const ROWS_AT_ONCE: usize = 32;
    let count = a.ncols();
    // Through ndarray, which multiplies by a transpose without copying it.
    let columns = ArrayView2::from_shape((count, a.nrows()), a.as_slice()).expect("the matrix has this shape");
    let mut product = DMatrix::zeros(count, count);
    for first in (0..count).step_by(ROWS_AT_ONCE) {
        let end = count.min(first + ROWS_AT_ONCE);
        let block = columns.slice(s![first..end, ..]).dot(&columns.slice(s![..end, ..]).t());
        block.indexed_iter().for_each(|((i, j), &entry)| product[(first + i, j)] = entry);
    }
    product.fill_upper_triangle_with_lower_triangle();
    product
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gram_matrix_is_the_plain_product_at_every_size() {
        for columns in 1..=70 {
            let a = DMatrix::from_fn(30, columns, |i, j| ((i * 7 + j * j) as f64).sin());
            assert!((gram_matrix(&a) - a.tr_mul(&a)).amax() < 1e-12, "{columns} columns");
        }
    }
}
