//! Posterior draws as they are stored, in ArviZ's layout.

use std::ops::Range;

use serde_json::{Value, json};

use crate::fit::{Draws, INTERVAL};
use crate::io::write::ResultFile;
use crate::io::{Array, Values};
use crate::model::noise::PlacedCurve;
use crate::model::{Background, Free, Injection, Model, SIGNAL, Scale, is_named_foreground};
use crate::numerics::chains::Convergence;
use crate::numerics::statistics::quantiles;

pub fn store(posterior: &Draws, name: &str, file: &mut ResultFile) {
    let hypothesis = &posterior.hypothesis;
    let mut group = Group { posterior, name, file };
    for (free @ Free { background, parameter, .. }, values) in posterior.of_backgrounds() {
        let label =
            if *background == SIGNAL { parameter.label.into() } else { format!("{background} {}", parameter.label) };
        group.add(Array::new(&free.name(), &label, Values::Real(values)).unit(parameter.unit.symbol()), None);
    }
    match hypothesis.noise().as_curves() {
        Some(curves) => curves.placed(hypothesis.free.len()).iter().for_each(|placed| group.add_curve(placed)),
        None => group.add_noise(),
    }
    let meaning = "of the real ecliptic harmonics of l = 2 and 4, by rising m, in units of sky_uncertainty";
    group.add_block("map_error", meaning, hypothesis.map_errors(), Some("harmonic"));
}

/// Adds the interval of each parameter to a `summary`, under its background.
pub fn summarise(posterior: &Draws, summary: &mut Value) {
    for place in posterior.quoted() {
        let Free { background, parameter, .. } = &posterior.hypothesis.free[place];
        let [low, median, high] = quantiles(posterior.values(place), INTERVAL);
        let Convergence { r_hat, ess } = posterior.convergence(place);
        summary[background][parameter.name] =
            json!({ "median": median, "low": low, "high": high, "r_hat": r_hat, "ess": ess });
    }
}

/// The probability of each number of them, or null if that is not averaged over.
pub fn of_nodes(posterior: &Draws) -> Value {
    let each = posterior.nodes.iter().map(|(nodes, probability)| (nodes.to_string(), *probability));
    if posterior.nodes.is_empty() { Value::Null } else { each.collect() }
}

/// What a corner plot needs to know of the backgrounds' variables.
pub fn describe(model: &Model, posterior: &Draws, file: &mut ResultFile) {
    let all: Vec<Free> = posterior.quoted().map(|place| posterior.hypothesis.free[place].clone()).collect();
    let is_physical = model.signal().is_some_and(|signal| !signal.amplitude().is_omega0());
    let is_logarithmic = |free: &&Free| {
        free.parameter.scale == Scale::Log
            && (is_named_foreground(free.background) || (free.background == SIGNAL && is_physical))
    };
    file.set_text("sky_parameters", &all.iter().map(Free::name).collect::<Vec<_>>().join(" "));
    file.set_text("logarithmic", &all.iter().filter(is_logarithmic).map(Free::name).collect::<Vec<_>>().join(" "));
}

/// The injected value of each parameter that is fitted.
pub fn add_truth(injection: &Injection, model: &Model, posterior: &Draws, file: &mut ResultFile) {
    for injected in injection.backgrounds() {
        // Where the model fixes the factor of a sum, the amplitudes of its parts take that up.
        let fixed =
            model.background(injected.name).and_then(|own| own.factor.as_ref()).filter(|factor| !factor.is_free());
        let mut parts = injected.parts.clone();
        if let Some((factor, own)) = injected.factor.as_ref().zip(fixed) {
            parts.iter_mut().for_each(|part| part.amplitude.value *= factor.value / own.prior.ends()[0]);
        }
        let truths = Background { parts, ..injected.clone() }.parameters();
        for free in posterior.hypothesis.free.iter().filter(|free| free.background == injected.name) {
            if let Some(truth) = truths.iter().find(|truth| truth.name == free.parameter.name) {
                file.set_number(&format!("injected_{}", free.name()), truth.value);
            }
        }
    }
}

struct Group<'a> {
    posterior: &'a Draws,
    name: &'a str,
    file: &'a mut ResultFile,
}

impl Group<'_> {
    /// By chain and draw, and then along a `further` axis of this name and length.
    fn add(&mut self, variable: Array, further: Option<(&str, usize)>) {
        let chains = &self.posterior.chains;
        let axes = [("chain", chains.len()), ("draw", chains[0].len())].into_iter().chain(further);
        self.file.add(self.name, axes.map(|(name, count)| Array::new(name, name, Values::whole(0..count))), [variable]);
    }

    /// The parameters at these `places` in θ, if there are any. Several lie along an `axis`.
    fn add_block(&mut self, name: &str, meaning: &str, places: Range<usize>, axis: Option<&str>) {
        if !places.is_empty() {
            let values = Values::real(self.posterior.draws().flat_map(|theta| theta[places.clone()].to_vec()));
            self.add(Array::new(name, meaning, values), axis.map(|axis| (axis, places.len())));
        }
    }

    /// All its parameters as one variable, and each block of them under its own name.
    fn add_noise(&mut self) {
        let hypothesis = &self.posterior.hypothesis;
        let all = hypothesis.noise_parameters();
        self.add_block(
            "noise",
            "the noise model's parameters, standard normal a priori",
            all.clone(),
            Some("noise_parameter"),
        );
        let mut first = all.start;
        for block in hypothesis.noise().blocks() {
            let places = first..first + block.count();
            first = places.end;
            // A parameter of the user's own template keeps its name.
            if hypothesis.free.iter().all(|free| free.name() != block.name) {
                let axis = block.numbers.as_ref().map(|_| format!("{}_term", block.name));
                self.add_block(&block.name, &block.meaning, places, axis.as_deref());
            }
        }
    }

    fn add_curve(&mut self, PlacedCurve { curve, knots, amplitudes }: &PlacedCurve) {
        let name = |what: &str| format!("{}_{what}", curve.component.name());
        let draws = self.posterior.draws();
        if curve.knots == 0 {
            let factors = Values::real(draws.map(|theta| theta[amplitudes.start].exp()));
            return self.add(Array::new(&name("factor"), "over the nominal spectral density", factors), None);
        }
        let hertz = Values::real(draws.flat_map(|theta| curve.control_points(&theta[knots.clone()]).map(f64::exp)));
        let axis = Some(("control_point", amplitudes.len()));
        self.add(Array::new(&name("frequency"), "frequency of each control point", hertz).unit("Hz"), axis);
        let ln_psd = Values::real(self.posterior.draws().flat_map(|theta| theta[amplitudes.clone()].to_vec()));
        self.add(Array::new(&name("ln_psd"), "ln of the spectral density there, in 1/Hz", ln_psd), axis);
    }
}
