//! Looks for a peak that an annealing has passed by, with short climbs from far and wide.
//!
//! A peak in a remote corner of the prior has no weight while β is low, and by the time that it has, no walker is
//! near. A climb needs no weight: it only has to start on the right slope.

use std::cell::RefCell;

use argmin::core::{CostFunction, Executor};
use argmin::solver::neldermead::NelderMead;

use super::Guess;
use super::mixture::Gaussian;
use super::path::{Path, Walker};
use crate::random::{self, Stream};

/// On the paper's map the most remote peak is reached by one climb in ten, so this many miss it once in a thousand.
const CLIMBS: usize = 64;
/// They start this many times as widely as the guess.
const SPREAD: f64 = 3.0;
/// A climb ends when the log densities at the corners of its simplex scatter by less than this,
const FLAT: f64 = 4.0;
/// or after so many steps.
const MOST_STEPS: u64 = 100;
/// Stands for the log density outside the prior, since the simplex needs a number everywhere.
const ABYSS: f64 = -1e100;
/// The peak is given this share of the guess's width.
const NARROWING: f64 = 0.1;

/// A Gaussian about the highest place that the climbs reach, if that is clearly above the `best` walker so far.
/// They move only the [rugged](Guess::rugged) coordinates.
pub fn higher_peak(best: &Walker, guess: &Guess, path: &mut Path, stream: &mut Stream) -> Option<Gaussian> {
    let dimension = path.target.dimension();
    path.target.use_coordinates(1.0);
    let landscape = Landscape { path: RefCell::new(path), x: RefCell::new(best.x.clone()), axes: &guess.rugged };
    let widths: Vec<f64> = guess.rugged.iter().map(|&i| guess.width[i]).collect();
    let mut draw = |i: usize| guess.centre[i] + SPREAD * guess.width[i] * random::normal(stream);
    let starts = (0..CLIMBS).map(|_| guess.rugged.iter().map(|&i| draw(i)).collect());
    let tops = starts.filter_map(|start| landscape.climb(start, &widths));
    let (height, place) = tops.max_by(|a, b| a.0.total_cmp(&b.0))?;
    tracing::trace!(height, best = best.ln_density(1.0), "climbs");
    // The best of a sample lies below its own peak too, but by less than the dimension.
    if height < best.ln_density(1.0) + dimension as f64 {
        return None;
    }
    let mut centre = best.x[..dimension].to_vec();
    let mut width = guess.width.clone();
    for (&i, x) in guess.rugged.iter().zip(place) {
        centre[i] = x;
        width[i] *= NARROWING;
    }
    Some(Gaussian::independent(&centre, &width))
}

/// The log posterior along some `axes`, with the rest of `x` held.
struct Landscape<'a, 'b> {
    path: RefCell<&'a mut Path<'b>>,
    x: RefCell<Vec<f64>>,
    axes: &'a [usize],
}

impl Landscape<'_, '_> {
    fn height(&self, place: &[f64]) -> f64 {
        let mut path = self.path.borrow_mut();
        let mut x = self.x.borrow_mut();
        self.axes.iter().zip(place).for_each(|(&i, &value)| x[i] = value);
        path.state.calls += 1;
        let density = path.target.evaluate(&x);
        (density.ln_prior + density.ln_likelihood).max(ABYSS)
    }

    /// By the simplex method of Nelder and Mead, whose first `steps` are given. Returns the height and the place.
    fn climb(&self, start: Vec<f64>, steps: &[f64]) -> Option<(f64, Vec<f64>)> {
        let corner = |i: usize| {
            let mut corner = start.clone();
            corner[i] += steps[i];
            corner
        };
        let simplex = (0..steps.len()).map(corner).chain([start.clone()]).collect();
        let solver = NelderMead::new(simplex).with_sd_tolerance(FLAT).ok()?;
        let top = Executor::new(self, solver).configure(|state| state.max_iters(MOST_STEPS)).run().ok()?.state;
        Some((-top.best_cost, top.best_param?))
    }
}

impl CostFunction for &Landscape<'_, '_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, place: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        Ok(-self.height(place))
    }
}
