//! What is fitted to the data.

use std::sync::Arc;

use super::{NoiseModel, NoiseSpectra, Parameter, Prior, Scale, Template};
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
            Prior::Range(_) if self.parameters[0].scale == Scale::Log => next(),
            Prior::Range(_) => next().ln(),
        };
        values.clear();
        values.extend(self.parameters[1..].iter().map(|parameter| match parameter.prior {
            Prior::Fixed(value) => value,
            Prior::Range(_) => parameter.scale.restore(next()),
        }));
        ln_amplitude
    }
}

/// A sum of backgrounds and a noise model.
///
/// Its parameter vector θ holds the backgrounds' free parameters (on the scales where their priors
/// are flat), then those of the noise.
#[derive(Clone)]
pub struct Hypothesis {
    pub backgrounds: Vec<Background>,
    /// The prior range of each free parameter of the backgrounds.
    pub sky: Vec<[f64; 2]>,
    pub noise: Arc<dyn NoiseModel>,
}

/// The two hypotheses of a Bayes factor. Both have the foregrounds.
#[derive(Clone)]
pub struct Hypotheses {
    /// H0.
    pub noise_only: Hypothesis,
    /// H1.
    pub with_signal: Hypothesis,
}

impl Hypothesis {
    pub fn new(backgrounds: Vec<Background>, noise: Arc<dyn NoiseModel>) -> Self {
        let sky = backgrounds.iter().flat_map(Background::free).map(|(_, range)| range).collect();
        Self { backgrounds, sky, noise }
    }

    pub fn dimension(&self) -> usize {
        self.sky.len() + self.noise.dimension()
    }

    /// The signal, if some of its shape is free and it is no power law. It may then hide in a small part of its prior.
    pub fn signal_with_free_shape(&self) -> Option<&Background> {
        self.backgrounds.first().filter(|background| {
            let shape = &background.parameters[1..];
            let values: Vec<f64> = shape.iter().map(|parameter| parameter.value).collect();
            let is_free = shape.iter().any(|parameter| matches!(parameter.prior, Prior::Range(_)));
            background.name == "signal" && is_free && background.template.slope(&values).is_none()
        })
    }

    /// The spectrum of each component of the noise, which has this many `bins`.
    pub fn noise_spectra(&self, theta: &[f64], bins: usize) -> NoiseSpectra {
        let mut spectra = NoiseSpectra::new(&*self.noise, bins);
        self.noise.spectra(&theta[self.sky.len()..], &mut spectra);
        spectra
    }

    /// Each free parameter of the backgrounds, in the order of θ, with the name of its background.
    pub fn sky_parameters(&self) -> impl Iterator<Item = (&'static str, &Parameter)> {
        self.backgrounds.iter().flat_map(|background| background.free().map(|free| (background.name, free.0)))
    }

    /// A θ from the prior, for a noise that has this many `bins`.
    pub fn draw(&self, bins: usize, stream: &mut Stream) -> Vec<f64> {
        loop {
            let mut theta: Vec<f64> =
                self.sky.iter().map(|[low, high]| low + (high - low) * random::uniform(stream)).collect();
            theta.extend(self.noise.draw(stream));
            if self.noise_spectra(&theta, bins).is_in_prior() {
                return theta;
            }
        }
    }
}
