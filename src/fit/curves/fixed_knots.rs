//! With its knots fixed, and a normal prior on its amplitudes, a model of curves is a noise model like
//! any other. The general code can then find its peak.

use std::sync::Arc;

use crate::detector::Component;
use crate::model::noise::{Block, Curves, PlacedCurve};
use crate::model::{Hypothesis, NoiseModel, NoiseSpectra};

/// Evenly spaced knots that follow any smooth noise about as well as fewer free ones.
pub const KNOTS: usize = 10;

/// Its parameters are the amplitudes less their nominal values, in standard deviations of their prior.
#[derive(Clone)]
pub struct FixedKnots {
    pub curves: Curves,
    /// The parameters of the curves where its own are 0, and the unit of its own.
    origin: Vec<f64>,
    unit: f64,
    amplitudes: usize,
}

impl FixedKnots {
    /// They are evenly spaced.
    pub fn new(curves: Curves) -> Self {
        let placed = curves.placed(0);
        let mut origin = vec![0.0; curves.dimension()];
        for PlacedCurve { curve, knots, amplitudes } in &placed {
            let [low, high] = curve.ends;
            let even: Vec<f64> =
                (1..=curve.knots).map(|i| low + (high - low) * i as f64 / (curve.knots + 1) as f64).collect();
            origin[knots.clone()].copy_from_slice(&even);
            origin[amplitudes.clone()].copy_from_slice(&curve.centres_at(&even));
        }
        let amplitudes = origin.len() - placed[0].amplitudes.start;
        Self { curves, origin, unit: placed[0].curve.prior.ln_range / 3f64.sqrt(), amplitudes }
    }

    /// Whether a curve leaves its uniform prior, which ends at √3 standard deviations. A stretch at the lower end of the
    /// band does not count. Free knots stay out of it, and the sampler settles the amplitude at that end first, so that
    /// the others follow it exactly.
    pub fn is_pressed(&self, z: &[f64]) -> bool {
        let is_outside = |z: &&f64| z.powi(2) > 3.0;
        let mut curves = z[..self.amplitudes].chunks(self.amplitudes / self.components().len());
        curves.any(|curve| curve.iter().skip_while(is_outside).any(|z| is_outside(&z)))
    }

    /// The parameters of the curves.
    pub fn of_curves(&self, z: &[f64]) -> Vec<f64> {
        let mut theta = self.origin.clone();
        let amplitudes = &mut theta[self.origin.len() - self.amplitudes..];
        amplitudes.iter_mut().zip(z).for_each(|(amplitude, z)| *amplitude += self.unit * z);
        theta
    }
}

impl NoiseModel for FixedKnots {
    fn components(&self) -> Vec<Component> {
        self.curves.components()
    }

    fn blocks(&self) -> Vec<Block> {
        vec![Block::many("amplitude", "less its nominal value, in standard deviations", self.amplitudes)]
    }

    fn dimension(&self) -> usize {
        self.amplitudes
    }

    fn spectra(&self, z: &[f64], out: &mut NoiseSpectra) {
        self.curves.spectra(&self.of_curves(z), out);
    }
}

/// A likeness of `hypothesis` that the general code can climb, if its noise is made of curves.
pub fn likeness(hypothesis: &Hypothesis) -> Option<Hypothesis> {
    let curves = hypothesis.noise().as_curves()?;
    Some(hypothesis.with_noise(Arc::new(FixedKnots::new(curves.with_knots(KNOTS)))))
}
