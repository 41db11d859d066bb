//! The not-a-knot cubic spline, which SciPy's `interp1d(kind="cubic")` builds.

use crate::simd::{LANES, Simd, SimdBase, f64x8, polynomial};

/// One piece: its coefficients in powers of the distance from the knot on its left.
pub type Cubic = [f64; 4];

/// The abscissae of a spline, with the linear system for its slopes already factorised.
///
/// Nothing allocates once the buffers have reached their size.
#[derive(Clone, Debug, Default)]
pub struct Knots {
    x: Vec<f64>,
    rows: Vec<Row>,
}

/// One row of the tridiagonal system for the slopes, after elimination.
#[derive(Clone, Copy, Debug, Default)]
struct Row {
    /// 1 / (x_{i+1} − x_i).
    inverse_width: f64,
    lower: f64,
    upper: f64,
    inverse_pivot: f64,
}

impl Knots {
    /// Knots at `x`: at least four, increasing.
    pub fn new(x: &[f64]) -> Self {
        let mut knots = Self::default();
        knots.set(x.iter().copied());
        knots
    }

    pub fn positions(&self) -> &[f64] {
        &self.x
    }

    /// Moves the knots.
    #[inline(always)]
    pub fn set(&mut self, positions: impl IntoIterator<Item = f64>) {
        self.x.clear();
        self.x.extend(positions);
        let (x, last) = (&self.x, self.x.len() - 1);
        self.rows.resize(last + 1, Row::default());
        let mut previous_upper = 0.0;
        for (i, row) in self.rows.iter_mut().enumerate() {
            let (lower, diagonal, upper) = match i {
                0 => (0.0, x[2] - x[1], x[2] - x[0]),
                _ if i == last => (x[i] - x[i - 2], x[i - 1] - x[i - 2], 0.0),
                _ => (x[i + 1] - x[i], 2.0 * (x[i + 1] - x[i - 1]), x[i] - x[i - 1]),
            };
            let inverse_pivot = 1.0 / (diagonal - lower * previous_upper);
            previous_upper = upper * inverse_pivot;
            *row = Row {
                inverse_width: if i < last { 1.0 / (x[i + 1] - x[i]) } else { 0.0 },
                lower: lower * inverse_pivot,
                upper: previous_upper,
                inverse_pivot,
            };
        }
    }

    /// Writes the pieces of the spline through the ordinates `y`, one per interval.
    #[inline(always)]
    pub fn interpolate(&self, y: &[f64], pieces: &mut Vec<Cubic>) {
        let last = self.x.len() - 1;
        let (x, rows, y) = (&self.x[..=last], &self.rows[..=last], &y[..=last]);
        pieces.resize(last, Cubic::default());
        let width = |i: usize| x[i + 1] - x[i];
        let secant = |i: usize| (y[i + 1] - y[i]) * rows[i].inverse_width;
        // The third derivative is continuous across the second knot from either end.
        let end = |outer: usize, inner: usize| {
            let (a, b) = (width(outer), width(inner));
            ((3.0 * a + 2.0 * b) * b * secant(outer) + a * a * secant(inner)) / (a + b)
        };

        let mut slope = end(0, 1) * rows[0].inverse_pivot;
        pieces[0][1] = slope;
        for i in 1..last {
            let source = 3.0 * (width(i) * secant(i - 1) + width(i - 1) * secant(i));
            slope = source * rows[i].inverse_pivot - rows[i].lower * slope;
            pieces[i][1] = slope;
        }
        let mut right = end(last - 1, last - 2) * rows[last].inverse_pivot - rows[last].lower * slope;
        for i in (0..last).rev() {
            let left = pieces[i][1] - rows[i].upper * right;
            let inverse_width = rows[i].inverse_width;
            let bend = (left + right - 2.0 * secant(i)) * inverse_width;
            let curvature = (secant(i) - left) * inverse_width - bend;
            pieces[i] = [y[i], left, curvature, bend * inverse_width];
            right = left;
        }
    }

    /// The spline at `x`. The end pieces go on beyond the knots.
    pub fn value(&self, pieces: &[Cubic], x: f64) -> f64 {
        let interval = self.x[1..self.x.len() - 1].partition_point(|&knot| knot <= x);
        let (d, [a, b, c, e]) = (x - self.x[interval], pieces[interval]);
        a + d * (b + d * (c + d * e))
    }

    /// Writes the spline at each of the increasing `points`, where `starts[i]` is the first point
    /// in interval i and the last start is their count.
    ///
    /// `points` and `out` need a vector of room beyond that count.
    #[inline(always)]
    pub fn sample<S: Simd>(&self, simd: S, pieces: &[Cubic], points: &[f64], starts: &[usize], out: &mut [f64]) {
        // What one interval writes beyond its end, the next overwrites.
        for ((&piece, &knot), range) in pieces.iter().zip(&self.x).zip(starts.windows(2)) {
            let mut j = range[0];
            while j < range[1] {
                let distance = f64x8::from_slice(simd, &points[j..j + LANES]) - knot;
                polynomial(distance, piece).store_slice(&mut out[j..j + LANES]);
                j += LANES;
            }
        }
    }
}

/// A spline through fixed points, for tables.
#[derive(Clone, Debug)]
pub struct Spline {
    knots: Knots,
    pieces: Vec<Cubic>,
}

impl Spline {
    /// The spline through at least four points of increasing `x`.
    pub fn through(x: &[f64], y: &[f64]) -> Self {
        let (knots, mut pieces) = (Knots::new(x), Vec::new());
        knots.interpolate(y, &mut pieces);
        Self { knots, pieces }
    }

    pub fn at(&self, x: f64) -> f64 {
        self.knots.value(&self.pieces, x)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_match_scipy() {
        // scipy 1.17.1: interp1d(x, y, kind="cubic").
        let x = [-9.2, -8.0, -6.6, -5.9, -4.9, -4.0, -3.0];
        let y = [-87.7, -92.1, -95.6, -96.1, -95.0, -93.2, -91.2];
        let spline = Spline::through(&x, &y);
        for (x, expected) in [
            (-9.2, -87.7),
            (-8.7, -89.60448423497274),
            (-7.1, -94.66236642316689),
            (-6.2, -96.0201071056292),
            (-5.5, -95.86782630764154),
            (-4.4, -94.03639854493163),
            (-3.3, -91.756321746082),
            (-3.0, -91.2),
        ] {
            assert!((spline.at(x) - expected).abs() < 1e-12, "at {x}");
        }
    }

    #[test]
    fn a_cubic_is_reproduced_from_any_number_of_knots() {
        let cubic = |x: f64| 2.0 - x + 0.3 * x * x - 0.05 * x.powi(3);
        for count in 4..12 {
            let x: Vec<f64> = (0..count).map(|i| f64::from(i).powf(1.3)).collect();
            let spline = Spline::through(&x, &x.iter().map(|&x| cubic(x)).collect::<Vec<_>>());
            for x in [-0.5, 0.4, 2.2, 4.0] {
                assert!((spline.at(x) - cubic(x)).abs() < 1e-11);
            }
        }
    }
}
