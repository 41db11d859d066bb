//! The normal equations of the amplitudes' least-squares fit.
//!
//! Between break points each amplitude's cardinal function is a cubic, so all that the bins there
//! contribute is in the first seven moments of their weights. The amplitudes run across the lanes.

use std::ops::Range;

use super::hypothesis::{CurveHypothesis, MAIN};
use super::kernel::Parabolas;
use super::likelihood::{BinnedCurve, Likelihood};
use crate::model::noise::PlacedCurve;
use crate::numerics::simd::{self, Aligned, LANES, Select, Simd, SimdBase, SimdFloat, f64x4, f64x8, load};

/// The cubics of eight cardinal functions on one interval.
type Cubics = [[f64; LANES]; 4];

/// A curve's first row, and its cubics by group of eight amplitudes and then by interval.
type Cardinals = (usize, Vec<Vec<Cubics>>);

pub struct NormalEquations {
    cardinals: Vec<Cardinals>,
    /// The precision matrix, valid on and below the diagonal, by rows of `stride` entries.
    pub matrix: Aligned,
    pub source: Aligned,
    pub stride: usize,
}

impl NormalEquations {
    pub fn new(likelihood: &Likelihood) -> Self {
        let hypothesis = &likelihood.hypothesis;
        // A curve without knots has one cardinal function, which is 1.
        let constant = [std::array::from_fn(|lane| f64::from(lane == 0)), [0.0; LANES], [0.0; LANES], [0.0; LANES]];
        let cardinals = hypothesis.curves.iter().map(|placed| {
            let groups = vec![vec![constant; placed.curve.knots + 1]; placed.amplitudes.len().div_ceil(LANES)];
            (rows(hypothesis, placed).start, groups)
        });
        let cardinals: Vec<_> = cardinals.collect();
        let stride =
            cardinals.iter().map(|(first, groups)| simd::padded(first + LANES * groups.len())).max().unwrap_or(0);
        let matrix = Aligned::zeros(stride * hypothesis.amplitudes.len());
        Self { cardinals, matrix, source: Aligned::zeros(stride), stride }
    }

    /// Takes the knots that `likelihood` holds.
    #[inline(always)]
    pub fn set_knots<S: Simd>(&mut self, simd: S, likelihood: &Likelihood) {
        for (m, curve) in likelihood.curves.iter().enumerate() {
            let count = likelihood.hypothesis.curves[m].amplitudes.len();
            for (group, cubics) in self.cardinals[m].1.iter_mut().enumerate().filter(|_| count > 1) {
                let lanes = load(simd, &INDICES) + (group * LANES) as f64;
                let [zero, one] = [0.0, 1.0].map(|x| f64x8::splat(simd, x));
                curve.knots.interpolate(
                    #[inline(always)]
                    |i| lanes.simd_eq(i as f64).select(one, zero),
                    cubics,
                );
            }
        }
    }

    /// Sums `parabolas` over the bins, for those knots.
    #[inline(always)]
    pub fn sum<S: Simd>(&mut self, simd: S, likelihood: &Likelihood, parabolas: &Parabolas) {
        self.matrix.fill(0.0);
        self.source.fill(0.0);
        for m in (0..likelihood.curves.len()).rev() {
            for n in m..likelihood.curves.len() {
                self.add_block(simd, likelihood, parabolas, [m, n]);
            }
        }
    }

    /// Writes what a further `gradient` on the main curve adds to the source.
    #[inline(always)]
    pub fn correction<S: Simd>(&self, simd: S, likelihood: &Likelihood, gradient: &[f64], source: &mut [f64]) {
        source.fill(0.0);
        project(simd, gradient, &likelihood.curves[MAIN], &self.cardinals[MAIN], source);
    }

    /// The block of curve `m` against curve `n`. A curve against itself also gives its part of the source.
    #[inline(always)]
    fn add_block<S: Simd>(&mut self, simd: S, likelihood: &Likelihood, parabolas: &Parabolas, [m, n]: [usize; 2]) {
        let (first_row, rows) = &self.cardinals[m];
        let (first_column, columns) = &self.cardinals[n];
        let curve = &likelihood.curves[m];
        let count = likelihood.hypothesis.curves[m].amplitudes.len();
        let other_curve = &likelihood.curves[n];
        let weights = &*parabolas.weight[m + n];
        let gradient = &*parabolas.gradient[m];
        let ln_f = &*curve.ln_f;
        let source = &mut self.source[*first_row..];
        let stride = self.stride;
        let block = &mut self.matrix[first_row * stride + first_column..];
        for (interval, origin, own) in curve.intervals() {
            let overlapping = if m == n { interval..interval + 1 } else { 0..other_curve.piece_count() };
            for other in overlapping {
                let (other_origin, bins) = other_curve.interval(other);
                let shared = own.start.max(bins.start)..own.end.min(bins.end);
                if shared.is_empty() {
                    continue;
                }
                let [w, g] = moments(simd, [weights, gradient], ln_f, origin, shared);
                for (group, cubics) in columns.iter().enumerate() {
                    let mut cubic = loaded(simd, &cubics[other]);
                    if m == n {
                        accumulate(&mut source[group * LANES..], combine(cubic, [g[0], g[1], g[2], g[3]]));
                    } else {
                        // Taylor's shift to the other curve's origin.
                        for k in [2, 1, 0, 2, 1, 2] {
                            cubic[k] = cubic[k + 1].mul_add(origin - other_origin, cubic[k]);
                        }
                    }
                    let weighted = [
                        combine(cubic, [w[0], w[1], w[2], w[3]]),
                        combine(cubic, [w[1], w[2], w[3], w[4]]),
                        combine(cubic, [w[2], w[3], w[4], w[5]]),
                        combine(cubic, [w[3], w[4], w[5], w[6]]),
                    ];
                    for (first, of_rows) in (0..count).step_by(LANES).zip(rows) {
                        let [a, b, c, d] = &of_rows[interval];
                        for lane in 0..LANES.min(count - first) {
                            let row = &mut block[(first + lane) * stride + group * LANES..];
                            accumulate(row, combine(weighted, [a[lane], b[lane], c[lane], d[lane]]));
                        }
                    }
                }
            }
        }
    }
}

/// The rows of a curve's amplitudes. The curves are in reverse order, so that the weaker is first.
#[inline(always)]
pub fn rows(hypothesis: &CurveHypothesis, placed: &PlacedCurve) -> Range<usize> {
    hypothesis.amplitudes.end - placed.amplitudes.end..hypothesis.amplitudes.end - placed.amplitudes.start
}

/// Adds to `source` the sum over the bins of `gradient` times each cardinal function.
#[inline(always)]
fn project<S: Simd>(simd: S, gradient: &[f64], curve: &BinnedCurve, (first, groups): &Cardinals, source: &mut [f64]) {
    for (interval, origin, bins) in curve.intervals() {
        let [[g0, g1, g2, g3, ..]] = moments(simd, [gradient], &curve.ln_f, origin, bins);
        for (group, cubics) in groups.iter().enumerate() {
            accumulate(
                &mut source[first + group * LANES..],
                combine(loaded(simd, &cubics[interval]), [g0, g1, g2, g3]),
            );
        }
    }
}

/// Those of a product of two cubics.
const MOMENTS: usize = 7;
const INDICES: [f64; LANES] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];

/// Σ w_j (x_j − origin)^k over `bins`, for k up to 6 and each of the `weights`. The compiler drops those that nobody
/// reads, and in half vectors the rest fit into the registers of AVX2.
#[inline(always)]
fn moments<S: Simd, const N: usize>(
    simd: S,
    weights: [&[f64]; N],
    x: &[f64],
    origin: f64,
    bins: Range<usize>,
) -> [[f64; MOMENTS]; N] {
    const HALF: usize = LANES / 2;
    let zero = f64x4::splat(simd, 0.0);
    let mut sums = [[zero; MOMENTS]; N];
    let whole = bins.start / HALF..bins.end.div_ceil(HALF);
    let x = &x.as_chunks::<HALF>().0[whole.clone()];
    let weights = weights.map(
        #[inline(always)]
        |weights| &weights.as_chunks::<HALF>().0[whole.clone()],
    );
    let [start, end] = [bins.start, bins.end].map(|edge| f64::from(edge as u32));
    let mut index = f64x4::from_slice(simd, &INDICES[..HALF]) + f64::from((whole.start * HALF) as u32);
    for (j, x) in x.iter().enumerate() {
        let inside = index.simd_ge(start) & index.simd_lt(end);
        let distance = f64x4::load_array_ref(simd, x) - origin;
        let square = distance * distance;
        let cube = square * distance;
        let powers = [distance, square, cube];
        for (sums, weights) in sums.iter_mut().zip(weights) {
            let weight = inside.select(f64x4::load_array_ref(simd, &weights[j]), zero);
            let third_term = weight * cube;
            sums[0] += weight;
            for k in 1..MOMENTS {
                let term = if k <= 3 { weight } else { third_term };
                sums[k] = term.mul_add(powers[(k - 1) % 3], sums[k]);
            }
        }
        index += HALF as f64;
    }
    let mut moments = [[0.0; MOMENTS]; N];
    for (moment, sum) in moments.as_flattened_mut().iter_mut().zip(sums.as_flattened()) {
        *moment = sum.reduce_sum();
    }
    moments
}

#[inline(always)]
fn loaded<S: Simd>(simd: S, [a, b, c, d]: &Cubics) -> [f64x8<S>; 4] {
    [load(simd, a), load(simd, b), load(simd, c), load(simd, d)]
}

#[inline(always)]
fn combine<S: Simd>([a, b, c, d]: [f64x8<S>; 4], factors: [f64; 4]) -> f64x8<S> {
    a.mul_add(factors[0], b * factors[1]) + c.mul_add(factors[2], d * factors[3])
}

#[inline(always)]
pub fn accumulate<S: Simd>(sums: &mut [f64], terms: f64x8<S>) {
    (f64x8::from_slice(terms.simd, &sums[..LANES]) + terms).store_slice(&mut sums[..LANES]);
}
