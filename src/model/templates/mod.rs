//! The built-in templates, one to a file.

mod power_law;

pub use power_law::PowerLaw;

use super::Templates;

pub fn register(templates: Templates) -> Templates {
    templates.with("power-law", PowerLaw)
}
