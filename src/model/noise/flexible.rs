//! Six readouts, six test masses and the backlink, each with a spectrum of its own that is known only roughly.
//!
//! With S_r and S_m the nominal spectra of one readout and one test mass,
//!
//! ```text
//! readout k:    S_r exp(u g_r) (1 + i h_k)
//! test mass k:  S_m [1 + λ a + s g_m + i h'_k] + (b/4) S_r [w + s g_b]
//! ```
//!
//! a and w are standard normal numbers. The g and the h are Gaussian processes of unit variance, and
//! each set of six h sums to zero. The prior is cut to 1 + λ a + s g_m > 0.
//!
//! The test masses may also have the [red excess](super::red_excess).
//!
//! With several time segments, the readouts and the backlink are multiplied by exp(d q_r(t)), and S_m [exp(d q_m(t)) − 1]
//! is added to each test mass. Each q is a Gaussian process of unit variance, less its mean over time. That drift goes with
//! the nominal spectrum, and not with the fitted one. Otherwise less noise would need less luck to be steady, and the prior
//! would pay for calling noise a signal.
//!
//! The test mass enters linearly because a background trades against it linearly. In ln S the
//! posterior would bend, and Occam's factor would then favour a false signal. The last term is the
//! fibre between two benches, which in TDI looks like a readout less a quarter of a test mass.

use std::sync::{Arc, OnceLock};

use nalgebra::DMatrix;

use super::red_excess::RedExcess;
use super::{BinCentres, Block, Key, Kind, NoiseModel, NoiseSettings, NoiseSpectra, gaussian_process};
use crate::detector::{Component, YEAR};
use crate::model::{WIDE_OMEGA0, uniform};
use crate::numerics::random::{self, Stream};
use crate::numerics::simd::{self, Aligned, Level, Matrix, SimdBase, blocks, blocks_mut, dispatch, load};
use crate::numerics::truncated;

pub const KIND: Kind = Kind {
    keys: &[SHAPE, LEVEL, READOUT, INEQUALITY, BACKLINK, LENGTH, DRIFT],
    frees_foregrounds: true,
    is_narrow: false,
    // Its thresholds lie far above the end of the paper's prior.
    amplitude_prior: Some(WIDE_OMEGA0),
    spline_keys: &[],
    ..Kind::new("flexible", build)
};
inventory::submit!(KIND);

pub const SHAPE: Key = Key {
    name: "shape_uncertainty",
    label: "uncertainty s in the test-mass noise's shape",
    default: 0.3,
    limits: [0.0, 3.0],
};
/// The size of g_b is s, but in a rival that sets this.
pub const BACKLINK_SHAPE: Key = Key { name: "backlink_shape_uncertainty", ..SHAPE };
pub const LEVEL: Key =
    Key { name: "level_uncertainty", label: "level uncertainty λ", default: 1.0, limits: [0.0, 100.0] };
pub const READOUT: Key =
    Key { name: "readout_uncertainty", label: "readout uncertainty u", default: 1.0, limits: [0.0, 5.0] };
pub const INEQUALITY: Key = Key { name: "inequality", label: "inequality i", default: 0.2, limits: [0.0, 1.0] };
pub const BACKLINK: Key = Key { name: "backlink", label: "backlink b", default: 0.1, limits: [0.0, 10.0] };
pub const LENGTH: Key =
    Key { name: "correlation_length", label: "correlation length [decades]", default: 0.4, limits: [0.1, 10.0] };

pub const DRIFT: Key = Key { name: "drift", label: "drift d", default: 0.2, limits: [0.0, 2.0] };

/// The correlation time of the q is a quarter of this or of the observation, whichever is shorter. So
/// they can follow a trend, or the seasons, and are too slow to mimic a transient.
const LONGEST_DRIFT: f64 = YEAR;
/// The correlation length of the h, in decades.
const INEQUALITY_LENGTH: f64 = 1.0;
/// No h has more basis functions than this.
const MOST_FUNCTIONS: usize = 32;
/// Draws of g_m, which give the share of the prior that its cut leaves to about 0.3%.
const SHARE_DRAWS: usize = 1024;
/// Independent draws cannot measure a share below this, nor hit it often enough.
const RARE: f64 = 0.02;

struct Flexible {
    /// S_r and S_m.
    readout: Aligned,
    test_mass: Aligned,
    /// λ and b.
    level: f64,
    backlink: f64,
    /// The bases of u g_r, of s g_m, of s g_b and of i h.
    readout_shape: Matrix,
    shape: Matrix,
    backlink_shape: Matrix,
    inequality: Matrix,
    /// The basis of d q.
    drift: DMatrix<f64>,
    red_excess: RedExcess,
    contrasts: [[f64; 5]; 6],
    bins: usize,
    /// It is found when it is first asked for.
    prior_share: OnceLock<f64>,
    simd: Level,
}

fn build(settings: &NoiseSettings, bins: &BinCentres) -> Arc<dyn NoiseModel> {
    let nominal = |component| Aligned::new(&settings.nominal_psd(component, bins), 0.0);
    let process = |size: Key, length| gaussian_process::basis(bins, settings.number(size), length);
    let of_backlink = Key { default: settings.number(SHAPE), ..BACKLINK_SHAPE };
    Arc::new(Flexible {
        readout: nominal(Component::Readout),
        test_mass: nominal(Component::TestMass),
        level: settings.number(LEVEL),
        backlink: settings.number(BACKLINK),
        readout_shape: process(READOUT, settings.number(LENGTH)),
        shape: process(SHAPE, settings.number(LENGTH)),
        backlink_shape: process(of_backlink, settings.number(LENGTH)),
        inequality: process(INEQUALITY, INEQUALITY_LENGTH),
        drift: gaussian_process::basis_in_time(bins, settings.number(DRIFT), 0.25 * bins.duration.min(LONGEST_DRIFT)),
        red_excess: RedExcess::new(settings, bins),
        contrasts: contrasts(),
        bins: bins.hertz.len(),
        prior_share: OnceLock::new(),
        simd: Level::new(),
    })
}

/// From five independent numbers to six of the same variance that sum to zero: Helmert's contrasts, times √(6/5).
pub(super) fn contrasts() -> [[f64; 5]; 6] {
    let entry = |k: usize, i: usize| {
        let count = (i + 1) as f64;
        let unscaled = if k <= i {
            1.0
        } else if k == i + 1 {
            -count
        } else {
            0.0
        };
        unscaled * (1.2 / (count * (count + 1.0))).sqrt()
    };
    std::array::from_fn(|k| std::array::from_fn(|i| entry(k, i)))
}

impl Flexible {
    /// Writes i h_k for each of six `outputs`, from five sets of `coefficients`.
    fn inequalities(&self, coefficients: &[f64], outputs: &mut [Aligned]) {
        let count = self.inequality.columns();
        for (contrast, output) in self.contrasts.iter().zip(outputs) {
            let mut own = [0.0; MOST_FUNCTIONS];
            let sets = contrast.iter().zip(coefficients.chunks_exact(count.max(1)));
            for (weight, set) in sets.filter(|(weight, _)| **weight != 0.0) {
                own.iter_mut().zip(set).for_each(|(sum, coefficient)| *sum += weight * coefficient);
            }
            self.inequality.apply(&own, output);
        }
    }

    /// The least of 1 + λ a + s g_m over the bins, as a function of a and then the coefficients of g_m.
    fn least_margin(&self) -> impl FnMut(&[f64]) -> f64 {
        let mut process = Aligned::zeros(self.bins);
        move |z| {
            self.shape.apply(&z[1..], &mut process);
            1.0 + self.level * z[0] + process[..self.bins].iter().copied().fold(f64::MAX, f64::min)
        }
    }

    /// exp(d q) in each segment, from the `coefficients` of q.
    fn drift<'a>(&'a self, coefficients: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        self.drift.row_iter().map(move |row| row.iter().zip(coefficients).map(|(b, c)| b * c).sum::<f64>().exp())
    }

    /// Writes the factors of the readouts, and the two terms that drift about zero: the backlink's and the test masses'.
    /// `out.scratch` must hold s g_b. With no drift there are no such terms.
    fn drifts(&self, w: f64, [q_r, q_m]: [&[f64]; 2], out: &mut NoiseSpectra) {
        let NoiseSpectra { psd, drift, scratch, .. } = out;
        let (steady, drifting) = drift.split_at_mut(12);
        let ([.., of_backlink, of_mass], [backlink, mass]) = (&mut psd[..], drifting) else { return };
        for ((psd, s_r), shape) in of_backlink.iter_mut().zip(&*self.readout).zip(&**scratch) {
            *psd = 0.25 * self.backlink * s_r * (w + shape);
        }
        of_mass.copy_from_slice(&self.test_mass);
        backlink.clear();
        backlink.extend(self.drift(q_r));
        steady[..6].iter_mut().for_each(|readout| readout.clone_from(backlink));
        backlink.iter_mut().for_each(|factor| *factor -= 1.0);
        mass.clear();
        mass.extend(self.drift(q_m).map(|factor| factor - 1.0));
    }
}

impl NoiseModel for Flexible {
    fn components(&self) -> Vec<Component> {
        let drifting = if self.drift.ncols() > 0 { 2 } else { 0 };
        [self.steady_components(), vec![Component::TestMass; drifting]].concat()
    }

    fn steady_components(&self) -> Vec<Component> {
        (0..6).map(Component::OneReadout).chain((0..6).map(Component::OneTestMass)).collect()
    }

    fn blocks(&self) -> Vec<Block> {
        let [shape, inequality, drift] = [self.shape.columns(), 5 * self.inequality.columns(), self.drift.ncols()];
        let mut blocks = vec![
            Block::one("test_mass_level", "a, the level of the test masses, in units of level_uncertainty"),
            Block::one("backlink_level", "w, the level of the backlink, in units of backlink"),
            Block::many("readout_shape", "the coefficients of g_r", self.readout_shape.columns()),
            Block::many("test_mass_shape", "the coefficients of g_m", shape),
            Block::many("backlink_shape", "the coefficients of g_b", self.backlink_shape.columns()),
            Block::many("readout_inequality", "five sets of coefficients for the six h", inequality),
            Block::many("test_mass_inequality", "five sets of coefficients for the six h'", inequality),
            Block::many("readout_drift", "the coefficients of q_r", drift),
            Block::many("test_mass_drift", "the coefficients of q_m", drift),
        ];
        blocks.extend(self.red_excess.blocks());
        blocks
    }

    fn spectra(&self, theta: &[f64], out: &mut NoiseSpectra) {
        let [a, w] = [theta[0], theta[1]];
        let (g_r, rest) = theta[2..].split_at(self.readout_shape.columns());
        let (g_m, rest) = rest.split_at(self.shape.columns());
        let (g_b, rest) = rest.split_at(self.backlink_shape.columns());
        let (h, rest) = rest.split_at(5 * self.inequality.columns());
        let (h_prime, rest) = rest.split_at(h.len());
        let (q_r, rest) = rest.split_at(self.drift.ncols());
        let q_m = &rest[..q_r.len()];
        let NoiseSpectra { psd, scratch, .. } = out;
        let readouts = &mut psd[..6];

        self.inequalities(h, readouts);
        self.readout_shape.apply(g_r, scratch);
        dispatch!(self.simd, simd => {
            for (common, nominal) in blocks_mut(scratch).iter_mut().zip(blocks(&self.readout)) {
                *common = (load(simd, nominal) * simd::exp_within_reach(load(simd, common))).to_array();
            }
            for psd in readouts {
                psd.iter_mut().zip(&**scratch).for_each(|(psd, common)| *psd = common * (1.0 + *psd));
            }
        });

        self.backlink_shape.apply(g_b, scratch);
        self.drifts(w, [q_r, q_m], out);
        let NoiseSpectra { psd, margin, scratch, .. } = out;
        let test_masses = &mut psd[6..12];
        self.inequalities(h_prime, test_masses);
        self.shape.apply(g_m, margin);
        dispatch!(self.simd, _simd => {
            margin.iter_mut().for_each(|factor| *factor += 1.0 + self.level * a);
            for (((common, factor), s_m), s_r) in scratch.iter_mut().zip(&**margin).zip(&*self.test_mass).zip(&*self.readout) {
                *common = s_m * factor + 0.25 * self.backlink * s_r * (w + *common);
            }
            self.red_excess.add(theta, scratch);
            for psd in test_masses {
                for ((psd, common), s_m) in psd.iter_mut().zip(&**scratch).zip(&*self.test_mass) {
                    *psd = common + s_m * *psd;
                }
            }
        });
    }

    /// Given g_m, the cut leaves the share Φ((1 + s min g_m) / λ) of a.
    fn prior_share(&self) -> f64 {
        *self.prior_share.get_or_init(|| {
            let stream = &mut random::stream(0, "share of the prior", &[]);
            let margin = &mut self.least_margin();
            let mut z = vec![0.0; 1 + self.shape.columns()];
            let given_a_shape = |_| {
                z[1..].fill_with(|| random::normal(stream));
                uniform(margin(&z) / self.level, [0.0, 1.0])
            };
            let share = (0..SHARE_DRAWS).map(given_a_shape).sum::<f64>() / SHARE_DRAWS as f64;
            if share > RARE { share } else { truncated::share(z.len(), margin, stream) }
        })
    }

    fn draw(&self, stream: &mut Stream) -> Vec<f64> {
        let mut theta: Vec<f64> = (0..self.dimension()).map(|_| random::normal(stream)).collect();
        if self.prior_share() <= RARE {
            let z = truncated::draw(1 + self.shape.columns(), &mut self.least_margin(), stream);
            theta[0] = z[0];
            theta[2 + self.readout_shape.columns()..][..self.shape.columns()].copy_from_slice(&z[1..]);
        }
        theta
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn draws_have_the_variances_and_the_cut_of_the_formulas() {
        let bins = BinCentres {
            hertz: crate::base::testing::across_the_band(40),
            times: vec![0.0],
            band: [1e-4, 5e-2],
            duration: 0.0,
        };
        let settings = NoiseSettings::of(KIND).with_number(READOUT, 0.5).with_number(LEVEL, 0.7);
        let model = settings.model(&bins);
        let [s_r, s_m] =
            [Component::Readout, Component::TestMass].map(|noise| settings.nominal.psd(noise, bins.hertz[30]));
        let mut stream = crate::base::testing::stream(1);
        let mut out = NoiseSpectra::new(&*model, 40);
        let mut means = [0.0; 5];
        for _ in 0..40_000 {
            model.spectra(&model.draw(&mut stream), &mut out);
            let [readout, mass] =
                [0, 6].map(|first| out.psd[first..first + 6].iter().map(|psd| psd[30]).sum::<f64>() / 6.0);
            let deviations = [
                (readout / s_r).ln(),
                out.psd[5][30] / readout - 1.0,
                mass / s_m - 1.0,
                (out.psd[7][30] - mass) / s_m,
                f64::from(out.is_in_prior()),
            ];
            means.iter_mut().zip(deviations).for_each(|(mean, deviation)| *mean += deviation * deviation / 4e4);
        }
        let of_test_mass = 0.49 + 0.09 + (0.025 * s_r / s_m).powi(2) * 1.09;
        for (found, expected) in means.into_iter().zip([0.25, 0.04, of_test_mass, 0.04, model.prior_share()]) {
            assert!((found / expected - 1.0).abs() < 0.025, "{found} against {expected}");
        }
    }

    /// A rough shape with no level to lift it.
    #[test]
    fn a_cut_that_leaves_almost_nothing_has_a_share_and_draws() {
        let hertz = crate::base::testing::across_the_band(128);
        let bins = BinCentres { hertz, times: vec![0.0], band: [1e-4, 5e-2], duration: 0.0 };
        let settings = NoiseSettings::of(KIND).with_number(SHAPE, 3.0).with_number(LEVEL, 0.0).with_number(LENGTH, 0.1);
        let model = settings.model(&bins);
        assert!((1e-9..1e-2).contains(&model.prior_share()), "{}", model.prior_share());
        let mut out = NoiseSpectra::new(&*model, 128);
        model.spectra(&model.draw(&mut crate::base::testing::stream(1)), &mut out);
        assert!(out.is_in_prior());
    }
}
