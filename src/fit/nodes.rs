//! Jumps of the nodes of a free-form spectrum.
//!
//! The data ask for a few bends, and any node can make each of them. The spare nodes lie on a straight stretch, or where
//! the data say nothing. Each such arrangement is a mode. These moves lead from one to another, and keep most of the curve.

use std::f64::consts::TAU;

use crate::model::{Hypothesis, Nodes};
use crate::numerics::random::{self, Stream};
use crate::numerics::statistics::exact_normal_quantile;
use crate::sampler::OwnMoves;

/// A new node lies off the curve by one of these standard deviations in ln Ω, or anywhere in the prior.
const OFFSETS: [f64; 3] = [0.1, 0.5, 2.5];

/// A nudge has this size in ln Ω, or is up to that factor smaller. In ln f it is smaller by the third.
const LARGEST_NUDGE: f64 = 5.0;
const NUDGES: f64 = 100.0;
const USUAL_SLOPE: f64 = 5.0;
/// A node that hops to the side of another lands about this far from it in ln f.
const BESIDE: f64 = 0.4;

/// ln f and ln Ω.
type Point = [f64; 2];

struct Curve {
    /// From one end of the band to the other.
    points: Vec<Point>,
    /// The prior on ln Ω.
    heights: [f64; 2],
}

/// Those of `hypothesis`, whose noise has these `others`.
pub fn moves(hypothesis: &Hypothesis, others: OwnMoves) -> OwnMoves {
    if hypothesis.nodes.iter().any(|nodes| !nodes.places.is_empty()) { OwnMoves::Throughout } else { others }
}

/// Moves the nodes among the probits at the start of `x`, and returns the log of the Hastings ratio.
pub fn jump(hypothesis: &Hypothesis, x: &mut [f64], stream: &mut Stream) -> f64 {
    change(hypothesis, x, stream, |curve, node, stream| match random::index(stream, 3) {
        0 => curve.relocate(node, stream),
        1 => curve.stretch(node, stream),
        _ => curve.nudge(random::index(stream, curve.points.len()), stream),
    })
}

/// Changes the `probits` to the start of a climb, with one node moved to where it may make a further bend.
pub fn hop(hypothesis: &Hypothesis, probits: &mut [f64], stream: &mut Stream) {
    change(hypothesis, probits, stream, |curve, node, stream| {
        let beside = curve.points[1 + random::index(stream, curve.points.len() - 2)][0];
        let is_near = random::uniform(stream) < 0.5;
        let ln_f = if is_near { beside + BESIDE * random::normal(stream) } else { anywhere(curve.ends(), stream) };
        let new = [ln_f, curve.at(ln_f)];
        curve.points.remove(node);
        curve.points.insert(curve.next_after(ln_f), new);
        if curve.points.is_sorted_by_key(|point| point[0]) { 0.0 } else { f64::NEG_INFINITY }
    });
}

/// Has one curve moved at one of its inner nodes. That gives the log of the Hastings ratio in θ, and this in the probits.
/// They stay as they are where it is −∞.
fn change(
    hypothesis: &Hypothesis,
    x: &mut [f64],
    stream: &mut Stream,
    moved: impl FnOnce(&mut Curve, usize, &mut Stream) -> f64,
) -> f64 {
    let Nodes { heights, places } = hypothesis.nodes[random::index(stream, hypothesis.nodes.len())].clone();
    if places.is_empty() {
        return f64::NEG_INFINITY;
    }
    let mut theta = hypothesis.at_probits(x);
    let [low, high] = hypothesis.ranges[places.start];
    let ln_f = [low].into_iter().chain(theta[places.clone()].iter().copied()).chain([high]);
    let points = ln_f.zip(&theta[heights.clone()]).map(|(ln_f, &ln_omega)| [ln_f, ln_omega]).collect();
    let mut curve = Curve { points, heights: hypothesis.ranges[heights.start] };
    let hastings = moved(&mut curve, 1 + random::index(stream, places.len()), stream);

    theta[heights.clone()].iter_mut().zip(&curve.points).for_each(|(theta, point)| *theta = point[1]);
    theta[places.clone()].iter_mut().zip(&curve.points[1..]).for_each(|(theta, point)| *theta = point[0]);
    hypothesis.disorder(&mut theta);
    let own = heights.start..places.end;
    let share = |i: usize| (theta[i] - hypothesis.ranges[i][0]) / (hypothesis.ranges[i][1] - hypothesis.ranges[i][0]);
    if !(hastings.is_finite() && own.clone().all(|i| 0.0 < share(i) && share(i) < 1.0)) {
        return f64::NEG_INFINITY;
    }
    // The prior is flat in θ, so the Jacobian to the probits undoes their normal prior.
    let mut ln_jacobian = 0.0;
    for i in own {
        let probit = exact_normal_quantile(share(i));
        ln_jacobian += 0.5 * (probit * probit - x[i] * x[i]);
        x[i] = probit;
    }
    hastings + ln_jacobian
}

impl Curve {
    /// Takes this `node` away, and puts a new one anywhere in the band.
    fn relocate(&mut self, node: usize, stream: &mut Stream) -> f64 {
        let old = self.points.remove(node);
        let ln_f = anywhere(self.ends(), stream);
        let new = match OFFSETS.get(random::index(stream, OFFSETS.len() + 1)) {
            Some(offset) => [ln_f, self.at(ln_f) + offset * random::normal(stream)],
            None => [ln_f, anywhere(self.heights, stream)],
        };
        let hastings = (self.density_of_new(old) / self.density_of_new(new)).ln();
        self.points.insert(self.next_after(ln_f), new);
        hastings
    }

    /// Moves this `node` along the segment on one side of it. On the other side, half of the time, the next node takes any height.
    fn stretch(&mut self, node: usize, stream: &mut Stream) -> f64 {
        let [anchor, other] = if random::uniform(stream) < 0.5 { [node - 1, node + 1] } else { [node + 1, node - 1] };
        let old = self.points[node];
        let [x, y] = self.points[anchor];
        let ln_f = anywhere([x, self.points[other][0]], stream);
        let stretching = (ln_f - x) / (old[0] - x);
        self.points[node] = [ln_f, y + stretching * (old[1] - y)];
        if random::uniform(stream) < 0.5 {
            self.points[other][1] = anywhere(self.heights, stream);
        }
        stretching.ln()
    }

    /// Moves this `node` a little, and an end of the curve only up or down.
    fn nudge(&mut self, node: usize, stream: &mut Stream) -> f64 {
        let size = LARGEST_NUDGE * NUDGES.powf(-random::uniform(stream));
        self.points[node][1] += size * random::normal(stream);
        if node == 0 || node + 1 == self.points.len() {
            return 0.0;
        }
        self.points[node][0] += size / USUAL_SLOPE * random::normal(stream);
        if self.points.is_sorted_by_key(|point| point[0]) { 0.0 } else { f64::NEG_INFINITY }
    }

    fn ends(&self) -> [f64; 2] {
        [self.points[0][0], self.points[self.points.len() - 1][0]]
    }

    fn next_after(&self, ln_f: f64) -> usize {
        self.points.partition_point(|point| point[0] <= ln_f).clamp(1, self.points.len() - 1)
    }

    fn at(&self, ln_f: f64) -> f64 {
        let next = self.next_after(ln_f);
        let [left, right] = [self.points[next - 1], self.points[next]];
        left[1] + (right[1] - left[1]) * (ln_f - left[0]) / (right[0] - left[0])
    }

    /// That of the height of a new node, up to a constant factor.
    fn density_of_new(&self, [ln_f, ln_omega]: Point) -> f64 {
        let miss = ln_omega - self.at(ln_f);
        let normal = |offset: f64| (-0.5 * (miss / offset).powi(2)).exp() / (offset * TAU.sqrt());
        OFFSETS.into_iter().map(normal).sum::<f64>() + 1.0 / (self.heights[1] - self.heights[0])
    }
}

fn anywhere([from, to]: [f64; 2], stream: &mut Stream) -> f64 {
    from + (to - from) * random::uniform(stream)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::noise::Kind;
    use crate::model::{Background, BinCentres, FreeForm, NoiseSettings, Part, SIGNAL};
    use crate::numerics::statistics::uniformity;

    /// With no likelihood, the probits must stay standard normal, and the nodes must keep moving.
    #[test]
    fn jumps_leave_the_prior_as_it_is() {
        let band = [1e-4, 5e-2];
        let signal = Background::single(SIGNAL, Part::free_form(FreeForm::across(band).with_nodes(5)));
        let bins = BinCentres { hertz: vec![1e-3, 2e-3], times: vec![1.0], band, duration: 2.0 };
        let hypothesis =
            Hypothesis::new(&[signal], NoiseSettings::of(Kind::named("known-shape").unwrap()).model(&bins));
        let stream = &mut crate::base::testing::stream(1);
        let ln_prior = |x: &[f64]| -0.5 * x.iter().map(|x| x * x).sum::<f64>();
        let mut x = vec![0.0; 8];
        let mut draws = Vec::new();
        for step in 1..=600_000 {
            let mut trial = x.clone();
            let hastings = jump(&hypothesis, &mut trial, stream);
            if random::accept(stream, hastings + ln_prior(&trial) - ln_prior(&x)) {
                x = trial;
            }
            draws.extend((step % 200 == 0).then(|| x.clone()));
        }
        for i in 0..8 {
            let shares: Vec<f64> = draws.iter().map(|x| crate::model::uniform(x[i], [0.0, 1.0])).collect();
            assert!(uniformity(&shares) > 1e-3, "coordinate {i}");
        }
    }
}
