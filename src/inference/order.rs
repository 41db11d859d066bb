//! The posterior of the number of knots, for noise alone.

use std::ops::RangeInclusive;

use super::fit::Fit;
use super::posterior::Posterior;
use crate::data::Spectra;
use crate::model::{Hypothesis, NoiseModel};
use crate::random::{self, Stream};
use crate::sampler::{Family, Jumps, Weighed};

#[derive(Clone, Debug)]
pub struct OrderSettings {
    /// The numbers of interior knots, which are equally likely a priori.
    pub orders: RangeInclusive<usize>,
    /// Of each chain. The first fifth is burn-in.
    pub sweeps: usize,
}

/// What one chain saw.
pub struct OrderChain {
    /// The share of its time at each order.
    pub probabilities: Vec<f64>,
    /// Control points (ln f, ln S) of a few hundred draws, all orders together.
    pub control_points: Vec<[f64; 2]>,
    /// Of its last draw.
    pub fit: Fit,
}

struct Splines {
    lowest: usize,
    posteriors: Vec<Posterior>,
}

impl Family for Splines {
    fn weigh(&mut self, knots: &[f64], stream: &mut Stream) -> Weighed {
        self.posteriors[knots.len() - self.lowest].weigh_knots(knots, stream)
    }
}

/// Runs one chain, from a random order. Gives none if it never found the way into the prior.
pub fn sample_orders(
    noise: NoiseModel,
    band: [f64; 2],
    data: &Spectra,
    settings: &OrderSettings,
    mut stream: Stream,
) -> Option<OrderChain> {
    let hypothesis = |interior_knots| Hypothesis::new(Vec::new(), NoiseModel { interior_knots, ..noise }.curves(band));
    let orders = settings.orders.clone();
    let lowest = *settings.orders.start();
    let posteriors: Vec<_> =
        orders.clone().map(|order| Posterior::new(&hypothesis(order), data, &mut stream)).collect();
    let mut probabilities = vec![0.0; posteriors.len()];
    let mut control_points = Vec::new();
    let start = lowest + random::index(&mut stream, posteriors.len().min(10));
    let mut jumps = Jumps::new(Splines { lowest, posteriors }, orders, band.map(f64::ln), start, &mut stream);

    let burn_in = settings.sweeps / 5;
    let curve = &hypothesis(lowest).curves[0].curve;
    for sweep in 0..settings.sweeps {
        let (knots, weighed) = jumps.sweep(&mut stream);
        if sweep >= burn_in {
            weighed.ln_weight.is_finite().then_some(())?;
            probabilities[knots.len() - lowest] += 1.0 / (settings.sweeps - burn_in) as f64;
            if sweep % settings.sweeps.div_ceil(250) == 0 {
                control_points.extend(curve.control_points(knots).zip(&weighed.detail).map(|(x, &a)| [x, a]));
            }
        }
    }
    let (knots, weighed) = jumps.sweep(&mut stream);
    let fit = Fit::of(&hypothesis(knots.len()), data, &[knots.as_slice(), &weighed.detail].concat());
    Some(OrderChain { probabilities, control_points, fit })
}
