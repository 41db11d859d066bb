//! Posterior draws as they are stored and summed up.

use serde_json::{Value, json};

use super::statistics::quantiles;
use crate::data::Spectra;
use crate::formats::text::brief;
use crate::formats::{Archive, Array, Values};
use crate::inference::plain;
use crate::model::{Hypothesis, Parameter, Placed};

/// The ends and the middle of a 90% credible interval.
const INTERVAL: [f64; 3] = [0.05, 0.5, 0.95];

pub struct Draws<'a> {
    pub hypothesis: &'a Hypothesis,
    /// θ, by chain and then by draw.
    pub chains: &'a [Vec<Vec<f64>>],
}

impl Draws<'_> {
    fn all(&self) -> impl Iterator<Item = &Vec<f64>> {
        self.chains.iter().flatten()
    }

    /// Each free parameter of the backgrounds: its section, and its draws in its own unit.
    fn sky(&self) -> impl Iterator<Item = (&'static str, &Parameter, Vec<f64>)> {
        let values =
            |parameter: &Parameter, i: usize| self.all().map(|theta| parameter.scale.restore(theta[i])).collect();
        self.hypothesis
            .sky_parameters()
            .zip(0..)
            .map(move |((section, parameter), i)| (section, parameter, values(parameter, i)))
    }

    /// Adds `group` in ArviZ's layout, and returns the names of the backgrounds' variables.
    pub fn store(&self, group: &str, archive: &mut Archive) -> Vec<String> {
        let index = |name: &str, count| Array::new(name, name, Values::whole(0..count));
        let axes = [index("chain", self.chains.len()), index("draw", self.chains[0].len())];
        let variable = |(section, parameter, values): (&str, &Parameter, _)| {
            let (name, label) = match section {
                "signal" => (parameter.name.into(), parameter.label.into()),
                _ => (format!("{section}_{}", parameter.name), format!("{section} {}", parameter.label)),
            };
            Array::new(&name, &label, Values::Real(values)).unit(parameter.unit.symbol())
        };
        let variables: Vec<Array> = self.sky().map(variable).collect();
        let names = variables.iter().map(|variable| variable.name.clone()).collect();
        archive.add(group, axes.clone(), variables);
        for Placed { curve, knots, amplitudes } in &self.hypothesis.curves {
            let name = |what: &str| format!("{}_{what}", curve.source.name());
            let ordinates = self.all().flat_map(|theta| theta[amplitudes.clone()].to_vec());
            if curve.knots == 0 {
                archive.add(
                    group,
                    axes.clone(),
                    [Array::new(
                        &name("factor"),
                        "over the nominal spectral density",
                        Values::real(ordinates.map(f64::exp)),
                    )],
                );
                continue;
            }
            let hertz = self.all().flat_map(|theta| curve.control_points(&theta[knots.clone()]).map(f64::exp));
            let control_points = [
                Array::new(&name("frequency"), "frequency of each control point", Values::real(hertz)).unit("Hz"),
                Array::new(&name("ln_psd"), "ln of the spectral density there, in 1/Hz", Values::real(ordinates)),
            ];
            archive.add(group, axes.iter().cloned().chain([index("control_point", amplitudes.len())]), control_points);
        }
        names
    }

    /// Adds each background's parameters to `summary`, and returns them as lines of text.
    pub fn summarise(&self, summary: &mut Value) -> String {
        let mut text = String::new();
        for (section, parameter, values) in self.sky() {
            let [low, median, high] = quantiles(values, INTERVAL);
            summary[section][parameter.name] = json!({ "median": median, "low": low, "high": high });
            text += &format!(
                "  {section}.{} = {} (90%: {} to {})\n",
                parameter.name,
                brief(median),
                brief(low),
                brief(high)
            );
        }
        text
    }

    /// The amplitude of the signal that 95% of the posterior lies below, unless it is fixed.
    pub fn upper_limit(&self) -> Option<f64> {
        self.sky()
            .find(|(section, parameter, _)| (*section, parameter.name) == ("signal", "omega0"))
            .map(|sky| quantiles(sky.2, [0.95])[0])
    }

    /// The keys of the priors against whose edge the posterior is pressed.
    pub fn pressed(&self) -> Vec<String> {
        let is_pressed = |i: usize| {
            let [low, high] = self.hypothesis.sky[i];
            let [from, median, to] = quantiles(self.all().map(|theta| theta[i]), INTERVAL);
            // An exponential pile has its median at a quarter of its 90% range from the edge.
            (median - low).min(high - median) < 0.33 * (to - from) && to - from < 0.5 * (high - low)
        };
        let keys = self.hypothesis.sky_parameters().zip(0..).filter(|entry| is_pressed(entry.1));
        keys.map(|((section, parameter), _)| format!("model.{section}.{}", parameter.name)).collect()
    }

    /// Credible bands over the bins of `data`: each noise curve, and the noise, the signal and
    /// the foregrounds in its first channel.
    pub fn bands(&self, data: &Spectra) -> Vec<Array> {
        let bins = data.bins.len();
        let hypothesis = self.hypothesis;
        let frequencies = data.frequencies();
        let mut names: Vec<String> = hypothesis.curves.iter().map(|placed| placed.curve.source.name().into()).collect();
        names.extend(
            ["x_noise".into()]
                .into_iter()
                .chain(hypothesis.backgrounds.iter().map(|background| format!("x_{}", background.name))),
        );
        let spectra = |theta: &Vec<f64>| {
            let mut spectra = plain::noise_spectra(hypothesis, frequencies.ln_hertz(), theta);
            let in_x = |j: usize| {
                hypothesis
                    .curves
                    .iter()
                    .zip(&spectra)
                    .map(|(p, psd)| psd[j] * data.transfer[j].noise(p.curve.source)[0].re)
                    .sum()
            };
            spectra.push((0..bins).map(in_x).collect());
            for omega in plain::background_spectra(hypothesis, data, theta) {
                spectra.push((0..bins).map(|j| omega[j] * data.per_omega(j)[0].re).collect());
            }
            spectra
        };
        let draws: Vec<Vec<Vec<f64>>> = self.all().step_by(self.all().count().div_ceil(1000)).map(spectra).collect();
        let band = |(k, name): (usize, &String)| {
            let ends: Vec<[f64; 3]> =
                (0..bins).map(|j| quantiles(draws.iter().map(|draw| draw[k][j]), INTERVAL)).collect();
            let array = |i: usize, end: &str| {
                Array::new(&format!("{name}_{end}"), "90% credible band", Values::real(ends.iter().map(|ends| ends[i])))
                    .unit("1/Hz")
            };
            [array(0, "low"), array(1, "median"), array(2, "high")]
        };
        names.iter().enumerate().flat_map(band).collect()
    }
}
