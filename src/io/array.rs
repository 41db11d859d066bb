//! A named column or block of values, as tables and result files hold them.

#[derive(Clone, Debug)]
pub enum Values {
    Real(Vec<f64>),
    Whole(Vec<i64>),
    Flag(Vec<bool>),
    Text(Vec<String>),
}

impl Values {
    pub fn real(values: impl IntoIterator<Item = f64>) -> Self {
        Self::Real(values.into_iter().collect())
    }

    pub fn whole(values: impl IntoIterator<Item = usize>) -> Self {
        Self::Whole(values.into_iter().map(|value| value as i64).collect())
    }

    pub fn flag(values: impl IntoIterator<Item = bool>) -> Self {
        Self::Flag(values.into_iter().collect())
    }

    pub fn count(&self) -> usize {
        match self {
            Self::Real(values) => values.len(),
            Self::Whole(values) => values.len(),
            Self::Flag(values) => values.len(),
            Self::Text(values) => values.len(),
        }
    }

    /// NaN is null.
    pub fn json(&self, row: usize) -> serde_json::Value {
        match self {
            Self::Real(values) => values[row].into(),
            Self::Whole(values) => values[row].into(),
            Self::Flag(values) => values[row].into(),
            Self::Text(values) => values[row].as_str().into(),
        }
    }

    /// A flag counts as 0 or 1, and text as NaN.
    pub fn to_reals(&self) -> Vec<f64> {
        match self {
            Self::Real(values) => values.clone(),
            Self::Whole(values) => values.iter().map(|&value| value as f64).collect(),
            Self::Flag(values) => values.iter().map(|&value| f64::from(value)).collect(),
            Self::Text(values) => vec![f64::NAN; values.len()],
        }
    }

    /// The same, but text that spells a number counts as that.
    pub fn as_numbers(&self) -> Vec<f64> {
        match self {
            Self::Text(values) => values.iter().map(|value| super::text::number(value).unwrap_or(f64::NAN)).collect(),
            _ => self.to_reals(),
        }
    }
}

/// Values in row-major order, with their name and meaning.
#[derive(Clone, Debug)]
pub struct Array {
    pub name: String,
    pub values: Values,
    /// The `long_name` attribute.
    pub meaning: String,
    pub unit: String,
}

impl Array {
    pub fn new(name: &str, meaning: &str, values: Values) -> Self {
        Self { name: name.into(), values, meaning: meaning.into(), unit: "1".into() }
    }

    pub fn unit(self, unit: &str) -> Self {
        Self { unit: unit.into(), ..self }
    }
}
