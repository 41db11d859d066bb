//! The Wishart likelihood for any number of components and segments, eight bins at a time.
//!
//! In the basis where P̄ is the identity, ln L = −Σ ν [ tr C⁻¹ + ln |C| − 3 ]. With the principal
//! minors m_ij = c_ii c_jj − |c_ij|², tr C⁻¹ = (m01 + m02 + m12) / |C|, and by Chiò's condensation
//! c00 |C| = m01 m02 − |c00 c21 − c20 c10*|². C is positive definite exactly if c00, m01 and |C| are positive.

use crate::data::Spectra;
use crate::inference::plain::whitening;
use crate::inference::terms::Terms;
use crate::lisa::Covariance;
use crate::simd::{self, Aligned, LANES, Lanes, Simd, SimdBase, SimdFloat, blocks, blocks_mut, f64x8, load};

/// A Hermitian matrix as nine real numbers: the diagonal, then the real and the imaginary part of
/// the elements (1, 0), (2, 0) and (2, 1).
pub fn real_parts(a: &Covariance) -> [f64; 9] {
    let [b, c, d] = [a[(1, 0)], a[(2, 0)], a[(2, 1)]];
    [a[(0, 0)].re, a[(1, 1)].re, a[(2, 2)].re, b.re, b.im, c.re, c.im, d.re, d.im]
}

pub struct Kernel {
    /// By block of bins, then by segment, then by term, then by [real part](real_parts).
    matrices: Aligned,
    segments: usize,
    /// By block of bins, then by segment. It is zero where there is no cell.
    degrees_of_freedom: Aligned,
    /// 1 where there is no cell, to be added to the diagonal of C, and else 0.
    padding: Aligned,
    /// Scratch space for one block of bins: the spectrum of each term, and C and |C| in each segment.
    spectra: Aligned,
    covariances: Aligned,
    determinants: Aligned,
}

impl Kernel {
    pub fn new(data: &Spectra, terms: &Terms) -> Self {
        let segments = data.segments.len();
        let slots = simd::padded(data.bins()) * segments;
        let mut kernel = Self {
            matrices: Aligned::zeros(slots * terms.list.len() * 9),
            segments,
            degrees_of_freedom: Aligned::zeros(slots),
            padding: Aligned::new(&vec![1.0; slots], 1.0),
            spectra: Aligned::zeros(LANES * terms.list.len()),
            covariances: Aligned::zeros(LANES * segments * 9),
            determinants: Aligned::zeros(LANES * segments),
        };
        for cell in &data.cells {
            let block = cell.bin / LANES * segments + cell.segment;
            let lane = cell.bin % LANES;
            let whitening = whitening(&cell.periodogram);
            let parts =
                |&(component, _): &_| real_parts(&(whitening * data.matrix(cell, component) * whitening.adjoint()));
            let slots = &mut blocks_mut(&mut kernel.matrices)[block * terms.list.len() * 9..];
            slots.iter_mut().zip(terms.list.iter().flat_map(parts)).for_each(|(slot, part)| slot[lane] = part);
            kernel.degrees_of_freedom[block * LANES + lane] = cell.degrees_of_freedom;
            kernel.padding[block * LANES + lane] = 0.0;
        }
        kernel
    }

    /// ln L from the spectra of the `noise` and Ω on each sky. It is −∞ if a covariance is not positive definite.
    ///
    /// Several short passes, because the processor overlaps the steps of only so long a chain.
    #[inline(always)]
    pub fn ln_likelihood<S: Simd>(&mut self, simd: S, terms: &Terms, noise: &[Aligned], omega: &[Aligned]) -> f64 {
        let zero = f64x8::splat(simd, 0.0);
        let mut sum = zero;
        let mut least_minor = zero + 1.0;
        let count = terms.list.len();
        let spectra = blocks_mut(&mut self.spectra);
        let covariances = blocks_mut(&mut self.covariances).as_chunks_mut::<9>().0;
        let determinants = blocks_mut(&mut self.determinants);
        for (i, of_block) in blocks(&self.matrices).as_chunks::<9>().0.chunks_exact(count * self.segments).enumerate() {
            for (spectrum, &(_, k)) in spectra.iter_mut().zip(&terms.list) {
                *spectrum = blocks(if k < noise.len() { &noise[k] } else { &omega[k - noise.len()] })[i];
            }
            let padding = &blocks(&self.padding)[i * self.segments..];
            for (segment, (matrices, c)) in of_block.chunks_exact(count).zip(&mut *covariances).enumerate() {
                // All nine sums at once would not fit into the registers.
                let factors = terms.in_segment(segment);
                let one = load(simd, &padding[segment]);
                add_terms::<S, 0, 5>([one, one, one, zero, zero], matrices, spectra, factors, c);
                add_terms::<S, 5, 4>([zero; 4], matrices, spectra, factors, c);
            }
            let degrees_of_freedom = &blocks(&self.degrees_of_freedom)[i * self.segments..];
            for ((c, determinant), nu) in covariances.iter().zip(&mut *determinants).zip(degrees_of_freedom) {
                let inverted = invert(simd, c);
                least_minor = least_minor.min(inverted.least_minor);
                *determinant = inverted.determinant.to_array();
                sum = load(simd, nu).mul_add(inverted.trace - 3.0, sum);
            }
            for (determinant, nu) in determinants.iter().zip(degrees_of_freedom) {
                sum = load(simd, nu).mul_add(simd::ln(load(simd, determinant)), sum);
            }
        }
        let ln_likelihood = -sum.reduce_sum();
        if least_minor.reduce_min() > 0.0 && ln_likelihood.is_finite() { ln_likelihood } else { f64::NEG_INFINITY }
    }
}

/// Adds factor × spectrum × matrix of each term to `sums`, which become the `N` real parts of `c` from the `FIRST` on.
#[inline(always)]
fn add_terms<S: Simd, const FIRST: usize, const N: usize>(
    mut sums: [f64x8<S>; N],
    matrices: &[[Lanes; 9]],
    spectra: &[Lanes],
    factors: &[f64],
    c: &mut [Lanes; 9],
) {
    let simd = sums[0].simd;
    for ((matrix, spectrum), &factor) in matrices.iter().zip(spectra).zip(factors) {
        let level = load(simd, spectrum) * factor;
        for part in 0..N {
            sums[part] = load(simd, &matrix[FIRST + part]).mul_add(level, sums[part]);
        }
    }
    for part in 0..N {
        c[FIRST + part] = sums[part].to_array();
    }
}

struct Inverted<S: Simd> {
    /// tr C⁻¹.
    trace: f64x8<S>,
    determinant: f64x8<S>,
    /// It is positive exactly if C is positive definite.
    least_minor: f64x8<S>,
}

#[inline(always)]
fn invert<S: Simd>(simd: S, c: &[Lanes; 9]) -> Inverted<S> {
    let c00 = load(simd, &c[0]);
    let c11 = load(simd, &c[1]);
    let c22 = load(simd, &c[2]);
    let c10 = [load(simd, &c[3]), load(simd, &c[4])];
    let c20 = [load(simd, &c[5]), load(simd, &c[6])];
    let c21 = [load(simd, &c[7]), load(simd, &c[8])];
    let m01 = c00 * c11 - modulus_squared(c10);
    let m02 = c00 * c22 - modulus_squared(c20);
    let m12 = c11 * c22 - modulus_squared(c21);
    let mixed = [c00 * c21[0] - c20[0] * c10[0] - c20[1] * c10[1], c00 * c21[1] - c20[1] * c10[0] + c20[0] * c10[1]];
    let condensed = m01 * m02 - modulus_squared(mixed);
    Inverted {
        trace: (m01 + m02 + m12) * c00 / condensed,
        determinant: condensed / c00,
        least_minor: c00.min(m01).min(condensed),
    }
}

#[inline(always)]
fn modulus_squared<S: Simd>([re, im]: [f64x8<S>; 2]) -> f64x8<S> {
    re.mul_add(re, im * im)
}
