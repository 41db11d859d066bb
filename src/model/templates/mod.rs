//! The built-in templates, one to a file.

mod power_law;

use super::Templates;

pub fn register(templates: Templates) -> Templates {
    templates.with("power-law", power_law::PowerLaw)
}
