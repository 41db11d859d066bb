//! Mathematics that knows no physics.

pub mod bounded;
pub mod chains;
pub mod contour;
pub mod random;
pub mod simd;
pub mod simplex;
pub mod spline;
pub mod statistics;
pub mod truncated;
