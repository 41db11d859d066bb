//! The normal equations of the amplitudes' least-squares fit.
//!
//! Between break points each amplitude's cardinal function is a cubic, so all that the bins there
//! contribute is in the first seven moments of their weights. The amplitudes run across the lanes.

use super::anchor::Anchor;
use super::likelihood::Likelihood;
use crate::simd::{self, Aligned, LANES, Select, Simd, SimdBase, SimdFloat, blocks, blocks_mut, f64x8, load};

/// The cubics of eight cardinal functions on one interval.
type Cubics = [[f64; LANES]; 4];

pub struct NormalEquations {
    anchor: Anchor,
    /// For each curve: its first amplitude, and its cubics by group of eight amplitudes and then
    /// by interval.
    cardinals: Vec<(usize, Vec<Vec<Cubics>>)>,
    pull: Aligned,
    /// The precision matrix, valid on and below the diagonal, by rows of `stride` entries.
    pub matrix: Aligned,
    pub source: Aligned,
    pub stride: usize,
}

impl NormalEquations {
    pub fn new(anchor: Anchor, likelihood: &Likelihood) -> Self {
        let hypothesis = &likelihood.hypothesis;
        // A curve without knots has one cardinal function, which is 1.
        let constant = [std::array::from_fn(|lane| f64::from(lane == 0)), [0.0; LANES], [0.0; LANES], [0.0; LANES]];
        let cardinals = hypothesis.curves.iter().map(|placed| {
            let groups = vec![vec![constant; placed.curve.knots + 1]; placed.amplitudes.len().div_ceil(LANES)];
            (placed.amplitudes.start - hypothesis.amplitudes.start, groups)
        });
        let cardinals: Vec<_> = cardinals.collect();
        let stride =
            cardinals.iter().map(|(first, groups)| simd::padded(first + LANES * groups.len())).max().unwrap_or(0);
        let (pull, matrix) = (anchor.pull[0].clone(), Aligned::zeros(stride * hypothesis.amplitudes.len()));
        Self { anchor, cardinals, pull, matrix, source: Aligned::zeros(stride), stride }
    }

    /// For the knots and the backgrounds that `likelihood` holds.
    #[inline(always)]
    pub fn assemble<S: Simd>(&mut self, simd: S, likelihood: &Likelihood) {
        self.matrix.fill(0.0);
        self.source.fill(0.0);
        for (m, curve) in likelihood.curves.iter().enumerate() {
            let count = likelihood.hypothesis.curves[m].amplitudes.len();
            for (group, cubics) in self.cardinals[m].1.iter_mut().enumerate().filter(|_| count > 1) {
                let (lanes, [zero, one]) =
                    (load(simd, &INDICES) + (group * LANES) as f64, [0.0, 1.0].map(|x| f64x8::splat(simd, x)));
                curve.knots.interpolate(
                    #[inline(always)]
                    |i| lanes.simd_eq(i as f64).select(one, zero),
                    cubics,
                );
            }
            self.add_source(simd, likelihood, m);
            for n in 0..=m {
                self.add_precision(simd, likelihood, m, n);
            }
        }
    }

    #[inline(always)]
    fn add_source<S: Simd>(&mut self, simd: S, likelihood: &Likelihood, m: usize) {
        let (anchor, curve, (first, groups)) = (&self.anchor, &likelihood.curves[m], &self.cardinals[m]);
        let inputs = blocks(&anchor.pull[m])
            .iter()
            .zip(blocks(&anchor.coupling[m]))
            .zip(blocks(&anchor.ceiling))
            .zip(blocks(&likelihood.omega));
        for (out, (((pull, coupling), ceiling), omega)) in blocks_mut(&mut self.pull).iter_mut().zip(inputs) {
            *out = (-load(simd, coupling))
                .mul_add(load(simd, omega).min(load(simd, ceiling)), load(simd, pull))
                .to_array();
        }
        for (interval, origin, bins) in curve.intervals() {
            let moments: [f64; 4] = moments(simd, &self.pull, &curve.ln_f, origin, bins);
            for (group, cubics) in groups.iter().enumerate() {
                accumulate(
                    &mut self.source[first + group * LANES..],
                    combine(loaded(simd, &cubics[interval]), moments),
                );
            }
        }
    }

    /// The block of curve `m` against curve `n`.
    #[inline(always)]
    fn add_precision<S: Simd>(&mut self, simd: S, likelihood: &Likelihood, m: usize, n: usize) {
        let ((first_row, rows), (first_column, columns)) = (&self.cardinals[m], &self.cardinals[n]);
        let (curve, count) = (&likelihood.curves[m], likelihood.hypothesis.curves[m].amplitudes.len());
        for (interval, origin, own) in curve.intervals() {
            for (other, other_origin, bins) in likelihood.curves[n].intervals() {
                let shared = own.start.max(bins.start)..own.end.min(bins.end);
                if shared.is_empty() {
                    continue;
                }
                let w: [f64; 7] = moments(simd, &self.anchor.weight[m + n], &curve.ln_f, origin, shared);
                for (group, cubics) in columns.iter().enumerate() {
                    let mut cubic = loaded(simd, &cubics[other]);
                    if m != n {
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
                    for i in 0..count {
                        let ([a, b, c, d], lane) = (&rows[i / LANES][interval], i % LANES);
                        let row = &mut self.matrix[(first_row + i) * self.stride + first_column + group * LANES..];
                        accumulate(row, combine(weighted, [a[lane], b[lane], c[lane], d[lane]]));
                    }
                }
            }
        }
    }
}

const INDICES: [f64; LANES] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];

/// Σ w_j (x_j − origin)^k over `bins`, for each k below `N`.
#[inline(always)]
fn moments<S: Simd, const N: usize>(
    simd: S,
    weights: &[f64],
    x: &[f64],
    origin: f64,
    bins: std::ops::Range<usize>,
) -> [f64; N] {
    let zero = f64x8::splat(simd, 0.0);
    let (mut sums, whole) = ([zero; N], bins.start / LANES..bins.end.div_ceil(LANES));
    let mut index = load(simd, &INDICES) + (whole.start * LANES) as f64;
    for (weights, x) in blocks(weights)[whole.clone()].iter().zip(&blocks(x)[whole]) {
        let inside = index.simd_ge(bins.start as f64) & index.simd_lt(bins.end as f64);
        let (mut term, distance) = (inside.select(load(simd, weights), zero), load(simd, x) - origin);
        for sum in &mut sums {
            *sum += term;
            term *= distance;
        }
        index += LANES as f64;
    }
    let mut moments = [0.0; N];
    for (moment, sum) in moments.iter_mut().zip(sums) {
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
