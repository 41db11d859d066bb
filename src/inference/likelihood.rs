//! The fast likelihood: from parameters to spectra to ln L, vectorised and without allocation.

use super::kernel::{Kernel, LN_REACH, Terms};
use crate::data::Spectra;
use crate::lisa::{Complex, Covariance};
use crate::model::{Frequencies, Hypothesis};
use crate::simd::{self, LANES, Level, Simd, SimdBase, blocks, blocks_mut, dispatch, load};
use crate::spline::{Cubic, Knots};

/// The likelihood of one hypothesis on one data set, with its scratch space.
pub struct Likelihood {
    pub hypothesis: Hypothesis,
    pub level: Level,
    kernel: Kernel,
    frequencies: Frequencies,
    pub curves: Vec<Sampled>,
    /// Ω of all backgrounds together, in each bin.
    pub omega: Vec<f64>,
    /// The second noise curve over its nominal value.
    second: Vec<f64>,
    ln_shape: Vec<f64>,
    values: Vec<f64>,
}

/// A noise curve on the bins. Every buffer has a vector of room beyond them.
pub struct Sampled {
    bins: usize,
    ln_f: Vec<f64>,
    pub ln_nominal: Vec<f64>,
    knots: Knots,
    /// The first bin of each interval between knots, then the number of bins.
    starts: Vec<usize>,
    pieces: Vec<Cubic>,
    ln_psd: Vec<f64>,
}

impl Sampled {
    /// Moves the control points.
    #[inline(always)]
    pub fn place(&mut self, control_points: impl Iterator<Item = f64>) {
        self.knots.set(control_points);
        let (ln_f, positions) = (&self.ln_f[..self.bins], self.knots.positions());
        self.starts.resize(positions.len(), 0);
        for (start, &knot) in self.starts[1..].iter_mut().zip(&positions[1..]) {
            // Knots seldom move far, so the last answer is checked first.
            if !(*start > 0 && *start < self.bins && ln_f[*start - 1] < knot && knot <= ln_f[*start]) {
                *start = ln_f.partition_point(|&x| x < knot);
            }
        }
        self.starts[positions.len() - 1] = self.bins;
    }

    /// Writes the spline through `amplitudes` in each bin.
    #[inline(always)]
    pub fn spline<S: Simd>(&mut self, simd: S, amplitudes: &[f64], out: &mut [f64]) {
        self.knots.interpolate(amplitudes, &mut self.pieces);
        self.knots.sample(simd, &self.pieces, &self.ln_f, &self.starts, out);
    }
}

impl Likelihood {
    pub fn new(hypothesis: Hypothesis, data: &Spectra) -> Self {
        let (frequencies, bins) = (data.frequencies(), data.bins.len());
        let room = simd::padded(bins) + LANES;
        let mut ln_f = frequencies.ln_hertz().to_vec();
        ln_f.resize(room, ln_f[bins - 1]);
        let sampled = |placed: &crate::model::Placed| {
            let ln_nominal: Vec<f64> = ln_f.iter().map(|&x| placed.curve.nominal(x)).collect();
            let (knots, starts, pieces) = Default::default();
            Sampled { bins, ln_f: ln_f.clone(), ln_psd: ln_nominal.clone(), ln_nominal, knots, starts, pieces }
        };
        let curves: Vec<Sampled> = hypothesis.curves.iter().map(sampled).collect();
        let terms = |j: usize| {
            let noise = |m: usize| *data.transfer[j].noise(hypothesis.curves[m].curve.source);
            let mut matrices: Vec<Covariance> = vec![noise(0)];
            matrices.extend(curves.get(1).map(|second| noise(1) * Complex::from(second.ln_nominal[j].exp())));
            matrices.extend((!hypothesis.backgrounds.is_empty()).then(|| data.per_omega(j)));
            let (degrees_of_freedom, periodogram) = (data.bins[j].degrees_of_freedom, data.periodogram[j]);
            Terms { degrees_of_freedom, periodogram, ln_nominal: curves[0].ln_nominal[j], matrices }
        };
        Self {
            kernel: Kernel::new(&(0..bins).map(terms).collect::<Vec<_>>()),
            level: Level::new(),
            omega: vec![0.0; simd::padded(bins)],
            second: vec![0.0; simd::padded(bins)],
            ln_shape: vec![0.0; simd::padded(bins)],
            values: Vec::new(),
            hypothesis,
            frequencies,
            curves,
        }
    }

    /// ln L at θ, with its zero at the saturated likelihood.
    pub fn evaluate(&mut self, theta: &[f64]) -> f64 {
        dispatch!(self.level, simd => {
            self.set_shape(simd, theta);
            self.given_shape(simd, theta)
        })
    }

    /// Takes the backgrounds and the knots from θ.
    #[inline(always)]
    pub fn set_shape<S: Simd>(&mut self, simd: S, theta: &[f64]) {
        for (placed, sampled) in self.hypothesis.curves.iter().zip(&mut self.curves) {
            if placed.curve.knots > 0 {
                sampled.place(placed.curve.control_points(&theta[placed.knots.clone()]));
            }
        }
        let (mut free, bins) = (theta.iter(), self.frequencies.ln_hertz().len());
        for (i, background) in self.hypothesis.backgrounds.iter().enumerate() {
            let ln_amplitude =
                background.ln_omega(&mut free, &self.frequencies, &mut self.values, &mut self.ln_shape[..bins]);
            for (omega, ln_shape) in blocks_mut(&mut self.omega).iter_mut().zip(blocks(&self.ln_shape)) {
                let term = simd::exp((load(simd, ln_shape) + ln_amplitude).clamp(-200.0, 20.0));
                *omega = if i == 0 { term } else { term + load(simd, omega) }.to_array();
            }
        }
    }

    /// ln L for the amplitudes of θ and the shape that was set last.
    #[inline(always)]
    pub fn given_shape<S: Simd>(&mut self, simd: S, theta: &[f64]) -> f64 {
        for (placed, curve) in self.hypothesis.curves.iter().zip(&mut self.curves) {
            let (amplitudes, mut ln_psd) = (&theta[placed.amplitudes.clone()], std::mem::take(&mut curve.ln_psd));
            if placed.curve.knots > 0 {
                curve.spline(simd, amplitudes, &mut ln_psd);
            } else {
                ln_psd.iter_mut().zip(&curve.ln_nominal).for_each(|(out, nominal)| *out = nominal + amplitudes[0]);
            }
            curve.ln_psd = ln_psd;
        }
        if let Some(Sampled { ln_psd, ln_nominal, .. }) = self.curves.get(1) {
            for ((out, ln_psd), nominal) in
                blocks_mut(&mut self.second).iter_mut().zip(blocks(ln_psd)).zip(blocks(ln_nominal))
            {
                *out = simd::exp((load(simd, ln_psd) - load(simd, nominal)).clamp(-LN_REACH, LN_REACH)).to_array();
            }
        }
        let first = &self.curves[0].ln_psd;
        match (self.curves.len() > 1, !self.hypothesis.backgrounds.is_empty()) {
            (false, false) => self.kernel.ln_likelihood(simd, first, []),
            (false, true) => self.kernel.ln_likelihood(simd, first, [&self.omega]),
            (true, false) => self.kernel.ln_likelihood(simd, first, [&self.second]),
            (true, true) => self.kernel.ln_likelihood(simd, first, [&self.second, &self.omega]),
        }
    }
}
