//! The maximum of bᵀx − ½ xᵀA x where no |x_i| exceeds a bound, by the active-set method (Nocedal and Wright,
//! Numerical Optimization, section 16.5).

/// Each turn fixes or frees one variable. Only rounding could make it take more than this many for each.
const TURNS_PER_VARIABLE: usize = 4;

pub struct BoundedQuadratic {
    /// A, which is positive definite, by rows. And b.
    pub matrix: Vec<f64>,
    pub source: Vec<f64>,
    /// The last maximum.
    pub x: Vec<f64>,
    bound: f64,
    /// Scratch: the free variables, their equations, and their steps to the maximum.
    free: Vec<usize>,
    reduced: Vec<f64>,
    steps: Vec<f64>,
}

impl BoundedQuadratic {
    pub fn new(count: usize, bound: f64) -> Self {
        let square = vec![0.0; count * count];
        let zeros = vec![0.0; count];
        Self {
            matrix: square.clone(),
            source: zeros.clone(),
            x: zeros.clone(),
            bound,
            free: Vec::new(),
            reduced: square,
            steps: zeros,
        }
    }

    /// The derivative by x_i, at `x`.
    pub fn slope(&self, i: usize, x: &[f64]) -> f64 {
        self.source[i] - dot(&self.matrix[i * x.len()..], x)
    }

    /// By how much it is higher at its maximum than at `from`.
    pub fn gain(&self, from: &[f64]) -> f64 {
        (0..from.len()).map(|i| 0.5 * (self.x[i] - from[i]) * (self.slope(i, from) + self.slope(i, &self.x))).sum()
    }

    /// Moves `x` to the maximum without bounds, and cuts it to them. That is a good start.
    pub fn guess(&mut self) {
        self.x.fill(0.0);
        self.free.clear();
        self.free.extend(0..self.x.len());
        self.solve_for_the_free();
        self.x.iter_mut().zip(&self.steps).for_each(|(x, step)| *x = step.clamp(-self.bound, self.bound));
    }

    /// Finds the maximum, starting from the present `x`.
    pub fn maximise(&mut self) {
        let count = self.x.len();
        self.free.clear();
        self.free.extend((0..count).filter(|&i| self.x[i].abs() < self.bound));
        for _ in 0..TURNS_PER_VARIABLE * count {
            self.solve_for_the_free();
            if let Some(blocked) = self.advance() {
                self.free.remove(blocked);
                continue;
            }
            let inward_slope = |i: usize| -self.x[i].signum() * self.slope(i, &self.x);
            let fixed = (0..count).filter(|i| !self.free.contains(i)).map(|i| (inward_slope(i), i));
            match fixed.max_by(|a, b| a.0.total_cmp(&b.0)) {
                Some((slope, i)) if slope > 0.0 => self.free.push(i),
                _ => return,
            }
        }
    }

    /// Writes their `steps`, by Gaussian elimination from the last to the first.
    fn solve_for_the_free(&mut self) {
        let count = self.x.len();
        for (r, &i) in self.free.iter().enumerate() {
            self.steps[r] = self.slope(i, &self.x);
            let row = self.reduced[r * count..].iter_mut().zip(&self.free[..=r]);
            row.for_each(|(entry, &k)| *entry = self.matrix[i * count + k]);
        }
        for (r, &i) in self.free.iter().enumerate().rev() {
            let (above, row) = self.reduced.split_at_mut(r * count);
            // The pivot is kept as its inverse. Rounding may have left nothing of it.
            row[r] = row[r].max(f64::EPSILON * self.matrix[i * count + i]).recip();
            for (c, other) in above.chunks_exact_mut(count).enumerate().rev() {
                let factor = row[c] * row[r];
                other[..=c].iter_mut().zip(&*row).for_each(|(entry, below)| *entry -= factor * below);
                self.steps[c] -= factor * self.steps[r];
            }
        }
        for r in 0..self.free.len() {
            let row = &self.reduced[r * count..];
            self.steps[r] = (self.steps[r] - dot(&row[..r], &self.steps)) * row[r];
        }
    }

    /// Takes as much of those steps as the bounds allow. Returns the place in `free` of the variable that stops them.
    fn advance(&mut self) -> Option<usize> {
        let room = |(r, &i): (usize, &usize)| ((self.bound.copysign(self.steps[r]) - self.x[i]) / self.steps[r], r);
        let nearest =
            self.free.iter().enumerate().map(room).filter(|(share, _)| *share < 1.0).min_by(|a, b| a.0.total_cmp(&b.0));
        let share = nearest.map_or(1.0, |(share, _)| share);
        self.free.iter().zip(&self.steps).for_each(|(&i, step)| self.x[i] += share * step);
        let (_, r) = nearest?;
        self.x[self.free[r]] = self.bound.copysign(self.steps[r]);
        Some(r)
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::numerics::random;

    #[test]
    fn it_finds_what_a_search_along_each_axis_in_turn_finds() {
        let mut stream = crate::base::testing::stream(1);
        let mut bounded = BoundedQuadratic::new(6, 0.5);
        for round in 0..50 {
            let root = DMatrix::from_fn(6, 8, |_, _| random::normal(&mut stream));
            let matrix = &root * root.transpose();
            let source = DVector::from_fn(6, |_, _| 3.0 * random::normal(&mut stream));
            let mut plain = DVector::zeros(6);
            for i in (0..6).cycle().take(60_000) {
                plain[i] = (plain[i] + (source[i] - matrix.column(i).dot(&plain)) / matrix[(i, i)]).clamp(-0.5, 0.5);
            }
            bounded.matrix = matrix.as_slice().to_vec();
            bounded.source = source.as_slice().to_vec();
            if round % 2 == 0 {
                bounded.guess();
            }
            bounded.maximise();
            assert!((DVector::from_column_slice(&bounded.x) - &plain).amax() < 1e-8);
            assert!((bounded.gain(&[0.0; 6]) - plain.dot(&(source - 0.5 * matrix * &plain))).abs() < 1e-8);
        }
    }
}
