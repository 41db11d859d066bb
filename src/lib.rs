#![allow(dead_code, unused_imports)]
mod error;
mod lisa;
mod random;
mod simd;
mod spline;
#[cfg(test)]
mod testing;
mod sampler;
mod data;
mod model;
mod inference;
