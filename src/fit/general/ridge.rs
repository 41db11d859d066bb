//! A move along a ridge of the backgrounds' posterior, however thin and bent that is.
//!
//! The probits φ are split into those that the data *pin*, given the others, and the *loose* rest. For given loose ones
//! a least-squares fit gives the pinned ones the mean m and the precision L Lᵀ. The move changes one loose probit, and
//! keeps Lᵀ(φ_pinned − m) as it was. Each fit starts from the nearest of some fixed anchors, so m and L depend on the
//! loose probits alone. The move can therefore be undone, and has the Jacobian |L| / |L′|. A poor fit only makes it less
//! likely to be accepted.
//!
//! Where a ridge folds back, or a parameter saturates, one split fails and another does not. So each move takes one of several.

use nalgebra::{DMatrix, DVector};

use crate::numerics::random::{self, Stream};

/// A probit is pinned if it has this precision, once the earlier ones are fitted too. That of its prior is 1.
const PINNED: f64 = 400.0;
/// The step of the numerical derivatives.
const STEP: f64 = 1e-6;
/// A fit ends with a step that promises less than this in ln L. It fails if that takes more tries,
const SMALL_GAIN: f64 = 10.0;
const MOST_TRIES: usize = 8;
/// or if a larger step promises less than this share of the misfit.
const HOPELESS: f64 = 0.01;
/// No step is longer than this in any probit. One that loses is tried again at that share of its length.
const LONGEST: f64 = 0.5;
const SHORTER: f64 = 0.3;
/// So many tries look for anchors. One counts if its sum of squares exceeds that of the peak by less than the second,
/// and if it lies at least the third from all others.
const TRIES_FOR_ANCHORS: usize = 1500;
const ON_THE_RIDGE: f64 = 100.0;
const SPACING: f64 = 0.3;
/// A move renews one of these shares of the loose probit's prior width.
const RENEWALS: [f64; 2] = [1.0, 0.4];

/// From φ to the residuals, whose squares sum to about −2 ln L.
pub type Residuals<'a> = &'a mut dyn FnMut(&[f64]) -> DVector<f64>;

pub struct Ridge {
    splits: Vec<Split>,
    /// Places all along it, the peak first. The others are found for the first move.
    anchors: Vec<DVector<f64>>,
    is_charted: bool,
}

/// By their places in φ.
struct Split {
    pinned: Vec<usize>,
    loose: Vec<usize>,
}

struct Fit {
    mean: DVector<f64>,
    factor: DMatrix<f64>,
    /// The sum of squares that is left.
    squares: f64,
}

impl Ridge {
    /// Through the `peak`, where φ has this `precision`. Only the probits at `places` move. There is no ridge if all
    /// of them are pinned, or all are loose.
    pub fn through(peak: &DVector<f64>, precision: &DMatrix<f64>, places: &[usize]) -> Option<Self> {
        let first = Some(Split::new(precision, places, None))
            .filter(|split| !split.pinned.is_empty() && !split.loose.is_empty())?;
        let others = first.pinned.iter().map(|&i| Split::new(precision, places, Some(i)));
        let mut splits: Vec<Split> = others.filter(|other| other.pinned.len() == first.pinned.len()).collect();
        splits.push(first);
        Some(Self { splits, anchors: vec![peak.clone()], is_charted: false })
    }

    /// Moves `probits`, and returns the log of the Hastings ratio. There is none if a fit fails.
    pub fn slide(&mut self, probits: &mut [f64], residuals: Residuals, stream: &mut Stream) -> Option<f64> {
        if !self.is_charted {
            self.chart(residuals);
        }
        let split = &self.splits[random::index(stream, self.splits.len())];
        let before = DVector::from_column_slice(probits);
        let hastings = split.renew(probits, stream);
        let there = split.fit(probits, split.nearest(&self.anchors, probits).1, residuals)?;
        let here = split.fit(before.as_slice(), split.nearest(&self.anchors, before.as_slice()).1, residuals)?;
        let offset = here.factor.tr_mul(&(before.select_rows(&split.pinned) - &here.mean));
        split.pin(probits, &(there.factor.tr_solve_lower_triangular(&offset)? + &there.mean));
        Some(hastings + here.factor.diagonal().component_div(&there.factor.diagonal()).product().ln())
    }

    /// Walks outward from the peak, and keeps the fits that are about as good. The walk is the same each time.
    fn chart(&mut self, residuals: Residuals) {
        self.is_charted = true;
        let stream = &mut random::stream(0, "ridge", &[]);
        let at_peak = residuals(self.anchors[0].as_slice()).norm_squared() + self.anchors[0].norm_squared();
        for _ in 0..TRIES_FOR_ANCHORS {
            let split = &self.splits[random::index(stream, self.splits.len())];
            let mut probits = self.anchors[random::index(stream, self.anchors.len())].clone();
            split.renew(probits.as_mut_slice(), stream);
            let (distance, nearest) = split.nearest(&self.anchors, probits.as_slice());
            let fit = (distance > SPACING).then(|| split.fit(probits.as_slice(), nearest, residuals)).flatten();
            if let Some(fit) = fit.filter(|fit| fit.squares < at_peak + ON_THE_RIDGE) {
                split.pin(probits.as_mut_slice(), &fit.mean);
                self.anchors.push(probits);
            }
        }
        tracing::trace!(splits = self.splits.len(), anchors = self.anchors.len(), "ridge");
    }
}

impl Split {
    /// By Cholesky's factorisation with the largest pivot first. The probit that is `barred` stays loose.
    fn new(precision: &DMatrix<f64>, places: &[usize], barred: Option<usize>) -> Self {
        let mut left = precision.clone();
        let mut pinned = Vec::new();
        loop {
            let pivots = places.iter().filter(|&&i| Some(i) != barred).map(|&i| (left[(i, i)], i));
            let Some((pivot, i)) = pivots.filter(|pivot| pivot.0 > PINNED).max_by(|a, b| a.0.total_cmp(&b.0)) else {
                return Self { loose: places.iter().copied().filter(|i| !pinned.contains(i)).collect(), pinned };
            };
            pinned.push(i);
            left -= left.column(i) * left.row(i) / pivot;
            left[(i, i)] = 0.0;
        }
    }

    fn pin(&self, probits: &mut [f64], values: &DVector<f64>) {
        self.pinned.iter().zip(values).for_each(|(&i, &probit)| probits[i] = probit);
    }

    /// Changes one loose probit, by a step that leaves its standard normal prior as it is. Returns the log of the Hastings ratio.
    fn renew(&self, probits: &mut [f64], stream: &mut Stream) -> f64 {
        let probit = &mut probits[self.loose[random::index(stream, self.loose.len())]];
        let before = *probit;
        let renewal = RENEWALS[random::index(stream, RENEWALS.len())];
        *probit = (1.0 - renewal * renewal).sqrt() * before + renewal * random::normal(stream);
        0.5 * (probit.powi(2) - before * before)
    }

    /// Of `anchors`, in the loose probits, with its distance.
    fn nearest<'a>(&self, anchors: &'a [DVector<f64>], probits: &[f64]) -> (f64, &'a DVector<f64>) {
        let square = |anchor: &DVector<f64>| self.loose.iter().map(|&i| (anchor[i] - probits[i]).powi(2)).sum::<f64>();
        let squares = anchors.iter().map(|anchor| (square(anchor), anchor));
        let (square, anchor) = squares.min_by(|a, b| a.0.total_cmp(&b.0)).expect("the peak is one");
        (square.sqrt(), anchor)
    }

    /// For the loose ones of `probits`, from the pinned ones of `anchor`, by the method of Gauss and Newton.
    fn fit(&self, probits: &[f64], anchor: &DVector<f64>, residuals: Residuals) -> Option<Fit> {
        let count = self.pinned.len();
        let mut probits = probits.to_vec();
        let mut mean = anchor.select_rows(&self.pinned);
        let mut step = DVector::zeros(count);
        let mut least = f64::INFINITY;
        for _ in 0..MOST_TRIES {
            let trial = &mean + &step;
            self.pin(&mut probits, &trial);
            let here = residuals(&probits);
            let squares = here.norm_squared() + trial.norm_squared();
            if squares >= least || squares.is_nan() {
                step *= SHORTER;
                continue;
            }
            least = squares;
            mean = trial;
            let mut jacobian = DMatrix::zeros(here.len(), count);
            for (k, &i) in self.pinned.iter().enumerate() {
                probits[i] += STEP;
                jacobian.set_column(k, &((residuals(&probits) - &here) / STEP));
                probits[i] = mean[k];
            }
            let precision = (jacobian.tr_mul(&jacobian) + DMatrix::identity(count, count)).cholesky()?;
            let gradient = -jacobian.tr_mul(&here) - &mean;
            step = precision.solve(&gradient);
            let gain = 0.5 * gradient.dot(&step);
            if gain < SMALL_GAIN {
                return Some(Fit { mean: mean + step, factor: precision.unpack(), squares: squares - 2.0 * gain });
            }
            if 2.0 * gain < HOPELESS * squares {
                return None;
            }
            step /= (step.amax() / LONGEST).max(1.0);
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With r = 100 e^φ₁ (φ₀ − sin φ₁), φ₀ follows a sine, and the ridge is e^−φ₁ wide. That shifts the mean of φ₁ below 0.
    #[test]
    fn a_chain_of_slides_samples_a_bent_ridge_of_changing_width() {
        let residual = |x: &[f64]| 100.0 * x[1].exp() * (x[0] - x[1].sin());
        let ln_posterior = |x: &[f64]| -0.5 * (residual(x).powi(2) + x[0] * x[0] + x[1] * x[1]);
        let mut ridge = Ridge::through(
            &DVector::zeros(2),
            &DMatrix::from_row_slice(2, 2, &[10_001.0, -9e3, -9e3, 8101.0]),
            &[0, 1],
        )
        .unwrap();
        let mut stream = crate::base::testing::stream(1);
        let mut x = [0.0; 2];
        let mut sum = 0.0;
        for _ in 0..40_000 {
            let mut trial = x;
            let hastings = ridge.slide(&mut trial, &mut |x| DVector::repeat(1, residual(x)), &mut stream);
            if hastings
                .is_some_and(|hastings| random::accept(&mut stream, ln_posterior(&trial) - ln_posterior(&x) + hastings))
            {
                x = trial;
            }
            sum += x[1];
        }
        let marginal = |y: f64| {
            let variance = 1.0 + 1e-4 * (-2.0 * y).exp();
            (-y - 0.5 * (y * y + y.sin().powi(2) / variance + variance.ln())).exp()
        };
        let grid = || (-800..800).map(|i| 0.01 * f64::from(i));
        let exact = grid().map(|y| y * marginal(y)).sum::<f64>() / grid().map(marginal).sum::<f64>();
        assert!((sum / 40_000.0 - exact).abs() < 0.08, "{} against {exact}", sum / 40_000.0);
    }
}
