//! The sampler's coordinates for the knots: each is the logit of its place between two others.

use std::ops::Range;

use crate::model::noise::PlacedCurve;
use crate::numerics::random::{self, Stream};
use crate::numerics::simd::{self, LANES, Level, SimdBase, dispatch, f64x8};

/// Goes between the knots in θ and their logits, which have the same indices in x.
pub struct KnotLogits {
    curves: Vec<PlacedCurve>,
    placements: Vec<Placement>,
    level: Level,
}

/// How one knot is placed between two points that are known before it.
struct Placement {
    knot: usize,
    between: [Neighbour; 2],
}

#[derive(Clone, Copy)]
enum Neighbour {
    End(f64),
    Knot(usize),
}

impl Placement {
    /// Only the inner knots are break points of a not-a-knot spline, and the data pin them. The
    /// first and the last roam, so they are placed last, where they disturb nothing.
    fn all(PlacedCurve { curve, knots, .. }: &PlacedCurve) -> Vec<Self> {
        if knots.is_empty() {
            return Vec::new();
        }
        let first = knots.start;
        let last = knots.end - 1;
        let [low, high] = curve.ends.map(Neighbour::End);
        let mut inner = Vec::new();
        Self::bisect(first + 1..last, [low, high], &mut inner);
        let outer = [
            Self { knot: first, between: [low, Neighbour::Knot(first + 1)] },
            Self { knot: last, between: [Neighbour::Knot(last - 1), high] },
        ];
        inner.into_iter().chain(outer).collect()
    }

    /// The middle one first, so that each knot is measured from as few others as can be.
    fn bisect(knots: Range<usize>, [low, high]: [Neighbour; 2], placements: &mut Vec<Self>) {
        if !knots.is_empty() {
            let knot = knots.start + knots.len() / 2;
            placements.push(Self { knot, between: [low, high] });
            Self::bisect(knots.start..knot, [low, Neighbour::Knot(knot)], placements);
            Self::bisect(knot + 1..knots.end, [Neighbour::Knot(knot), high], placements);
        }
    }

    fn interval(&self, theta: &[f64]) -> [f64; 2] {
        self.between.map(|neighbour| match neighbour {
            Neighbour::End(x) => x,
            Neighbour::Knot(index) => theta[index],
        })
    }
}

impl KnotLogits {
    pub fn of(curves: &[PlacedCurve]) -> Self {
        let placements = curves.iter().flat_map(Placement::all).collect();
        Self { curves: curves.to_vec(), placements, level: Level::new() }
    }

    pub fn count(&self) -> usize {
        self.placements.len()
    }

    pub fn indices(&self) -> impl Iterator<Item = usize> {
        self.curves.iter().flat_map(|placed| placed.knots.clone())
    }

    /// Sets the knots of `theta` from `x`, and returns the Jacobian |∂θ/∂x|.
    #[inline(always)]
    pub fn place(&self, x: &[f64], theta: &mut [f64]) -> f64 {
        let mut jacobian = 1.0;
        for placements in self.placements.chunks(LANES) {
            let fractions = dispatch!(self.level, simd => {
                let logits = f64x8::from_fn(
                    simd,
                    #[inline(always)]
                    |i| placements.get(i).map_or(0.0, |placement| x[placement.knot]),
                );
                simd::logistic(logits).to_array()
            });
            for (placement, fraction) in placements.iter().zip(fractions) {
                let [low, high] = placement.interval(theta);
                theta[placement.knot] = low + fraction * (high - low);
                jacobian *= (high - low) * fraction * (1.0 - fraction);
            }
        }
        jacobian
    }

    /// The inverse of [`Self::place`].
    fn measure(&self, theta: &[f64], x: &mut [f64]) {
        for placement in &self.placements {
            let [low, high] = placement.interval(theta);
            let knot = theta[placement.knot];
            x[placement.knot] = ((knot - low) / (high - knot)).ln();
        }
    }

    #[inline(always)]
    pub fn ln_prior(&self, theta: &[f64]) -> f64 {
        self.curves.iter().map(|placed| placed.curve.ln_knot_prior(&theta[placed.knots.clone()])).sum()
    }

    /// Writes a draw from the prior to both `x` and `theta`.
    pub fn draw(&self, stream: &mut Stream, x: &mut [f64], theta: &mut [f64]) {
        for placed in &self.curves {
            placed.curve.draw_knots(stream, &mut theta[placed.knots.clone()]);
        }
        self.measure(theta, x);
    }

    /// Takes one knot of `x` out, puts it back anywhere in the band, and returns the log of the
    /// Hastings ratio. `theta` is scratch.
    ///
    /// The data pin a few knots and leave the others free in the gaps between them. Each way to
    /// share the free ones among the gaps is a mode of its own, since no knot can pass another.
    ///
    /// Half of the moves keep the first or the last knot in its own gap. Those two change no curve, and may lie
    /// wherever the curve is inside its prior. If it swings widely, that is in several narrow windows.
    pub fn relocate(&self, stream: &mut Stream, x: &mut [f64], theta: &mut [f64]) -> f64 {
        let before = self.place(x, theta);
        let placed = &self.curves[random::index(stream, self.curves.len())];
        let knots = &mut theta[placed.knots.clone()];
        let last = knots.len() - 1;
        let [start, end] = placed.curve.ends;
        let (knot, [low, high]) = match random::index(stream, 4) {
            0 => (0, [start, knots[1]]),
            1 => (last, [knots[last - 1], end]),
            _ => (random::index(stream, knots.len()), [start, end]),
        };
        knots[knot] = low + (high - low) * random::uniform(stream);
        knots.sort_by(f64::total_cmp);
        self.measure(theta, x);
        // The move is symmetric in θ.
        (before / self.place(x, theta)).ln()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fit::testing::{hypothesis, noise_alone};

    #[test]
    fn a_chain_of_relocations_samples_the_prior() {
        let hypothesis = hypothesis("two-splines", 5, 0, &noise_alone(crate::detector::YEAR));
        let knots = KnotLogits::of(&hypothesis.noise().as_curves().unwrap().placed(0));
        let ln_density = |x: &[f64; 10]| {
            let mut theta = [0.0; 10];
            knots.place(x, &mut theta).ln() + knots.ln_prior(&theta)
        };
        let mut stream = crate::base::testing::stream(1);
        let mut x = [0.0; 10];
        let mut theta = [0.0; 10];
        let mut chained = [0.0; 10];
        let mut drawn = [0.0; 10];
        let steps = 400_000;
        for _ in 0..steps {
            let mut trial = x;
            let hastings = knots.relocate(&mut stream, &mut trial, &mut theta);
            if random::accept(&mut stream, ln_density(&trial) - ln_density(&x) + hastings) {
                x = trial;
            }
            let mut fresh = [0.0; 10];
            knots.draw(&mut stream, &mut fresh, &mut theta);
            for i in 0..10 {
                chained[i] += x[i] * x[i] / f64::from(steps);
                drawn[i] += fresh[i] * fresh[i] / f64::from(steps);
            }
        }
        assert!((0..10).all(|i| (chained[i] / drawn[i] - 1.0).abs() < 0.04), "{chained:?} against {drawn:?}");
    }
}
