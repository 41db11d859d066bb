//! The response of the six links to an isotropic, unpolarized background.

use std::f64::consts::TAU;
use std::num::NonZeroUsize;

use gauss_quad::GaussLegendre;
use nalgebra::{Matrix6, Vector3, Vector6};

use super::{Complex, LINKS, Link, PerLink, delay};

/// The antenna patterns of a link along `n` for a wave with the basis (u, v, k):
/// ξ₊ and ξ× over 2 (1 − k·n).
pub fn antenna_patterns([u, v, k]: &[Vector3<f64>; 3], n: &Vector3<f64>) -> [f64; 2] {
    let un = u.dot(n);
    let vn = v.dot(n);
    // Along the link both vanish; the ratio stays finite, and multiplies a difference that is zero.
    let denominator = 2.0 * (1.0 - k.dot(n)).max(1e-12);
    [(un * un - vn * vn) / denominator, 2.0 * un * vn / denominator]
}

/// The basis (u, v, k) of a wave from the direction with this polar cosine and longitude.
pub fn wave_basis(cos_theta: f64, longitude: f64) -> [Vector3<f64>; 3] {
    let sin_theta = (1.0 - cos_theta * cos_theta).sqrt();
    let (sin, cos) = longitude.sin_cos();
    [
        Vector3::new(sin, -cos, 0.0),
        Vector3::new(-cos_theta * cos, -cos_theta * sin, sin_theta),
        -Vector3::new(sin_theta * cos, sin_theta * sin, cos_theta),
    ]
}

/// R(f) for one shape of the constellation, at any frequency up to a highest one.
///
/// R/f² is smooth, so a Chebyshev interpolant through a few sky averages gives it to 1e-12.
pub struct LinkResponse {
    /// Each with its frequency and its barycentric weight.
    nodes: Vec<(f64, f64, Matrix6<Complex>)>,
}

impl LinkResponse {
    pub fn new(travel_times: PerLink<f64>, highest: f64) -> Self {
        let sky = SkyAverage::new(travel_times, highest);
        let count = 18 + 2 * (TAU * highest * travel_times[0]) as usize;
        let node = |i: usize| {
            let (sin, cos) = (0.5 * TAU * (i as f64 + 0.5) / count as f64).sin_cos();
            let f = 0.5 * highest * (1.0 + cos);
            (f, if i.is_multiple_of(2) { sin } else { -sin }, sky.response(f).unscale(f * f))
        };
        Self { nodes: (0..count).map(node).collect() }
    }

    pub fn at(&self, f: f64) -> Matrix6<Complex> {
        let mut sum = Matrix6::zeros();
        let mut total = 0.0;
        for (node, weight, value) in &self.nodes {
            let weight = weight / if f == *node { 1e-100 } else { f - node };
            sum += value.scale(weight);
            total += weight;
        }
        sum.scale(f * f / total)
    }
}

/// The sky average for one shape of the constellation. It depends on the travel times alone.
struct SkyAverage {
    directions: Vec<Direction>,
}

struct Direction {
    /// k·x of each spacecraft, in seconds.
    arrival: [f64; 3],
    /// L (1 − k·n): how much older the wave is that the light met at its emission, in seconds.
    lag: PerLink<f64>,
    /// For each polarization, the links' antenna patterns times the root of the weight.
    patterns: [Vector6<f64>; 2],
}

impl SkyAverage {
    /// A Gauss-Legendre rule that is fine enough up to the frequency `highest`.
    fn new(travel_times: PerLink<f64>, highest: f64) -> Self {
        let arm = |i, j| {
            let link = Link::new(i, j);
            0.5 * (travel_times[link.index()] + travel_times[link.reversed().index()])
        };
        let a = arm(0, 1);
        let b = arm(0, 2);
        let c = arm(1, 2);
        let along = (a * a + b * b - c * c) / (2.0 * a);
        let corners =
            [Vector3::zeros(), Vector3::new(a, 0.0, 0.0), Vector3::new(along, (b * b - along * along).sqrt(), 0.0)];
        // The constellation drifts in its own plane at v/c = 1e-4, which is why the two links of
        // an arm differ: L_ij − L_ji = 2 v·(x_i − x_j). Light left the emitter where it was then.
        let asymmetry = |i| travel_times[Link::new(i, 0).index()] - arm(0, i);
        let drift_x = asymmetry(1) / a;
        let drift = Vector3::new(drift_x, (asymmetry(2) - drift_x * along) / corners[2].y, 0.0);
        let axes = LINKS.map(|link| {
            let baseline = corners[link.receiver] - corners[link.emitter];
            (baseline + drift * travel_times[link.index()]).normalize()
        });

        // The triangle lies in the equator, so one hemisphere stands for both. A multiple of three
        // longitudes keeps the symmetry of equal arms.
        let rings = 6 + 3 * (TAU * highest * a / 6.0) as usize;
        let longitudes = 4 * rings;
        let rule = GaussLegendre::new(NonZeroUsize::new(2 * rings).expect("at least six rings"));
        let mut directions = Vec::new();
        for &(cos_theta, weight) in rule.as_node_weight_pairs().iter().filter(|node| node.0 > 0.0) {
            for step in 0..longitudes {
                let basis = wave_basis(cos_theta, TAU * (step as f64 + 0.5) / longitudes as f64);
                let patterns = axes.map(|n| antenna_patterns(&basis, &n));
                let scale = (weight / longitudes as f64).sqrt();
                directions.push(Direction {
                    arrival: corners.map(|x| basis[2].dot(&x)),
                    lag: std::array::from_fn(|l| travel_times[l] * (1.0 - basis[2].dot(&axes[l]))),
                    patterns: [0, 1].map(|p| Vector6::from_fn(|l, _| scale * patterns[l][p])),
                });
            }
        }
        Self { directions }
    }

    /// R(f) = (1/4π) ∫ d²k Σ_p G G†: the links' covariance per unit of strain spectral density.
    fn response(&self, f: f64) -> Matrix6<Complex> {
        let mut response = Matrix6::<Complex>::zeros();
        for Direction { arrival, lag, patterns: [plus, cross] } in &self.directions {
            let phase = arrival.map(|seconds| delay(f, seconds));
            let shift: PerLink<Complex> = std::array::from_fn(|l| phase[LINKS[l].receiver] * (delay(f, lag[l]) - 1.0));
            for l in 0..6 {
                for m in 0..=l {
                    let overlap = plus[l] * plus[m] + cross[l] * cross[m];
                    response[(l, m)] += shift[l] * shift[m].conj() * overlap;
                }
            }
        }
        Matrix6::from_fn(|l, m| if m <= l { response[(l, m)] } else { response[(m, l)].conj() })
    }
}
