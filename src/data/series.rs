//! Evenly sampled X, Y, Z.

use std::ops::Range;

/// X, Y and Z, of equal length, in fractional frequency. NaN marks a gap.
pub type Channels = [Vec<f64>; 3];

#[derive(Clone, Debug)]
pub struct Series {
    /// The time of the first sample, in seconds.
    pub start: f64,
    /// Between samples, in seconds.
    pub sampling: f64,
    pub channels: Channels,
}

impl Series {
    pub fn samples(&self) -> usize {
        self.channels[0].len()
    }

    /// The runs of samples where any channel is missing.
    pub fn gaps(&self) -> Vec<Range<usize>> {
        let mut gaps: Vec<Range<usize>> = Vec::new();
        for i in (0..self.samples()).filter(|&i| self.channels.iter().any(|channel| channel[i].is_nan())) {
            match gaps.last_mut() {
                Some(gap) if gap.end == i => gap.end += 1,
                _ => gaps.push(i..i + 1),
            }
        }
        gaps
    }
}
