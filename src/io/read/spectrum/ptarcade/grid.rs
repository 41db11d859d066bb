//! What the two forms of a grid have in common.

use crate::model::{EvenAxis, lasting_name};

/// The dataset or the column of the values.
pub const SPECTRUM: &str = "spectrum";

/// The axes with the frequency last, and the values in row-major order.
pub type Grid = (Vec<EvenAxis>, Vec<f64>);

/// An axis's name, which becomes a key of the job.
pub fn key(name: &str) -> Result<&'static str, String> {
    if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c)) {
        return Err(format!("\"{name}\" cannot be a key: use letters, digits and underscores"));
    }
    Ok(lasting_name(name))
}
