//! A smooth random function of frequency, as a short sum of basis functions with standard normal
//! coefficients: its Karhunen-Loève expansion.

use nalgebra::DMatrix;

use super::BinCentres;
use crate::simd::Matrix;

/// A basis function is left out if it changes a spectrum by less than this share, root mean square.
/// The best bin of twenty years measures a spectrum to about 5e-4.
const FAINTEST: f64 = 2e-5;
/// The basis is that of the covariance at evenly spaced nodes, with this many to a correlation length.
const NODES_PER_LENGTH: f64 = 4.0;
const FEWEST_NODES: usize = 24;

/// The basis, by bin and function, of a Gaussian process in x = log₁₀ f with the covariance
/// `size`² exp(−Δx² / 2 `length`²).
///
/// Each eigenvector v of the covariance K at the nodes, with the eigenvalue λ, gives the function
/// Σ_i K(x, x_i) v_i / √λ (Nyström's method; Rasmussen and Williams 2006, section 4.3.2).
pub fn basis(bins: &BinCentres, size: f64, length: f64) -> Matrix {
    let [low, high] = bins.band.map(f64::log10);
    let count = ((NODES_PER_LENGTH * (high - low) / length) as usize).max(FEWEST_NODES);
    let node = |i: usize| low + (high - low) * i as f64 / (count - 1) as f64;
    let correlation = |a: f64, b: f64| (-0.5 * ((a - b) / length).powi(2)).exp();
    let eigen = DMatrix::from_fn(count, count, |i, k| correlation(node(i), node(k))).symmetric_eigen();

    let mut kept: Vec<usize> = (0..count).collect();
    kept.retain(|&m| size * (eigen.eigenvalues[m] / count as f64).sqrt() > FAINTEST);
    kept.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    let weight = |i: usize, m: usize| size * eigen.eigenvectors[(i, kept[m])] / eigen.eigenvalues[kept[m]].sqrt();
    let to_bins = DMatrix::from_fn(bins.hertz.len(), count, |j, i| correlation(bins.hertz[j].log10(), node(i)));
    Matrix::from(&(to_bins * DMatrix::from_fn(count, kept.len(), weight)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_basis_has_the_covariance_of_the_process() {
        let hertz = crate::testing::across_the_band(50);
        let bins = BinCentres { hertz: hertz.clone(), band: [1e-4, 5e-2], duration: 0.0 };
        for (size, length) in [(1.0, 0.4), (0.2, 1.0), (0.3, 0.1), (3.0, 10.0)] {
            let basis = basis(&bins, size, length);
            for (j, k) in (0..50).flat_map(|j| (0..50).map(move |k| (j, k))) {
                let ours: f64 = (0..basis.columns()).map(|m| basis.at(j, m) * basis.at(k, m)).sum();
                let exact = size * size * (-0.5 * ((hertz[j] / hertz[k]).log10() / length).powi(2)).exp();
                assert!((ours - exact).abs() < 1e-7, "{ours} against {exact}");
            }
        }
    }
}
