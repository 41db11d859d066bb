//! A quadratic model of the likelihood in the log noise spectra, for any background.
//!
//! The covariance is linear in the spectra, so ln L is nearly a quadratic in them. The splines
//! fit their logarithms, however, and a background can take most of the power that one of them
//! held. So each spectrum is replaced by a line in its logarithm, drawn through the noise that the
//! background leaves over.
//!
//! This only shapes the sampler's coordinates. The evidence uses the exact likelihood.
//! `docs/coordinates.md` derives it.

use nalgebra::{Matrix2, Vector2};

use super::expansion::{BACKGROUNDS, BinExpansion};
use super::hypothesis::MAIN;
use super::kernel::Parabolas;
use super::likelihood::Likelihood;
use crate::numerics::simd::{
    self, Aligned, LANES, Lanes, Simd, SimdBase, SimdFloat, blocks, blocks_mut, dispatch, load,
};

/// A spectrum that is poorly measured ranges far below its best fit, where a tangent would exclude
/// it. So the second curve's line flattens toward a chord, from an error of about 1/√REGULARISATION.
const REGULARISATION: f64 = 10.0;

pub struct Quadratic {
    pub parabolas: Parabolas,
    blocks: Vec<Block>,
}

/// Eight bins at the expansion point. Each noise spectrum is measured in units of its value there.
#[derive(Clone, Default)]
#[repr(align(64))]
struct Block {
    omega: Lanes,
    /// Beyond this Ω the noise has nothing left to give up.
    ceiling: Lanes,
    /// The Ω of the last expansion, less that of this point.
    added: Lanes,
    fisher: [Lanes; 3],
    curves: [Curve; 2],
}

#[derive(Clone, Default)]
struct Curve {
    ln_psd: Lanes,
    /// The same, less the nominal shape if the curve has no knots.
    origin: Lanes,
    score: Lanes,
    /// The Fisher information that it shares with Ω.
    coupling: Lanes,
    /// The regression coefficient on Ω: by how much its best fit falls for each unit of Ω,
    regression: Lanes,
    /// within these bounds of its prior.
    bounds: [Lanes; 2],
    /// [`REGULARISATION`] times the variance of an amplitude that is fitted to bins like this one.
    regularisation: Lanes,
    /// The noise that the background of the last expansion leaves over.
    left: Lanes,
    ln_left: Lanes,
    /// The line of that expansion: S − 1 ≈ slope ln S + intercept.
    slope: Lanes,
    intercept: Lanes,
}

impl Quadratic {
    /// From the derivatives of `likelihood` at a point that fits about as well as any.
    pub fn new(expansion_point: &[BinExpansion], likelihood: &Likelihood) -> Self {
        let curves = &likelihood.hypothesis.curves;
        let range = likelihood.hypothesis.ln_range;
        let bins_per_amplitude = expansion_point.len() as f64 / curves[MAIN].amplitudes.len() as f64;
        let prior_precision = 3.0 / (range * range * bins_per_amplitude);
        let mut blocks = vec![Block::default(); expansion_point.len().div_ceil(LANES)];
        blocks.iter_mut().flat_map(|block| &mut block.curves).for_each(|curve| curve.bounds = [[1.0; LANES]; 2]);
        for (j, BinExpansion { spectra, score, fisher, .. }) in expansion_point.iter().enumerate() {
            let block = &mut blocks[j / LANES];
            let lane = j % LANES;
            let coupling: Vector2<f64> = fisher.fixed_view::<2, 1>(0, BACKGROUNDS) / spectra[BACKGROUNDS];
            let precision = fisher.fixed_view::<2, 2>(0, 0) + Matrix2::identity() * prior_precision;
            let covariance = precision.try_inverse().unwrap_or_default();
            block.omega[lane] = spectra[BACKGROUNDS];
            block.ceiling[lane] = spectra[BACKGROUNDS] + precision.sum() / coupling.sum().max(1e-200);
            block.fisher.iter_mut().zip([(0, 0), (0, 1), (1, 1)]).for_each(|(slot, at)| slot[lane] = fisher[at]);
            for (m, (curve, placed)) in block.curves.iter_mut().zip(curves).enumerate() {
                let ln_psd = spectra[m].ln();
                let ln_nominal = likelihood.curves[m].ln_nominal[j];
                curve.ln_psd[lane] = ln_psd;
                curve.origin[lane] = if placed.curve.knots == 0 { ln_psd - ln_nominal } else { ln_psd };
                curve.score[lane] = score[m];
                curve.coupling[lane] = coupling[m];
                curve.regression[lane] = (covariance * coupling)[m];
                curve.bounds[0][lane] = (ln_nominal - ln_psd - range).exp().min(1.0);
                curve.bounds[1][lane] = (ln_nominal - ln_psd + range).exp().max(1.0);
                curve.regularisation[lane] = REGULARISATION * covariance[(m, m)] / bins_per_amplitude;
            }
        }
        let zeros = Aligned::zeros(expansion_point.len());
        let mut model = Self { parabolas: Parabolas::zeros(curves.len(), expansion_point.len()), blocks };
        dispatch!(likelihood.level, simd => model.expand(simd, &zeros));
        model
    }

    /// Sets the weights and the gradients for a background of this `omega` in each bin.
    #[inline(always)]
    pub fn expand<S: Simd>(&mut self, simd: S, omega: &[f64]) {
        if self.parabolas.gradient.len() == 1 {
            self.expand_for::<S, 1>(simd, omega)
        } else {
            self.expand_for::<S, 2>(simd, omega)
        }
    }

    /// In three short passes, because the processor overlaps the steps of only so long a chain.
    #[inline(always)]
    fn expand_for<S: Simd, const CURVES: usize>(&mut self, simd: S, omega: &[f64]) {
        for (block, omega) in self.blocks.iter_mut().zip(blocks(omega)) {
            let added = load(simd, omega).min(load(simd, &block.ceiling)) - load(simd, &block.omega);
            block.added = added.to_array();
            for curve in &mut block.curves[..CURVES] {
                let [low, high] = &curve.bounds;
                let left = (-added).mul_add(load(simd, &curve.regression), 1.0);
                curve.left = left.max(load(simd, low)).min(load(simd, high)).to_array();
            }
        }
        for block in &mut self.blocks {
            for curve in &mut block.curves[..CURVES] {
                curve.ln_left = simd::ln(load(simd, &curve.left)).to_array();
            }
        }
        for (i, block) in self.blocks.iter_mut().enumerate() {
            let added = load(simd, &block.added);
            let mut slope = [added; CURVES];
            let mut at_zero = [added; CURVES];
            for (m, curve) in block.curves[..CURVES].iter_mut().enumerate() {
                let left = load(simd, &curve.left);
                slope[m] = if m == MAIN {
                    left
                } else {
                    left * left / left.mul_add(left, load(simd, &curve.regularisation)).sqrt()
                };
                let intercept = (-slope[m]).mul_add(load(simd, &curve.ln_left), left - 1.0);
                at_zero[m] = (-slope[m]).mul_add(load(simd, &curve.origin), intercept);
                curve.slope = slope[m].to_array();
                curve.intercept = intercept.to_array();
            }
            for (m, curve) in block.curves[..CURVES].iter().enumerate() {
                let mut gradient = (-added).mul_add(load(simd, &curve.coupling), load(simd, &curve.score));
                for n in 0..CURVES {
                    let fisher = load(simd, &block.fisher[m + n]);
                    gradient = (-fisher).mul_add(at_zero[n], gradient);
                    blocks_mut(&mut self.parabolas.weight[m + n])[i] = (fisher * slope[m] * slope[n]).to_array();
                }
                blocks_mut(&mut self.parabolas.gradient[m])[i] = (gradient * slope[m]).to_array();
            }
        }
    }

    /// Writes the further gradient on the main curve, once the second is known to be `ln_second` and
    /// so lies off its line.
    #[inline(always)]
    pub fn gradient_from_curvature<S: Simd>(&self, simd: S, ln_second: &[f64], gradient: &mut [f64]) {
        for ((block, ln_second), gradient) in self.blocks.iter().zip(blocks(ln_second)).zip(blocks_mut(gradient)) {
            let [main, second] = &block.curves;
            let ln_ratio = (load(simd, ln_second) - load(simd, &second.ln_psd)).clamp(-5.0, 3.0);
            let line = ln_ratio.mul_add(load(simd, &second.slope), load(simd, &second.intercept));
            let coupling = load(simd, &block.fisher[1]) * load(simd, &main.slope);
            *gradient = (coupling * (line + 1.0 - simd::exp(ln_ratio))).to_array();
        }
    }
}
