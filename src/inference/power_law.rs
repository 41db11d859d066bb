//! A power law over log-spaced bins, which is nearly a geometric series and needs no exponential in each.

use crate::model::Frequencies;
use crate::simd::{self, Aligned, LANES, Simd, SimdBase, SimdFloat, blocks, blocks_mut, f64x8, load};

/// ln Ω is held within these bounds, so that no power of it overflows.
pub const LN_OMEGA: [f64; 2] = [-200.0, 20.0];

/// ln(f/f₀) in each bin as an even ladder, plus what whole Fourier frequencies add to it.
pub struct EvenBins {
    /// The ladder in the first vector of bins, and its step to the next.
    first: [f64; LANES],
    step: f64,
    rest: Aligned,
    largest_rest: f64,
    /// The ladder's two ends.
    ends: [f64; 2],
}

impl EvenBins {
    pub fn new(frequencies: &Frequencies) -> Self {
        let ln_f = frequencies.ln_hertz();
        let pivot = frequencies.ln_pivot();
        let width = (ln_f[ln_f.len() - 1] - ln_f[0]) / (ln_f.len() - 1).max(1) as f64;
        let ladder = |j: usize| ln_f[0] - pivot + width * j as f64;
        let rest: Vec<f64> = ln_f.iter().enumerate().map(|(j, ln_f)| ln_f - pivot - ladder(j)).collect();
        Self {
            first: std::array::from_fn(ladder),
            step: width * LANES as f64,
            largest_rest: rest.iter().fold(0.0, |largest, rest| rest.abs().max(largest)),
            ends: [0, simd::padded(rest.len()) + LANES].map(ladder),
            rest: Aligned::new(&rest, 0.0),
        }
    }

    /// Whether [`Self::power_law`] is good to 3e-11. It is not where bins were joined or left out.
    #[inline(always)]
    pub fn suit(&self, ln_amplitude: f64, n: f64) -> bool {
        let is_in_bounds = |end: f64| (LN_OMEGA[0]..LN_OMEGA[1]).contains(&(ln_amplitude + n * end));
        n.abs() * self.largest_rest < 5e-3 && is_in_bounds(self.ends[0]) && is_in_bounds(self.ends[1])
    }

    /// Writes Ω = Ω₀ (f/f₀)^n to `omega`, or `adds` it.
    #[inline(always)]
    pub fn power_law<S: Simd>(&self, simd: S, ln_amplitude: f64, n: f64, adds: bool, omega: &mut [f64]) {
        let mut series = simd::exp(load(simd, &self.first).mul_add(n, ln_amplitude));
        let ratio = simd::exp(f64x8::splat(simd, n * self.step));
        let second = n * n / 2.0;
        let third = n * n * n * (1.0 / 6.0);
        for (omega, rest) in blocks_mut(omega).iter_mut().zip(blocks(&self.rest)) {
            let rest = load(simd, rest);
            let term = series * rest.mul_add(third, second).mul_add(rest, n).mul_add(rest, 1.0);
            *omega = if adds { term + load(simd, omega) } else { term }.to_array();
            series *= ratio;
        }
    }
}
