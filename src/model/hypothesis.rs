//! A [model](super::Model) in the bins of one data set, as a function of a parameter vector θ.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use super::noise::{Block, ln_standard_normal};
use super::ordering::{disorder, order};
use super::{
    Background, Free, Frequencies, GALAXY, NoiseModel, NoiseSpectra, Part, PlacedPart, Scale, WHITE_DWARFS, uniform,
};
use crate::detector::{Component, MAP_ERRORS};
use crate::numerics::random::{self, Stream};

/// θ holds the free parameters of the backgrounds, on the scales where their priors are flat; then those of the
/// noise; and then the standard normal errors ε of a map that is uncertain.
#[derive(Clone)]
pub struct Hypothesis {
    /// Of all backgrounds.
    pub parts: Vec<PlacedPart>,
    /// Their free parameters in the order of θ, and the range of each there.
    pub free: Vec<Free>,
    pub ranges: Vec<[f64; 2]>,
    /// Of each free-form part.
    pub nodes: Vec<Nodes>,
    backgrounds: Arc<[Background]>,
    noise: Arc<dyn NoiseModel>,
    noise_dimension: usize,
}

/// Where θ has ln Ω at each node of a free form, and ln f of each node between the ends.
#[derive(Clone)]
pub struct Nodes {
    pub heights: Range<usize>,
    pub places: Range<usize>,
}

impl Hypothesis {
    pub fn new(backgrounds: &[Background], noise: Arc<dyn NoiseModel>) -> Self {
        let mut free = Vec::new();
        let parts: Vec<PlacedPart> =
            backgrounds.iter().flat_map(|background| PlacedPart::all_of(background, &mut free)).collect();
        let ranges = free.iter().filter_map(|free| free.parameter.flat_range()).collect();
        let nodes_of = |placed: &PlacedPart| {
            let count = placed.part.as_free_form()?.nodes;
            let first = placed.free_shape()[0];
            Some(Nodes { heights: first..first + count, places: first + count..first + 2 * count - 2 })
        };
        let nodes = parts.iter().filter_map(nodes_of).collect();
        Self { parts, free, ranges, nodes, backgrounds: backgrounds.into(), noise_dimension: noise.dimension(), noise }
    }

    /// The hypotheses that it is the mean of: itself, or one for each number of nodes that is averaged over.
    pub fn variants(&self) -> Vec<Self> {
        let Some(form) = self.averaged_part().and_then(|placed| placed.part.as_free_form()) else {
            return vec![self.clone()];
        };
        let variant = |nodes: usize| {
            let mut backgrounds = self.backgrounds.to_vec();
            let parts = backgrounds.iter_mut().flat_map(|background| &mut background.parts);
            for part in parts.filter(|part| part.is_averaged()) {
                let Part { template, origin, shape, .. } = Part::free_form(form.with_nodes(nodes));
                *part = Part { template, origin, shape, ..part.clone() };
            }
            Self::new(&backgrounds, Arc::clone(&self.noise))
        };
        (2..=form.nodes).map(variant).collect()
    }

    /// A job has at most one in each model.
    pub fn averaged_part(&self) -> Option<&PlacedPart> {
        self.parts.iter().find(|placed| placed.part.is_averaged())
    }

    /// Its own θ for the `theta` of one of its [variants](Self::variants). Both give the same covariance.
    pub fn theta_of_variant(&self, mut theta: Vec<f64>) -> Vec<f64> {
        let Some((placed, form)) = self.averaged_part().and_then(|placed| Some((placed, placed.part.as_free_form()?)))
        else {
            return theta;
        };
        let first = placed.free_shape()[0];
        let own = first..first + placed.part.shape.len() + theta.len() - self.dimension();
        let padded = form.padded(&theta[own.clone()]);
        theta.splice(own, padded);
        theta
    }

    pub fn noise(&self) -> &dyn NoiseModel {
        &*self.noise
    }

    pub fn with_noise(&self, noise: Arc<dyn NoiseModel>) -> Self {
        Self { noise_dimension: noise.dimension(), noise, ..self.clone() }
    }

    pub fn dimension(&self) -> usize {
        self.map_errors().end
    }

    /// The place of the noise's parameters in θ.
    pub fn noise_parameters(&self) -> Range<usize> {
        self.free.len()..self.free.len() + self.noise_dimension
    }

    /// The place of the ε in θ.
    pub fn map_errors(&self) -> Range<usize> {
        let first = self.noise_parameters().end;
        let is_uncertain = self.parts.iter().any(|placed| placed.part.sky_uncertainty > 0.0);
        first..first + if is_uncertain { MAP_ERRORS } else { 0 }
    }

    /// Of each of θ. "ln_" marks a logarithm.
    #[cfg_attr(not(feature = "python"), allow(dead_code, reason = "only Python and the tests ask for it"))]
    pub fn names(&self) -> Vec<String> {
        let of_background =
            |free: &Free| if free.parameter.scale == Scale::Log { format!("ln_{}", free.name()) } else { free.name() };
        let errors = Block::many("map_error", "", self.map_errors().len());
        let blocks = self.noise.blocks().into_iter().chain([errors]);
        self.free.iter().map(of_background).chain(blocks.flat_map(|block| block.names())).collect()
    }

    /// The place in θ of the amplitude of the first part of this `background`, unless that is fixed.
    pub fn amplitude_of(&self, background: &str) -> Option<usize> {
        self.parts.iter().find(|placed| placed.background == background)?.free_amplitude()
    }

    /// The backgrounds' share of θ, from the probits of their parameters.
    pub fn at_probits(&self, probits: &[f64]) -> Vec<f64> {
        let mut theta = vec![0.0; self.free.len()];
        self.write_at_probits(probits, &mut theta);
        theta
    }

    /// The same at the start of `theta`. The nodes of a free form come out in rising order.
    #[inline]
    pub fn write_at_probits(&self, probits: &[f64], theta: &mut [f64]) {
        for ((theta, &probit), &range) in theta.iter_mut().zip(probits).zip(&self.ranges) {
            *theta = uniform(probit, range);
        }
        self.each_row_of_nodes(theta, order);
    }

    /// Turns θ of the backgrounds into the independent uniform numbers that their probits stand for.
    pub fn disorder(&self, theta: &mut [f64]) {
        self.each_row_of_nodes(theta, disorder);
    }

    #[inline]
    fn each_row_of_nodes(&self, theta: &mut [f64], change: fn(&mut [f64], [f64; 2])) {
        for Nodes { places, .. } in self.nodes.iter().filter(|nodes| nodes.places.len() > 1) {
            change(&mut theta[places.clone()], self.ranges[places.start]);
        }
    }

    /// The different skies of the parts, each with its uncertainty. Of those that share one, only the sum of Ω matters.
    pub fn skies(&self) -> Vec<(Component, f64)> {
        let mut skies = Vec::new();
        for PlacedPart { part, .. } in &self.parts {
            if !skies.contains(&(part.sky, part.sky_uncertainty)) {
                skies.push((part.sky, part.sky_uncertainty));
            }
        }
        skies
    }

    /// The parts that draws from the prior may miss: one with a feature that moves, and any that has company, since
    /// each draw would have to hit them all.
    pub fn elusive_parts(&self, frequencies: &Frequencies) -> Vec<&PlacedPart> {
        let is_elusive = |placed: &&PlacedPart| match self.parts.len() {
            1 => placed.may_have_moving_feature(frequencies),
            _ => placed.free_amplitude().is_some() || !placed.free_shape().is_empty(),
        };
        self.parts.iter().filter(is_elusive).collect()
    }

    /// Data tell little more of a spectrum than its height and one number for its shape. Further free parameters trade
    /// against those.
    pub fn may_have_ridges(&self) -> bool {
        self.parts_that_trade().map(|placed| placed.free_shape().len()).sum::<usize>() > 1
    }

    /// The places in θ of the parameters that may trade so: all of each such part.
    pub fn on_ridges(&self) -> Vec<usize> {
        let of_part = |placed: &PlacedPart| placed.free_shape().into_iter().chain(placed.free_amplitude());
        self.parts_that_trade().flat_map(of_part).collect::<BTreeSet<usize>>().into_iter().collect()
    }

    /// The shapes of the Galaxy and of the white dwarfs have narrow priors, and the nodes of a free form have moves of their own.
    fn parts_that_trade(&self) -> impl Iterator<Item = &PlacedPart> {
        self.parts.iter().filter(|placed| {
            ![GALAXY, WHITE_DWARFS].contains(&placed.background)
                && placed.part.as_free_form().is_none()
                && !placed.free_shape().is_empty()
        })
    }

    /// The spectrum of each component of the noise, which has this many `bins`.
    pub fn noise_spectra(&self, theta: &[f64], bins: usize) -> NoiseSpectra {
        let mut spectra = NoiseSpectra::new(&*self.noise, bins);
        self.noise.spectra(&theta[self.noise_parameters()], &mut spectra);
        spectra
    }

    /// The normalised density of the prior, for a noise that has this many `bins`.
    #[cfg_attr(not(feature = "python"), allow(dead_code, reason = "only Python and the tests ask for it"))]
    pub fn ln_prior(&self, theta: &[f64], bins: usize) -> f64 {
        let ln_density = |(value, [low, high]): (&f64, &[f64; 2])| {
            if (low..=high).contains(&value) { -(high - low).ln() } else { f64::NEG_INFINITY }
        };
        let uncut = theta.iter().zip(&self.ranges).map(ln_density).sum::<f64>()
            + self.noise.ln_prior(&theta[self.noise_parameters()])
            + ln_standard_normal(&theta[self.map_errors()]);
        if uncut.is_finite() && self.noise_spectra(theta, bins).is_in_prior() {
            uncut - self.noise.prior_share().ln()
        } else {
            f64::NEG_INFINITY
        }
    }

    /// The backgrounds' share of θ, from their prior.
    pub fn draw_backgrounds(&self, stream: &mut Stream) -> Vec<f64> {
        let mut theta: Vec<f64> =
            self.ranges.iter().map(|[low, high]| low + (high - low) * random::uniform(stream)).collect();
        self.each_row_of_nodes(&mut theta, order);
        theta
    }

    /// A whole θ from the prior.
    pub fn draw(&self, bins: usize, stream: &mut Stream) -> Vec<f64> {
        loop {
            let mut theta = self.draw_backgrounds(stream);
            theta.extend(self.noise.draw(stream));
            theta.extend(self.map_errors().map(|_| random::normal(stream)));
            if self.noise_spectra(&theta, bins).is_in_prior() {
                return theta;
            }
        }
    }
}
