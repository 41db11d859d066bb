//! Named parameters and their priors.

use std::collections::BTreeSet;
use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::{Mutex, PoisonError};

const OMEGA0: &str = "omega0";
const FACTOR: &str = "factor";

/// The default prior on Ω₀ wherever the paper's is too narrow: in a sum, in a foreground, and under the flexible model.
pub const WIDE_OMEGA0: [f64; 2] = [1e-15, 1e-9];

/// A name that is known only at run time. Each is kept once, for as long as the program runs.
pub fn lasting_name(name: &str) -> &'static str {
    static NAMES: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    let lasting = names.get(name).copied().unwrap_or_else(|| String::from(name).leak());
    names.insert(lasting);
    lasting
}

/// Turns a standard normal number into one that is uniform between `low` and `high`. The first is
/// then called the probit of the second.
pub fn uniform(probit: f64, [low, high]: [f64; 2]) -> f64 {
    low + (high - low) * 0.5 * libm::erfc(-probit * FRAC_1_SQRT_2)
}

/// The inverse of [`uniform`], by bisection. A `value` at or beyond an end of the `range` is put just inside it.
pub fn probit(value: f64, range: [f64; 2]) -> f64 {
    const REACH: f64 = 4.0;
    const HALVINGS: usize = 50;
    let halve = |[low, high]: [f64; 2], _| {
        let middle = 0.5 * (low + high);
        if uniform(middle, range) < value { [middle, high] } else { [low, middle] }
    };
    (0..HALVINGS).fold([-REACH, REACH], halve)[0]
}

/// The scale on which a parameter's prior is uniform and its grid is even.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scale {
    /// The value itself.
    Linear,
    /// Its logarithm. The value must be positive.
    Log,
}

impl Scale {
    pub(crate) fn flatten(self, value: f64) -> f64 {
        match self {
            Self::Linear => value,
            Self::Log => value.ln(),
        }
    }

    pub(crate) fn restore(self, flat: f64) -> f64 {
        match self {
            Self::Linear => flat,
            Self::Log => flat.exp(),
        }
    }
}

/// What a number measures. Values are held in SI units, and energies in GeV.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// A pure number.
    None,
    /// A frequency.
    Hertz,
    /// A duration.
    Second,
    /// A length.
    Metre,
    /// An energy, or the temperature of the early universe.
    Gigaelectronvolt,
}

impl Unit {
    /// What follows a number: nothing, or a space and the symbol.
    pub(crate) fn suffix(self) -> String {
        if self == Self::None { String::new() } else { format!(" {}", self.symbol()) }
    }

    pub(crate) fn symbol(self) -> &'static str {
        match self {
            Self::None => "1",
            Self::Hertz => "Hz",
            Self::Second => "s",
            Self::Metre => "m",
            Self::Gigaelectronvolt => "GeV",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Prior {
    Fixed(f64),
    /// Uniform on the parameter's [`Scale`].
    Range([f64; 2]),
}

impl Prior {
    pub fn ends(self) -> [f64; 2] {
        match self {
            Self::Fixed(fixed) => [fixed; 2],
            Self::Range(range) => range,
        }
    }

    pub fn contains(self, value: f64) -> bool {
        let [low, high] = self.ends();
        let slack = 1e-9 * value.abs();
        low - slack <= value && value <= high + slack
    }
}

/// What a parameter is to a node of a free-form spectrum. A job cannot set such a one by itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Node {
    Height,
    Place,
}

/// A parameter of a [`Template`](super::Template), as job files, tables and figures know it.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub(crate) name: &'static str,
    /// For figures. `_{…}` is a subscript and `^{…}` a superscript.
    pub(crate) label: &'static str,
    pub(crate) scale: Scale,
    pub(crate) unit: Unit,
    /// What is injected unless the job says otherwise.
    pub(crate) value: f64,
    /// What is fitted unless the job says otherwise.
    pub(crate) prior: Prior,
    /// A job that gives a value outside these is refused.
    pub(crate) limits: [f64; 2],
    /// Whether it multiplies the whole of a background's spectrum.
    pub(crate) is_amplitude: bool,
    pub(crate) node: Option<Node>,
}

impl Parameter {
    /// A pure number with the job key `name`. Unless a job says otherwise it is `value`, both
    /// when injected and when fitted. The names `omega0`, `duration`, `template` and `file` are taken.
    pub fn new(name: &'static str, scale: Scale, value: f64) -> Self {
        let limits = match scale {
            Scale::Linear => [-1000.0, 1000.0],
            Scale::Log => [1e-60, 1e60],
        };
        Self {
            name,
            label: name,
            scale,
            unit: Unit::None,
            value,
            prior: Prior::Fixed(value),
            limits,
            is_amplitude: false,
            node: None,
        }
    }

    /// A job that gives it a value below `low` or above `high` is refused.
    pub fn within(self, low: f64, high: f64) -> Self {
        Self { limits: [low, high], ..self }
    }

    /// Unless a job says otherwise, the parameter is fitted between `low` and `high`.
    pub fn free(self, low: f64, high: f64) -> Self {
        Self { prior: Prior::Range([low, high]), ..self }
    }

    /// Lets job files give the parameter with a unit, such as `"3 mHz"`.
    pub fn unit(self, unit: Unit) -> Self {
        Self { unit, ..self }
    }

    /// Its name in figures, where `_{…}` is a subscript and `^{…}` a superscript.
    pub fn label(self, label: &'static str) -> Self {
        Self { label, ..self }
    }

    /// The amplitude of a signal, with the paper's prior: ln Ω₀ from −35 to −28.
    pub(crate) fn omega0() -> Self {
        Self { is_amplitude: true, ..Self::new(OMEGA0, Scale::Log, 2.5e-13) }
            .free(6.305_116_760_146_989e-16, 6.914_400_106_940_203e-13)
            .within(1e-30, 1.0)
            .label("Ω_{0}")
    }

    /// Takes the place of `omega0` where a template gives Ω itself. It is 1 unless a job says otherwise.
    pub(crate) fn factor() -> Self {
        Self { is_amplitude: true, ..Self::new(FACTOR, Scale::Log, 1.0) }.within(1e-30, 1e30)
    }

    /// As the sum knows it that has this `part`: `peak.omega0`.
    pub(crate) fn of_part(&self, part: &str) -> Self {
        let name = lasting_name(&format!("{part}.{}", self.name));
        Self { name, label: lasting_name(&format!("{part} {}", self.label)), ..self.clone() }
    }

    /// The range of its prior on the scale where that is flat, unless it is fixed.
    pub(crate) fn flat_range(&self) -> Option<[f64; 2]> {
        self.is_free().then(|| self.prior.ends().map(|end| self.scale.flatten(end)))
    }

    pub(crate) fn is_omega0(&self) -> bool {
        self.is_amplitude && self.name.ends_with(OMEGA0)
    }

    pub(crate) fn is_factor(&self) -> bool {
        self.is_amplitude && self.name.ends_with(FACTOR)
    }

    pub(crate) fn is_free(&self) -> bool {
        matches!(self.prior, Prior::Range(_))
    }
}
