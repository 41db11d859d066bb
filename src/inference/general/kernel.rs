//! The Wishart likelihood for any number of components, eight bins at a time.
//!
//! In the basis where P̄ is the identity, ln L = −Σ ν [ tr C⁻¹ + ln |C| − 3 ]. The factorisation
//! C = L D L†, with ones on the diagonal of L, gives |C| = Π d_i and tr C⁻¹ = Σ |row i of L⁻¹|² / d_i.
//! C is positive definite exactly if every d_i is positive.

use crate::data::Spectra;
use crate::inference::plain::whitening;
use crate::lisa::Covariance;
use crate::simd::{self, Aligned, LANES, Simd, SimdBase, SimdFloat, blocks, blocks_mut, f64x8, load};

/// A Hermitian matrix as nine real numbers: the diagonal, then the real and the imaginary part of
/// the elements (1, 0), (2, 0) and (2, 1).
pub fn real_parts(a: &Covariance) -> [f64; 9] {
    let [b, c, d] = [a[(1, 0)], a[(2, 0)], a[(2, 1)]];
    [a[(0, 0)].re, a[(1, 1)].re, a[(2, 2)].re, b.re, b.im, c.re, c.im, d.re, d.im]
}

pub struct Kernel {
    /// By block of bins, then by component, then by [real part](real_parts).
    matrices: Aligned,
    components: usize,
    /// Zero beyond the last bin.
    degrees_of_freedom: Aligned,
    /// 1 beyond the last bin, where it is added to the diagonal of C, and else 0.
    padding: Aligned,
}

impl Kernel {
    /// `matrices(j)` is the covariance in bin j per unit of each spectrum.
    pub fn new(data: &Spectra, matrices: impl Fn(usize) -> Vec<Covariance>) -> Self {
        let bins = data.bins.len();
        let components = matrices(0).len();
        let mut packed = Aligned::zeros(simd::padded(bins) * components * 9);
        for j in 0..bins {
            let whitening = whitening(&data.periodogram[j]);
            let parts = matrices(j).into_iter().flat_map(|a| real_parts(&(whitening * a * whitening.adjoint())));
            let block = &mut blocks_mut(&mut packed)[j / LANES * components * 9..];
            block.iter_mut().zip(parts).for_each(|(slot, part)| slot[j % LANES] = part);
        }
        let degrees_of_freedom: Vec<f64> = data.bins.iter().map(|bin| bin.degrees_of_freedom).collect();
        Self {
            matrices: packed,
            components,
            degrees_of_freedom: Aligned::new(&degrees_of_freedom, 0.0),
            padding: Aligned::new(&vec![0.0; bins], 1.0),
        }
    }

    /// ln L from the spectra of the `noise`, and then Ω. It is −∞ if a covariance is not positive definite.
    #[inline(always)]
    pub fn ln_likelihood<S: Simd>(&self, simd: S, noise: &[Aligned], omega: &Aligned) -> f64 {
        let zero = f64x8::splat(simd, 0.0);
        let mut sum = zero;
        let mut least_pivot = zero + 1.0;
        for (i, matrices) in blocks(&self.matrices).chunks_exact(9 * self.components).enumerate() {
            let padding = load(simd, &blocks(&self.padding)[i]);
            let mut c = [padding, padding, padding, zero, zero, zero, zero, zero, zero];
            for (k, matrix) in matrices.as_chunks::<9>().0.iter().enumerate() {
                let spectrum = load(simd, &blocks(noise.get(k).unwrap_or(omega))[i]);
                for part in 0..9 {
                    c[part] = load(simd, &matrix[part]).mul_add(spectrum, c[part]);
                }
            }
            let (trace_of_inverse, [d0, d1, d2]) = factorise(c);
            least_pivot = least_pivot.min(d0).min(d1).min(d2);
            let term = trace_of_inverse + simd::ln(d0 * d1 * d2) - 3.0;
            sum = load(simd, &blocks(&self.degrees_of_freedom)[i]).mul_add(term, sum);
        }
        let ln_likelihood = -sum.reduce_sum();
        if least_pivot.reduce_min() > 0.0 && ln_likelihood.is_finite() { ln_likelihood } else { f64::NEG_INFINITY }
    }
}

/// tr C⁻¹, and the diagonal of D.
#[inline(always)]
fn factorise<S: Simd>(c: [f64x8<S>; 9]) -> (f64x8<S>, [f64x8<S>; 3]) {
    let [d0, c11, c22, c10_re, c10_im, c20_re, c20_im, c21_re, c21_im] = c;
    let one = f64x8::splat(d0.simd, 1.0);
    let inverse0 = one / d0;
    let l10 = [c10_re * inverse0, c10_im * inverse0];
    let l20 = [c20_re * inverse0, c20_im * inverse0];
    let d1 = c11 - modulus_squared(l10) * d0;
    let inverse1 = one / d1;
    // l21 = (c21 − c20 l10*) / d1.
    let l21 = [
        (c21_re - c20_re * l10[0] - c20_im * l10[1]) * inverse1,
        (c21_im - c20_im * l10[0] + c20_re * l10[1]) * inverse1,
    ];
    let d2 = c22 - modulus_squared(l20) * d0 - modulus_squared(l21) * d1;
    // The rows of L⁻¹ are (1, 0, 0), (−l10, 1, 0) and (l21 l10 − l20, −l21, 1).
    let corner = [l21[0] * l10[0] - l21[1] * l10[1] - l20[0], l21[0] * l10[1] + l21[1] * l10[0] - l20[1]];
    let last_row = modulus_squared(corner) + modulus_squared(l21) + 1.0;
    (inverse0 + (modulus_squared(l10) + 1.0) * inverse1 + last_row / d2, [d0, d1, d2])
}

#[inline(always)]
fn modulus_squared<S: Simd>([re, im]: [f64x8<S>; 2]) -> f64x8<S> {
    re.mul_add(re, im * im)
}
