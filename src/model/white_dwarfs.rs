//! Extragalactic white dwarfs, the loudest isotropic foreground.

use std::sync::Arc;

use super::{Conventions, Frequencies, Origin, Parameter, Part, Scale, Template, Unit};
use crate::numerics::simd::{self, Level, dispatch, softplus};

/// Where its shape is free by default, the slope and the break lie within this factor of their values. That holds the
/// 2/3 of inspirals, and the breaks of 7 to 10 mHz that Boileau et al. (arXiv 2506.18390) find for other populations.
pub const FREE_SHAPE: f64 = 1.5;

/// The constants of the fit: A, the slope, the break in Hz, the two powers of the bend, and B in Hz⁻³.
const AMPLITUDE: f64 = 1.72e-11;
const SLOPE: f64 = 0.741;
const BREAK: f64 = 7.2e-3;
const SHARPNESS: f64 = 4.15;
const BEND: f64 = -0.255;
const CUTOFF: f64 = 1.54e4;
/// A is uncertain by about this factor.
const UNCERTAINTY: f64 = 5.0;

/// With the default prior on its amplitude, and the nominal shape.
pub fn nominal(conventions: Conventions) -> Part {
    let omega0 = AMPLITUDE * ln_broken_law(conventions.pivot.ln() - BREAK.ln(), SLOPE).exp();
    let amplitude = Parameter { value: omega0, ..Parameter::omega0() }.free(omega0 / UNCERTAINTY, omega0 * UNCERTAINTY);
    Part { amplitude, ..Part::new(Arc::new(WhiteDwarfs), Origin::BuiltIn) }
}

/// The fit of Hofman and Nelemans (arXiv 2407.10642): Ω = A xⁿ (1 + x^4.15)^−0.255 exp(−B f³), with x = f / f_break.
///
/// Its `omega0` is Ω at the pivot without the last factor, which is 0.9995 at the default pivot.
struct WhiteDwarfs;

fn ln_broken_law(ln_x: f64, n: f64) -> f64 {
    n * ln_x + BEND * (SHARPNESS * ln_x).exp().ln_1p()
}

impl Template for WhiteDwarfs {
    fn parameters(&self) -> Vec<Parameter> {
        vec![
            Parameter::new("n", Scale::Linear, SLOPE),
            Parameter::new("f_break", Scale::Log, BREAK).within(1e-6, 10.0).unit(Unit::Hertz).label("f_{break}"),
        ]
    }

    fn ln_shape(&self, values: &[f64], frequencies: &Frequencies, out: &mut [f64]) {
        let n = values[0];
        let ln_break = values[1].ln();
        let at_pivot = ln_broken_law(frequencies.ln_pivot() - ln_break, n);
        dispatch!(Level::new(), simd => simd::map(simd, frequencies.ln_hertz(), out, #[inline(always)] |ln_f| {
            let ln_x = ln_f - ln_break;
            ln_x * n + softplus(ln_x * SHARPNESS) * BEND - simd::exp(ln_f * 3.0) * CUTOFF - at_pivot
        }));
    }
}
