//! The slow trend of a series, which the window would otherwise leak into the band.

use nalgebra::{DMatrix, Matrix4, Matrix4x3, RowVector3, Vector4};

use super::Channels;

/// Each piece of the trend spans at least this many periods of the band's lowest frequency, so
/// that it can follow nothing in the band.
const PERIODS_PER_PIECE: usize = 30;
const MOST_PIECES: usize = 400;

/// A cubic B-spline with even knots, fitted to each channel by weighted least squares.
pub struct Trend {
    /// By basis function and by channel.
    coefficients: DMatrix<f64>,
    samples: usize,
}

impl Trend {
    /// `period` is that of the band's lowest frequency, in samples. A sample of no weight may be NaN.
    pub fn fit(channels: &Channels, weights: &[f64], period: usize) -> Self {
        let samples = weights.len();
        let pieces = (samples / (PERIODS_PER_PIECE * period)).clamp(1, MOST_PIECES);
        let mut trend = Self { coefficients: DMatrix::zeros(pieces + 3, 3), samples };
        let mut sums = vec![(Matrix4::zeros(), Matrix4x3::zeros()); pieces];
        for (i, &weight) in weights.iter().enumerate().filter(|&(_, &weight)| weight > 0.0) {
            let (piece, basis) = trend.basis(i);
            let (normal, source) = &mut sums[piece];
            *normal += basis * weight * basis.transpose();
            *source += basis * weight * RowVector3::new(channels[0][i], channels[1][i], channels[2][i]);
        }
        // The small diagonal settles the functions that lie wholly in a gap.
        let mut normal = DMatrix::identity(pieces + 3, pieces + 3) * (1e-13 * samples as f64 / pieces as f64);
        for (piece, (own, source)) in sums.into_iter().enumerate() {
            let mut block = normal.fixed_view_mut::<4, 4>(piece, piece);
            block += own;
            let mut rows = trend.coefficients.fixed_view_mut::<4, 3>(piece, 0);
            rows += source;
        }
        normal.lu().solve_mut(&mut trend.coefficients);
        trend
    }

    /// Of `channel` at sample `i`.
    pub fn at(&self, channel: usize, i: usize) -> f64 {
        let (piece, basis) = self.basis(i);
        self.coefficients.fixed_view::<4, 1>(piece, channel).dot(&basis)
    }

    /// The piece that sample `i` lies in, and the four basis functions there.
    fn basis(&self, i: usize) -> (usize, Vector4<f64>) {
        let place = i as f64 * ((self.coefficients.nrows() - 3) as f64 / self.samples as f64);
        let piece = place as usize;
        let u = place - piece as f64;
        let v = 1.0 - u;
        let inner = |x: f64| 4.0 + x * x * (3.0 * x - 6.0);
        (piece, Vector4::new(v * v * v, inner(u), inner(v), u * u * u) * (1.0 / 6.0))
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn a_cubic_is_found_across_a_gap_and_the_band_is_left_alone() {
        let cubic = |i: usize| 1e3 * (i as f64 / 1e5 - 0.3).powi(3) + 7.0;
        let weight = |i: usize| (TAU * i as f64 / 1e5).sin().powi(4) * f64::from(!(49_990..50_010).contains(&i));
        let sample = |i: usize| if weight(i) > 0.0 { cubic(i) + (TAU * i as f64 / 500.0).sin() } else { f64::NAN };
        let channels = [(); 3].map(|()| (0..100_000).map(sample).collect());
        let trend = Trend::fit(&channels, &(0..100_000).map(weight).collect::<Vec<_>>(), 500);
        assert!((10_000..90_000).all(|i| (trend.at(2, i) - cubic(i)).abs() < 1e-3));
    }
}
