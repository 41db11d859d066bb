//! The Wishart likelihood with no matrix left in the hot loop.
//!
//! In each bin the covariance is a sum of up to three fixed matrices, C = S₀ (A₀ + s A₁ + t A₂).
//! In the basis where P̄ is the identity, its determinant is a cubic D(s, t) and the trace of its
//! adjugate a quadratic Q(s, t), so that exactly
//!
//! ```text
//! ln L = −Σ ν [ Q / (S₀ D) + 3 ln S₀ + ln D − 3 ].
//! ```
//!
//! The coefficients are mixed determinants of positive matrices: none is negative, and nothing
//! cancels. With two matrices this equals diagonalising both, without the eigenvalue problem.

use crate::detector::{Complex, Covariance};
use crate::fit::plain::whiten;
use crate::numerics::simd::{self, Aligned, LANES, Lanes, Simd, SimdBase, SimdFloat, blocks, blocks_mut, f64x8, load};

/// A spectrum is held within e^±60 of its nominal value, so that no power of it overflows.
pub const LN_REACH: f64 = 60.0;

/// Eight bins.
#[derive(Clone, Default)]
#[repr(align(64))]
struct Block {
    /// Zero beyond the last bin.
    degrees_of_freedom: Lanes,
    ln_nominal: Lanes,
    /// D and ν Q, both over D(0, 0), by rising power of t and then of s.
    determinant: [Lanes; 10],
    adjugate: [Lanes; 6],
}

#[derive(Clone)]
pub struct Kernel {
    blocks: Vec<Block>,
    /// The terms of ln L that no parameter changes.
    constant: f64,
    scratch: Aligned,
}

/// One bin of the data and of the model.
pub struct Terms {
    pub degrees_of_freedom: f64,
    pub periodogram: Covariance,
    /// The logarithm of a typical S₀.
    pub ln_nominal: f64,
    /// The covariance per unit of each spectrum.
    pub matrices: Vec<Covariance>,
}

/// ln L ≈ Σ_j [ Σ_m gradient_m s_m − ½ Σ_mn weight_mn s_m s_n ], where s_m is the logarithm of noise
/// curve m in bin j. Every array runs over the bins.
pub struct Parabolas {
    /// Indexed by m + n, as there are at most two curves.
    pub weight: Vec<Aligned>,
    pub gradient: Vec<Aligned>,
}

impl Parabolas {
    pub fn zeros(curves: usize, bins: usize) -> Self {
        Self { weight: vec![Aligned::zeros(bins); 2 * curves - 1], gradient: vec![Aligned::zeros(bins); curves] }
    }
}

impl Kernel {
    pub fn new(bins: &[Terms]) -> Self {
        let mut blocks = vec![Block::default(); bins.len().div_ceil(LANES)];
        blocks.iter_mut().for_each(|block| block.determinant[0] = [1.0; LANES]);
        let mut constant = 0.0;
        for (j, bin) in bins.iter().enumerate() {
            let block = &mut blocks[j / LANES];
            let lane = j % LANES;
            let mut matrices: Vec<_> = bin.matrices.iter().map(|&a| whiten([a], &bin.periodogram)[0]).collect();
            matrices[0] *= Complex::from(bin.ln_nominal.exp());
            let (determinant, adjugate) = mixed_determinants(&matrices);
            block.degrees_of_freedom[lane] = bin.degrees_of_freedom;
            block.ln_nominal[lane] = bin.ln_nominal;
            // Rounding can leave −1e-16 where a matrix is singular. NaN stays NaN.
            let floor = |value: f64| if value < 0.0 { 0.0 } else { value / determinant[0] };
            constant += bin.degrees_of_freedom * (3.0 - determinant[0].ln());
            block.determinant.iter_mut().zip(determinant).for_each(|(slot, value)| slot[lane] = floor(value));
            block
                .adjugate
                .iter_mut()
                .zip(adjugate)
                .for_each(|(slot, value)| slot[lane] = bin.degrees_of_freedom * floor(value));
        }
        Self { blocks, constant, scratch: Aligned::zeros(bins.len()) }
    }

    /// ln L from the logarithm of the first spectrum and the values of the `N` others.
    ///
    /// Several short passes, because the processor overlaps the steps of only so long a chain.
    #[inline(always)]
    pub fn ln_likelihood<S: Simd, const N: usize>(&mut self, simd: S, ln_first: &[f64], others: [&[f64]; N]) -> f64 {
        let count = self.blocks.len();
        let mut sum = f64x8::splat(simd, 0.0);
        let scratch = &mut blocks_mut(&mut self.scratch)[..count];
        let others = others.map(|other| &blocks(other)[..count]);
        for ((block, ln_first), inverse) in self.blocks.iter().zip(blocks(ln_first)).zip(&mut *scratch) {
            let ln_inverse = (load(simd, &block.ln_nominal) - load(simd, ln_first)).min(LN_REACH);
            *inverse = simd::exp(ln_inverse.max(-LN_REACH)).to_array();
            sum = load(simd, &block.degrees_of_freedom).mul_add(ln_inverse, sum);
        }
        sum *= -3.0;
        for (i, (block, scratch)) in self.blocks.iter().zip(&mut *scratch).enumerate() {
            let inverse = load(simd, scratch);
            let d = &block.determinant;
            let q = &block.adjugate;
            if N == 0 {
                sum = inverse.mul_add(load(simd, &q[0]), sum);
                continue;
            }
            let s = inverse * load(simd, &others[0][i]);
            let t = inverse * load(simd, &others[N - 1][i]);
            let (determinant, adjugate) = match N {
                1 => (horner(s, &d[..4]), horner(s, &q[..3])),
                _ => (
                    load(simd, &d[9])
                        .mul_add(t, horner(s, &d[7..9]))
                        .mul_add(t, horner(s, &d[4..7]))
                        .mul_add(t, horner(s, &d[..4])),
                    load(simd, &q[5]).mul_add(t, horner(s, &q[3..5])).mul_add(t, horner(s, &q[..3])),
                ),
            };
            sum = inverse.mul_add(adjugate / determinant, sum);
            *scratch = determinant.to_array();
        }
        if N > 0 {
            for (block, determinant) in self.blocks.iter().zip(&*scratch) {
                sum = load(simd, &block.degrees_of_freedom).mul_add(simd::ln(load(simd, determinant)), sum);
            }
        }
        self.constant - sum.reduce_sum()
    }

    /// ln L, and the parabolas that touch it here. The `second` curve comes as its logarithm and that of its nominal value.
    ///
    /// With R = ν Q / (S₀ D), each bin has ln L = −R − ν ln(S₀³ D) + constant. The weights are ½ S_m S_n ∂²R / ∂S_m ∂S_n.
    /// That is Fisher's information where the model fits, and unlike the true curvature it is never negative.
    #[inline(always)]
    pub fn expand<S: Simd>(
        &self,
        simd: S,
        ln_first: &[f64],
        second: Option<[&[f64]; 2]>,
        omega: Option<&[f64]>,
        parabolas: &mut Parabolas,
    ) -> f64 {
        let zero = f64x8::splat(simd, 0.0);
        let mut sum = zero;
        for (i, block) in self.blocks.iter().enumerate() {
            let nu = load(simd, &block.degrees_of_freedom);
            let ln_nominal = load(simd, &block.ln_nominal);
            let ln_inverse = (ln_nominal - load(simd, &blocks(ln_first)[i])).clamp(-LN_REACH, LN_REACH);
            let inverse = simd::exp(ln_inverse);
            let mut logs = [ln_nominal - ln_inverse, zero];
            let mut s = omega.map_or(
                zero,
                #[inline(always)]
                |omega| inverse * load(simd, &blocks(omega)[i]),
            );
            let mut t = zero;
            if let Some([ln_second, ln_nominal]) = second {
                let ln_nominal = load(simd, &blocks(ln_nominal)[i]);
                let ln_ratio = (load(simd, &blocks(ln_second)[i]) - ln_nominal).clamp(-LN_REACH, LN_REACH);
                logs[1] = ln_nominal + ln_ratio;
                t = s;
                s = inverse * simd::exp(ln_ratio);
            }
            let d = Derivatives::of::<3>(&block.determinant, s, t);
            let q = Derivatives::of::<2>(&block.adjugate, s, t);
            let over_d = f64x8::splat(simd, 1.0) / d.value;
            let r = inverse * q.value * over_d;
            sum += r + nu * (simd::ln(d.value) - ln_inverse * 3.0);

            let slopes =
                [(inverse * q.first[0] - r * d.first[0]) * over_d, (inverse * q.first[1] - r * d.first[1]) * over_d];
            let curves = parabolas.gradient.len();
            for m in 0..curves {
                let mut gradient = -slopes[m] - nu * d.first[m] * over_d;
                for n in 0..curves {
                    let of_slopes = slopes[m] * d.first[n] + slopes[n] * d.first[m];
                    let weight = (inverse * q.second[m + n] - of_slopes - r * d.second[m + n]) * over_d * 0.5;
                    gradient = weight.mul_add(logs[n], gradient);
                    blocks_mut(&mut parabolas.weight[m + n])[i] = weight.to_array();
                }
                blocks_mut(&mut parabolas.gradient[m])[i] = gradient.to_array();
            }
        }
        self.constant - sum.reduce_sum()
    }
}

/// A homogeneous polynomial in (x₀, x₁, x₂) = (1, s, t), with x_m ∂/∂x_m and x_m x_n ∂²/∂x_m ∂x_n of it for m, n < 2.
struct Derivatives<S: Simd> {
    value: f64x8<S>,
    first: [f64x8<S>; 2],
    /// Indexed by m + n.
    second: [f64x8<S>; 3],
}

impl<S: Simd> Derivatives<S> {
    /// The `coefficients` are in the order of [`Block`].
    #[inline(always)]
    fn of<const DEGREE: usize>(coefficients: &[Lanes], s: f64x8<S>, t: f64x8<S>) -> Self {
        let zero = f64x8::splat(s.simd, 0.0);
        let mut sums = Self { value: zero, first: [zero; 2], second: [zero; 3] };
        let mut index = 0;
        let mut power_of_t = zero + 1.0;
        for of_t in 0..=DEGREE {
            let mut power = power_of_t;
            for of_s in 0..=DEGREE - of_t {
                let term = power * load(s.simd, &coefficients[index]);
                let [a, b] = [(DEGREE - of_t - of_s) as f64, of_s as f64];
                sums.value += term;
                sums.first = [term.mul_add(a, sums.first[0]), term.mul_add(b, sums.first[1])];
                let [aa, ab, bb] = sums.second;
                sums.second =
                    [term.mul_add(a * (a - 1.0), aa), term.mul_add(a * b, ab), term.mul_add(b * (b - 1.0), bb)];
                power *= s;
                index += 1;
            }
            power_of_t *= t;
        }
        sums
    }
}

#[inline(always)]
fn horner<S: Simd>(x: f64x8<S>, coefficients: &[Lanes]) -> f64x8<S> {
    let last = coefficients.len() - 1;
    let mut sum = load(x.simd, &coefficients[last]);
    for coefficient in coefficients[..last].iter().rev() {
        sum = sum.mul_add(x, load(x.simd, coefficient));
    }
    sum
}

/// The coefficients of det(Σ x_k A_k) and of the trace of its adjugate, in the order of [`Block`].
///
/// A determinant is linear in each column, so it expands over which matrix supplies which column.
fn mixed_determinants(matrices: &[Covariance]) -> ([f64; 10], [f64; 6]) {
    let mut determinant = [0.0; 10];
    let mut adjugate = [0.0; 6];
    let power = |of: usize, choice: &[usize]| choice.iter().filter(|&&k| k == of).count();
    for (i, a) in matrices.iter().enumerate() {
        for (j, b) in matrices.iter().enumerate() {
            let minor = |(m, n): (usize, usize)| (a[(m, m)] * b[(n, n)] - a[(n, m)] * b[(m, n)]).re;
            adjugate[[0, 3, 5][power(2, &[i, j])] + power(1, &[i, j])] +=
                [(0, 1), (0, 2), (1, 2)].map(minor).iter().sum::<f64>();
            for (k, c) in matrices.iter().enumerate() {
                let volume = a.column(0).cross(&b.column(1)).dot(&c.column(2)).re;
                determinant[[0, 4, 7, 9][power(2, &[i, j, k])] + power(1, &[i, j, k])] += volume;
            }
        }
    }
    (determinant, adjugate)
}
