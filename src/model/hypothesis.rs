//! What is fitted to the data.

use std::ops::Range;
use std::sync::Arc;

use super::{NoiseCurve, Parameter, Prior, Template};
use crate::random::{self, Stream};

/// A background with a prior on each parameter.
#[derive(Clone)]
pub struct Background {
    /// Its section in the job file, such as "signal".
    pub name: &'static str,
    pub template: Arc<dyn Template>,
    /// The amplitude, then the template's parameters, each with the job's prior.
    pub parameters: Vec<Parameter>,
}

impl Background {
    /// The free parameters, with the range of each on the scale where its prior is flat.
    pub fn free(&self) -> impl Iterator<Item = (&Parameter, [f64; 2])> {
        self.parameters.iter().filter_map(|parameter| match parameter.prior {
            Prior::Range(range) => Some((parameter, range.map(|end| parameter.scale.flatten(end)))),
            Prior::Fixed(_) => None,
        })
    }

    /// Writes the `values` of the template's parameters and returns the log amplitude, taking the
    /// free ones from `flat`.
    #[inline]
    pub fn unpack<'a>(&self, flat: &mut impl Iterator<Item = &'a f64>, values: &mut Vec<f64>) -> f64 {
        let mut next = || *flat.next().expect("one value for each free parameter");
        let ln_amplitude = match self.parameters[0].prior {
            Prior::Fixed(amplitude) => amplitude.ln(),
            Prior::Range(_) => next(),
        };
        values.clear();
        values.extend(self.parameters[1..].iter().map(|parameter| match parameter.prior {
            Prior::Fixed(value) => value,
            Prior::Range(_) => parameter.scale.restore(next()),
        }));
        ln_amplitude
    }
}

/// A sum of backgrounds and noise curves.
///
/// Its parameter vector θ holds the backgrounds' free parameters (on the scales where their priors
/// are flat), then the knots of every curve, then the amplitudes of every curve.
#[derive(Clone)]
pub struct Hypothesis {
    pub backgrounds: Vec<Background>,
    pub curves: Vec<Placed>,
    /// The prior range of each free parameter of the backgrounds.
    pub sky: Vec<[f64; 2]>,
    /// All amplitudes within θ, which they end.
    pub amplitudes: Range<usize>,
}

/// A noise curve, and the place of its parameters in θ.
#[derive(Clone, Debug)]
pub struct Placed {
    pub curve: NoiseCurve,
    pub knots: Range<usize>,
    pub amplitudes: Range<usize>,
}

impl Hypothesis {
    pub fn new(backgrounds: Vec<Background>, curves: Vec<NoiseCurve>) -> Self {
        let sky: Vec<_> = backgrounds.iter().flat_map(Background::free).map(|free| free.1).collect();
        let first_amplitude = sky.len() + curves.iter().map(|curve| curve.knots).sum::<usize>();
        let mut knots = 0..sky.len();
        let mut amplitudes = 0..first_amplitude;
        let place = |curve: NoiseCurve| {
            knots = knots.end..knots.end + curve.knots;
            amplitudes = amplitudes.end..amplitudes.end + curve.amplitudes();
            Placed { curve, knots: knots.clone(), amplitudes: amplitudes.clone() }
        };
        let curves = curves.into_iter().map(place).collect();
        Self { backgrounds, curves, sky, amplitudes: first_amplitude..amplitudes.end }
    }

    pub fn dimension(&self) -> usize {
        self.amplitudes.end
    }

    /// The test masses' curve, if it is a spline beside that of the readout.
    pub fn second_spline(&self) -> Option<&Placed> {
        self.curves.get(1).filter(|placed| placed.curve.knots > 0)
    }

    /// Each free parameter of the backgrounds, in the order of θ, with the name of its background.
    pub fn sky_parameters(&self) -> impl Iterator<Item = (&'static str, &Parameter)> {
        self.backgrounds.iter().flat_map(|background| background.free().map(|free| (background.name, free.0)))
    }

    /// A θ from the prior.
    pub fn draw(&self, stream: &mut Stream) -> Vec<f64> {
        let mut theta: Vec<f64> =
            self.sky.iter().map(|[low, high]| low + (high - low) * random::uniform(stream)).collect();
        theta.resize(self.dimension(), 0.0);
        for Placed { curve, knots, amplitudes } in &self.curves {
            curve.draw_knots(stream, &mut theta[knots.clone()]);
            for (i, centre) in amplitudes.clone().zip(curve.centres_at(&theta[knots.clone()])) {
                theta[i] = centre + curve.model.ln_range * (2.0 * random::uniform(stream) - 1.0);
            }
        }
        theta
    }
}
