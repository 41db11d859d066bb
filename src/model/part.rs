//! One term of a model or an injection: a spectrum, its parameters, and the sky that it comes from.

use std::sync::Arc;

use super::{FreeForm, Frequencies, Origin, Parameter, Prior, Template};
use crate::detector::Component;
use crate::numerics::random;

/// Places in the prior at which a fitted template is tried. Stored fingerprints depend on them.
const PROBES: usize = 64;

/// Its Ω is its amplitude times the shape of its template.
///
/// Each parameter has a value, which counts where the part is injected, and a prior, which counts where it is fitted.
#[derive(Clone)]
pub struct Part {
    /// Only the parts of a sum have one.
    pub name: Option<&'static str>,
    pub template: Arc<dyn Template>,
    pub origin: Origin,
    pub amplitude: Parameter,
    /// The template's parameters.
    pub shape: Vec<Parameter>,
    /// Its response: the way from its Ω to the channels.
    pub sky: Component,
    /// The σ of the errors Σ σ ε_k Y_k that its map may have. Only one part of a model may have any.
    pub sky_uncertainty: f64,
}

impl Part {
    /// Isotropic, and with the template's own values and priors.
    pub fn new(template: Arc<dyn Template>, origin: Origin) -> Self {
        Self {
            name: None,
            amplitude: if template.has_amplitude() { Parameter::omega0() } else { Parameter::factor() },
            shape: template.parameters(),
            template,
            origin,
            sky: Component::Sky,
            sky_uncertainty: 0.0,
        }
    }

    pub fn free_form(form: FreeForm) -> Self {
        Self::new(Arc::new(form), Origin::FreeForm(form))
    }

    pub fn as_free_form(&self) -> Option<FreeForm> {
        if let Origin::FreeForm(form) = self.origin { Some(form) } else { None }
    }

    /// Whether it is a free form whose number of nodes is averaged over.
    pub fn is_averaged(&self) -> bool {
        self.as_free_form().is_some_and(|form| form.is_averaged)
    }

    pub fn has_fixed_shape_parameter(&self) -> bool {
        self.shape.iter().any(|parameter| !parameter.is_free())
    }

    /// With each fixed parameter of its shape free within this `factor` of its value.
    pub fn with_shape_within(&self, factor: f64) -> Self {
        let mut freed = self.clone();
        for parameter in &mut freed.shape {
            if let Prior::Fixed(value) = parameter.prior
                && value != 0.0
            {
                let ends = [value / factor, value * factor];
                parameter.prior = Prior::Range([ends[0].min(ends[1]), ends[0].max(ends[1])]);
            }
        }
        freed
    }

    /// The amplitude, then those of the shape.
    pub fn parameters(&self) -> impl Iterator<Item = &Parameter> {
        [&self.amplitude].into_iter().chain(&self.shape)
    }

    pub fn parameters_mut(&mut self) -> impl Iterator<Item = &mut Parameter> {
        [&mut self.amplitude].into_iter().chain(&mut self.shape)
    }

    pub fn is_isotropic(&self) -> bool {
        self.sky == Component::Sky && self.sky_uncertainty == 0.0
    }

    pub fn is_present(&self) -> bool {
        self.amplitude.value > 0.0
    }

    pub fn shape_values(&self) -> Vec<f64> {
        self.shape.iter().map(|parameter| parameter.value).collect()
    }

    /// Values of its shape from all over its prior, the same each time.
    pub fn probes(&self) -> Vec<Vec<f64>> {
        let mut stream = random::stream(0, "probes", &[]);
        let mut from_prior = |parameter: &Parameter| match parameter.flat_range() {
            None => parameter.prior.ends()[0],
            Some([low, high]) => parameter.scale.restore(low + (high - low) * random::uniform(&mut stream)),
        };
        (0..PROBES).map(|_| self.shape.iter().map(&mut from_prior).collect()).collect()
    }

    /// Why its formula may not hold at its values.
    pub fn caveats(&self) -> Vec<&'static str> {
        if self.is_present() { self.template.caveats(&self.shape_values()) } else { Vec::new() }
    }

    /// Ω at each frequency, for its values.
    pub fn omega(&self, frequencies: &Frequencies) -> Vec<f64> {
        let mut omega = vec![0.0; frequencies.ln_hertz().len()];
        if self.is_present() {
            self.template.ln_shape(&self.shape_values(), frequencies, &mut omega);
            omega.iter_mut().for_each(|omega| *omega = self.amplitude.value * omega.exp());
        }
        omega
    }

    /// Whether the two can take each other's place in a fit, which gives its posterior a mirror image.
    pub fn can_swap_with(&self, other: &Self) -> bool {
        let overlap = |(own, other): (&Parameter, &Parameter)| {
            let [[low, high], [other_low, other_high]] = [own.prior.ends(), other.prior.ends()];
            if own.is_free() && other.is_free() {
                low < other_high && other_low < high
            } else {
                own.prior == other.prior
            }
        };
        Arc::ptr_eq(&self.template, &other.template)
            && self.sky == other.sky
            && self.shape.iter().any(Parameter::is_free)
            && self.parameters().zip(other.parameters()).all(overlap)
    }

    /// Whether its priors hold each value of `injected` that it has a parameter for.
    pub fn allows(&self, injected: &Self) -> bool {
        let allows = |fitted: &Parameter| {
            injected.parameters().all(|own| own.name != fitted.name || fitted.prior.contains(own.value))
        };
        !injected.is_present() || self.parameters().all(allows)
    }
}
