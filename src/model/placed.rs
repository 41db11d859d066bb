//! The parts of a model, with the place of each of their free parameters in θ.

use super::{Background, Frequencies, Parameter, Part, Prior, SIGNAL, Scale};

/// Where in its prior a shape is compared with a power law, as shares of the range, and how closely in ln Ω.
const PROBES: [f64; 3] = [0.23, 0.5, 0.81];
const STRAIGHT: f64 = 1e-3;

/// A free parameter of a background.
#[derive(Clone)]
pub struct Free {
    pub background: &'static str,
    /// With the name that [its background](Background::parameters) gives it.
    pub parameter: Parameter,
    /// The key that sets its prior.
    pub key: String,
}

impl Free {
    /// Its name in a posterior: `omega0` or `peak.omega0` for the signal, and `galaxy_alpha` for a foreground.
    pub fn name(&self) -> String {
        match self.background {
            SIGNAL => self.parameter.name.into(),
            foreground => format!("{foreground}_{}", self.parameter.name),
        }
    }
}

/// Where a parameter gets its value.
#[derive(Clone, Copy)]
enum Slot {
    Fixed(f64),
    /// θ holds it at this place, on this scale.
    Free(usize, Scale),
}

impl Slot {
    #[inline]
    fn value(self, theta: &[f64]) -> f64 {
        match self {
            Self::Fixed(value) => value,
            Self::Free(place, scale) => scale.restore(theta[place]),
        }
    }

    #[inline]
    fn ln_value(self, theta: &[f64]) -> f64 {
        match self {
            Self::Free(place, Scale::Log) => theta[place],
            _ => self.value(theta).ln(),
        }
    }

    fn place(self) -> Option<usize> {
        match self {
            Self::Fixed(_) => None,
            Self::Free(place, _) => Some(place),
        }
    }
}

#[derive(Clone)]
pub struct PlacedPart {
    pub background: &'static str,
    /// As [`Background::name_of`] gives it.
    pub name: String,
    pub part: Part,
    factor: Option<Slot>,
    amplitude: Slot,
    shape: Vec<Slot>,
}

impl PlacedPart {
    /// Those of `background`, whose free parameters are added to those that are `free` already.
    pub fn all_of(background: &Background, free: &mut Vec<Free>) -> Vec<Self> {
        let slot = |parameter: Parameter| {
            if let Prior::Fixed(value) = parameter.prior {
                return Slot::Fixed(value);
            }
            let slot = Slot::Free(free.len(), parameter.scale);
            free.push(Free { background: background.name, key: background.key_of(&parameter), parameter });
            slot
        };
        let slots = &mut background.parameters().into_iter().map(slot);
        let factor = background.factor.as_ref().and_then(|_| slots.next());
        let place = |part: &Part| Self {
            background: background.name,
            name: background.name_of(part),
            part: part.clone(),
            factor,
            amplitude: slots.next().expect("every part has an amplitude"),
            shape: slots.take(part.shape.len()).collect(),
        };
        background.parts.iter().map(place).collect()
    }

    /// The place in θ of a free parameter that multiplies it.
    pub fn free_amplitude(&self) -> Option<usize> {
        self.amplitude.place().or(self.factor.and_then(Slot::place))
    }

    /// The places in θ of the free parameters of its shape.
    pub fn free_shape(&self) -> Vec<usize> {
        self.shape.iter().filter_map(|slot| slot.place()).collect()
    }

    /// Writes the `values` of the template's parameters at `theta`, and returns the logarithm of all that multiplies it.
    #[inline]
    pub fn unpack(&self, theta: &[f64], values: &mut Vec<f64>) -> f64 {
        values.clear();
        values.extend(self.shape.iter().map(|slot| slot.value(theta)));
        self.amplitude.ln_value(theta) + self.factor.map_or(0.0, |factor| factor.ln_value(theta))
    }

    /// The `part` that it was made from, with the values at `theta`, and any factor taken into its amplitude.
    pub fn with_values(&self, part: &Part, theta: &[f64]) -> Part {
        let mut values = Vec::new();
        let mut part = part.clone();
        part.amplitude.value = self.unpack(theta, &mut values).exp();
        part.shape.iter_mut().zip(values).for_each(|(parameter, value)| parameter.value = value);
        part
    }

    /// Its Ω at `theta`.
    pub fn omega(&self, theta: &[f64], frequencies: &Frequencies) -> Vec<f64> {
        let mut values = Vec::new();
        let mut ln_shape = vec![0.0; frequencies.ln_hertz().len()];
        let ln_amplitude = self.unpack(theta, &mut values);
        self.part.template.ln_shape(&values, frequencies, &mut ln_shape);
        ln_shape.iter().map(|ln_shape| (ln_amplitude + ln_shape).exp()).collect()
    }

    /// Whether its prior may move a feature across `frequencies`. It cannot if the shape is fixed, or if the one
    /// free parameter only tilts a power law: ln Ω is then linear both in ln f and in that parameter.
    pub fn may_have_moving_feature(&self, frequencies: &Frequencies) -> bool {
        let ranges: Vec<[f64; 2]> = self.part.shape.iter().filter_map(Parameter::flat_range).collect();
        let [[low, high]] = ranges[..] else { return ranges.len() > 1 };
        let ln_f = frequencies.ln_hertz();
        let last = ln_f.len() - 1;
        let ln_shape_at = |share: f64| {
            let value = |slot: &Slot| match *slot {
                Slot::Fixed(value) => value,
                Slot::Free(_, scale) => scale.restore(low + share * (high - low)),
            };
            let mut ln_shape = vec![0.0; ln_f.len()];
            self.part.template.ln_shape(&Vec::from_iter(self.shape.iter().map(value)), frequencies, &mut ln_shape);
            ln_shape
        };
        let between = |from: f64, to: f64, share: f64| from + share * (to - from);
        let [lowest, highest] = [0.0, 1.0].map(ln_shape_at);
        let is_power_law = |share: f64| {
            let [start, end] = [0, last].map(|j| between(lowest[j], highest[j], share));
            let line = ln_f.iter().map(|x| between(start, end, (x - ln_f[0]) / (ln_f[last] - ln_f[0])));
            line.zip(ln_shape_at(share)).all(|(line, ln_shape)| (line - ln_shape).abs() < STRAIGHT)
        };
        !PROBES.into_iter().all(is_power_law)
    }
}
