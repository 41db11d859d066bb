//! The [`Profile`] as a sum of squares: up to a constant, its ln L is −½ |R Δ − d|².
//!
//! In the symbols of `profile.rs`, with K = L⁻¹B, the precision of Δ is RᵀR = W − KᵀK. Let W = DᵀD, bin by bin, and let
//! K D⁻¹ have the singular values σ and the right singular vectors V. Then
//!
//! ```text
//! R = (I − V [1 − √(1 − σ²)] Vᵀ) D.
//! ```
//!
//! σ² is the share of a change in Ω along its vector that the noise can take up. Few are far from 0, so R is cheap.

use nalgebra::{DMatrix, DVector};

use super::profile::Profile;
use super::quadratic::by_bin;
use crate::numerics::simd::{self, Aligned, Level, Matrix, dispatch};

/// A σ² below this is taken as 0, and one above the second as that.
const ABSORBED: [f64; 2] = [0.01, 1.0 - 1e-12];
/// Added to the diagonal of W, as a share of it. Two skies can look alike.
const JITTER: f64 = 1e-9;

pub struct Residuals {
    /// Ω₀, D and d.
    omega: DVector<f64>,
    whitening: DMatrix<f64>,
    data: DVector<f64>,
    /// Vᵀ, and V [1 − √(1 − σ²)].
    projection: Matrix,
    removal: Matrix,
    // Scratch space.
    projected: Aligned,
    removed: Aligned,
}

impl Residuals {
    /// There are none if the profile is not finite.
    pub fn new(profile: &Profile) -> Option<Self> {
        let (slope, coupling) = profile.in_omega();
        let [whitening, inverse_transposed] = roots(&profile.quadratic.omega_fisher)?;
        let columns = coupling.row_iter().map(|row| by_bin(&inverse_transposed, &row.transpose()));
        let mut absorbed = DMatrix::zeros(slope.len(), coupling.nrows());
        absorbed.column_iter_mut().zip(columns).for_each(|(mut own, column)| own.copy_from(&column));
        let gram = Some(absorbed.tr_mul(&absorbed)).filter(|gram| gram.iter().all(|entry| entry.is_finite()))?;
        let eigen = gram.symmetric_eigen();
        let kept: Vec<usize> = (0..eigen.eigenvalues.len()).filter(|&i| eigen.eigenvalues[i] > ABSORBED[0]).collect();
        let squares = eigen.eigenvalues.select_rows(&kept);
        let scaled = |matrix: &DMatrix<f64>, factors: DVector<f64>| matrix * DMatrix::from_diagonal(&factors);
        let vectors = scaled(&(absorbed * eigen.eigenvectors.select_columns(&kept)), squares.map(|s| s.sqrt().recip()));
        let left = squares.map(|square| (1.0 - square.min(ABSORBED[1])).sqrt());

        // Rᵀd is the slope of ln L at Δ = 0.
        let white_slope = by_bin(&inverse_transposed, &slope);
        let data = scaled(&vectors, left.map(|left| left.recip() - 1.0)) * vectors.tr_mul(&white_slope) + white_slope;
        Some(Self {
            omega: profile.quadratic.omega.clone(),
            whitening,
            projection: Matrix::from(&vectors.transpose()),
            removal: Matrix::from(&scaled(&vectors, left.map(|left| 1.0 - left))),
            projected: Aligned::zeros(kept.len()),
            removed: Aligned::zeros(data.len()),
            data,
        })
    }

    /// [The residuals](Self::of) with Δ = Ω₀ ln(Ω / Ω₀). That agrees near Ω₀, and far from it is nearly linear in most parameters.
    pub fn of_logarithm(&mut self, mut omega: DVector<f64>) -> DVector<f64> {
        let ratios = omega.component_div(&self.omega);
        dispatch!(Level::new(), simd => simd::map(simd, ratios.as_slice(), omega.as_mut_slice(), #[inline(always)] |ratio| simd::ln(ratio) + 1.0));
        omega.component_mul_assign(&self.omega);
        self.of(omega)
    }

    /// R Δ − d for the spectrum `omega`.
    pub fn of(&mut self, omega: DVector<f64>) -> DVector<f64> {
        let mut residuals = by_bin(&self.whitening, &(omega - &self.omega));
        self.projection.apply(residuals.as_slice(), &mut self.projected);
        self.removal.apply(&self.projected, &mut self.removed);
        for ((residual, removed), datum) in residuals.iter_mut().zip(self.removed.iter()).zip(self.data.as_slice()) {
            *residual -= removed + datum;
        }
        residuals
    }
}

/// D and D⁻ᵀ, laid out as W is. They are 0 in a bin that holds no data.
fn roots(w: &DMatrix<f64>) -> Option<[DMatrix<f64>; 2]> {
    let skies = w.ncols();
    let bins = w.nrows().checked_div(skies)?;
    let mut roots = [w * 0.0, w * 0.0];
    for bin in 0..bins {
        let entry = |a: usize, b: usize| w[(a * bins + bin, b)] * (1.0 + JITTER * f64::from(a == b));
        let Some(lower) = DMatrix::from_fn(skies, skies, entry).cholesky().map(|factor| factor.unpack()) else {
            continue;
        };
        for (root, of_bin) in roots.iter_mut().zip([lower.transpose(), lower.try_inverse()?]) {
            (0..skies).for_each(|sky| root.row_mut(sky * bins + bin).copy_from(&of_bin.row(sky)));
        }
    }
    Some(roots)
}
