//! The fast likelihood: from parameters to spectra to ln L, vectorised and without allocation.

use std::ops::Range;

use super::hypothesis::{CurveHypothesis, MAIN, SECOND};
use super::kernel::{Kernel, LN_REACH, Terms};
use super::segmented::Segmented;
use crate::data::{Cell, Spectra};
use crate::detector::{Complex, Component, Covariance};
use crate::fit::sky::Sky;
use crate::model::noise::NoiseCurve;
use crate::numerics::simd::{
    self, Aligned, LANES, Level, Select, Simd, SimdBase, SimdMask, blocks, blocks_mut, dispatch, load,
};
use crate::numerics::spline::{Cubic, Knots};

/// The likelihood of one hypothesis on one data set, with its scratch space.
pub struct Likelihood {
    pub hypothesis: CurveHypothesis,
    pub level: Level,
    kernel: Kernels,

    pub curves: Vec<BinnedCurve>,
    pub sky: Sky,
    /// The second noise curve over its nominal value.
    second: Aligned,
}

enum Kernels {
    /// For one segment and an isotropic sky.
    Polynomial(Kernel),
    Segmented(Box<Segmented>),
}

/// A noise curve on the bins. Every buffer is whole vectors long.
pub struct BinnedCurve {
    bins: usize,
    pub ln_f: Aligned,
    pub ln_nominal: Aligned,
    pub knots: Knots,
    /// The first bin that each piece serves, then the number of bins.
    starts: Vec<usize>,
    /// The first bin at or above the start of each of some even cells in ln f.
    index: Vec<usize>,
    cells_per_unit: f64,
    pieces: Vec<Cubic>,
    pub ln_psd: Aligned,
}

impl BinnedCurve {
    fn new(curve: &NoiseCurve, ln_f: &[f64]) -> Self {
        let bins = ln_f.len();
        let ln_f = Aligned::new(ln_f, ln_f[ln_f.len() - 1]);
        let ln_nominal = Aligned::new(&ln_f.iter().map(|&x| curve.ln_nominal(x)).collect::<Vec<_>>(), 0.0);
        let starts = [vec![0; curve.knots + 1], vec![bins]].concat();
        let pieces = vec![Cubic::default(); curve.knots + 1];
        let cells_per_unit = (2 * bins) as f64 / (ln_f[bins - 1] - ln_f[0]).max(1e-9);
        let index = (0..=2 * bins)
            .map(|cell| ln_f[..bins].partition_point(|&x| (x - ln_f[0]) * cells_per_unit < cell as f64))
            .collect();
        Self {
            index,
            cells_per_unit,
            bins,
            ln_f,
            ln_psd: ln_nominal.clone(),
            ln_nominal,
            knots: Knots::default(),
            starts,
            pieces,
        }
    }

    /// Moves the control points.
    #[inline(always)]
    fn place(&mut self, ends: [f64; 2], knots: &[f64]) {
        self.knots.set(ends, knots);
        let ln_f = &self.ln_f[..self.bins];
        let x = self.knots.positions();
        let last = x.len() - 1;
        for (start, &knot) in self.starts[2..last - 1].iter_mut().zip(&x[2..]) {
            *start = self.index[(((knot - ln_f[0]) * self.cells_per_unit) as usize).min(self.index.len() - 1)];
            *start += usize::from(ln_f.get(*start).is_some_and(|&x| x < knot));
            while ln_f.get(*start).is_some_and(|&x| x < knot) {
                *start += 1;
            }
        }
        // The two intervals at each end are one cubic. The wider knows it to more digits.
        self.starts[1] = if x[1] - x[0] > x[2] - x[1] { self.starts[2] } else { 0 };
        self.starts[last - 1] =
            if x[last] - x[last - 1] > x[last - 1] - x[last - 2] { self.starts[last - 2] } else { self.bins };
    }

    /// Each piece that serves any bins: its index, its origin, and those bins.
    #[inline(always)]
    pub fn intervals(&self) -> impl Iterator<Item = (usize, f64, Range<usize>)> {
        intervals(&self.starts, &self.knots)
    }

    pub fn piece_count(&self) -> usize {
        self.pieces.len()
    }

    /// The origin of one piece, and its bins, which may be none.
    #[inline(always)]
    pub fn interval(&self, piece: usize) -> (f64, Range<usize>) {
        (self.knots.positions().get(piece).copied().unwrap_or_default(), self.starts[piece]..self.starts[piece + 1])
    }

    #[inline(always)]
    fn solve(&mut self, amplitudes: &[f64]) {
        if amplitudes.len() > 1 {
            self.knots.interpolate(
                #[inline(always)]
                |i| amplitudes[i],
                &mut self.pieces,
            );
        }
    }

    /// Sets ln S in each bin, from the pieces or from the one amplitude of a known shape.
    #[inline(always)]
    fn sample<S: Simd>(&mut self, simd: S, amplitudes: &[f64]) {
        if let [offset] = amplitudes {
            return self.ln_psd.iter_mut().zip(&*self.ln_nominal).for_each(|(out, nominal)| *out = nominal + offset);
        }
        let ln_f = &*self.ln_f;
        let ln_psd = blocks_mut(&mut self.ln_psd);
        for (i, origin, bins) in intervals(&self.starts, &self.knots) {
            // Whole vectors only, which the kernel can load as they were stored. The first keeps
            // the bins of the piece before, and what the last writes too many the next overwrites.
            let whole = bins.start / LANES..bins.end.div_ceil(LANES);
            let mut kept = load(simd, &blocks(ln_f)[whole.start]).simd_lt(ln_f[bins.start]);
            for (out, x) in ln_psd[whole.clone()].iter_mut().zip(&blocks(ln_f)[whole]) {
                *out =
                    kept.select(load(simd, out), simd::polynomial(load(simd, x) - origin, self.pieces[i])).to_array();
                kept = SimdMask::splat(simd, false);
            }
        }
    }
}

#[inline(always)]
fn intervals(starts: &[usize], knots: &Knots) -> impl Iterator<Item = (usize, f64, Range<usize>)> {
    let origin = |i: usize| knots.positions().get(i).copied().unwrap_or_default();
    starts
        .windows(2)
        .enumerate()
        .filter(|(_, ends)| ends[0] < ends[1])
        .map(move |(i, ends)| (i, origin(i), ends[0]..ends[1]))
}

impl Likelihood {
    pub fn new(hypothesis: CurveHypothesis, data: &Spectra) -> Self {
        let frequencies = data.frequencies();
        let bins = data.bins();
        let curves: Vec<BinnedCurve> =
            hypothesis.curves.iter().map(|placed| BinnedCurve::new(&placed.curve, frequencies.ln_hertz())).collect();
        Self {
            kernel: match Segmented::is_needed(&hypothesis.general, data) {
                true => Kernels::Segmented(Box::new(Segmented::new(&hypothesis.general, data))),
                false => Kernels::Polynomial(Self::polynomial_kernel(&hypothesis, &curves, data)),
            },
            level: Level::new(),
            sky: Sky::new(&hypothesis.general, frequencies),
            second: Aligned::zeros(bins),
            hypothesis,
            curves,
        }
    }

    /// For `data` of one segment.
    pub fn polynomial_kernel(hypothesis: &CurveHypothesis, curves: &[BinnedCurve], data: &Spectra) -> Kernel {
        let terms = |cell: &Cell| {
            let j = cell.bin;
            let noise = |m: usize| cell.transfer[hypothesis.curves[m].curve.component];
            let mut matrices: Vec<Covariance> = vec![noise(MAIN)];
            matrices.extend(curves.get(SECOND).map(|second| noise(SECOND) * Complex::from(second.ln_nominal[j].exp())));
            matrices.extend(hypothesis.has_backgrounds().then(|| data.matrix(cell, Component::Sky)));
            let Cell { degrees_of_freedom, periodogram, .. } = *cell;
            Terms { degrees_of_freedom, periodogram, ln_nominal: curves[MAIN].ln_nominal[j], matrices }
        };
        Kernel::new(&data.cells.iter().map(terms).collect::<Vec<_>>())
    }

    /// ln L at θ, with its zero at the saturated likelihood.
    pub fn evaluate(&mut self, theta: &[f64]) -> f64 {
        dispatch!(self.level, simd => {
            // The backgrounds come between the spline's solution and its use, and hide its latency.
            self.set_knots(theta);
            for (placed, curve) in self.hypothesis.curves.iter().zip(&mut self.curves) {
                curve.solve(&theta[placed.amplitudes.clone()]);
            }
            self.set_sky(simd, theta);
            for (placed, curve) in self.hypothesis.curves.iter().zip(&mut self.curves) {
                curve.sample(simd, &theta[placed.amplitudes.clone()]);
            }
            self.value(simd)
        })
    }

    /// Takes the backgrounds and the knots from θ.
    #[inline(always)]
    pub fn set_shape<S: Simd>(&mut self, simd: S, theta: &[f64]) {
        self.set_knots(theta);
        self.set_sky(simd, theta);
    }

    #[inline(always)]
    fn set_sky<S: Simd>(&mut self, simd: S, theta: &[f64]) {
        self.sky.set(simd, theta);
        if let Kernels::Segmented(segmented) = &mut self.kernel {
            segmented.set_sky(&self.sky, &theta[self.hypothesis.amplitudes.end..]);
        }
    }

    /// The isotropic Ω in each bin that stands for all backgrounds, if there are any.
    #[inline(always)]
    pub fn omega(&self) -> Option<&Aligned> {
        match &self.kernel {
            Kernels::Polynomial(_) => self.sky.omega.first(),
            Kernels::Segmented(segmented) => self.hypothesis.has_backgrounds().then_some(&segmented.omega),
        }
    }

    /// Takes the amplitudes of curve `m` from θ, for the shape that was set last.
    #[inline(always)]
    pub fn set_noise<S: Simd>(&mut self, simd: S, m: usize, theta: &[f64]) {
        let amplitudes = &theta[self.hypothesis.curves[m].amplitudes.clone()];
        self.curves[m].solve(amplitudes);
        self.curves[m].sample(simd, amplitudes);
    }

    #[inline(always)]
    fn set_knots(&mut self, theta: &[f64]) {
        for (placed, sampled) in self.hypothesis.curves.iter().zip(&mut self.curves) {
            if placed.curve.knots > 0 {
                sampled.place(placed.curve.ends, &theta[placed.knots.clone()]);
            }
        }
    }

    /// ln L for the spectra that were set last.
    #[inline(always)]
    pub fn value<S: Simd>(&mut self, simd: S) -> f64 {
        let kernel = match &mut self.kernel {
            Kernels::Polynomial(kernel) => kernel,
            Kernels::Segmented(segmented) => {
                for (m, curve) in self.curves.iter().enumerate() {
                    segmented.set_noise(simd, m, &curve.ln_psd, &curve.ln_nominal);
                }
                return segmented.ln_likelihood(simd, &self.sky);
            }
        };
        if let Some(BinnedCurve { ln_psd, ln_nominal, .. }) = self.curves.get(SECOND) {
            for ((out, ln_psd), nominal) in
                blocks_mut(&mut self.second).iter_mut().zip(blocks(ln_psd)).zip(blocks(ln_nominal))
            {
                *out = simd::exp_of_spectrum((load(simd, ln_psd) - load(simd, nominal)).clamp(-LN_REACH, LN_REACH))
                    .to_array();
            }
        }
        let first = &self.curves[MAIN].ln_psd;
        match (self.curves.len() > 1, self.sky.omega.first()) {
            (false, None) => kernel.ln_likelihood(simd, first, []),
            (false, Some(omega)) => kernel.ln_likelihood(simd, first, [omega]),
            (true, None) => kernel.ln_likelihood(simd, first, [&self.second]),
            (true, Some(omega)) => kernel.ln_likelihood(simd, first, [&self.second, omega]),
        }
    }
}
