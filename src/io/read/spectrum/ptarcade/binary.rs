//! A grid as HDF5. `parameter_names` lists the axes, with the frequency last. A dataset named after each holds its
//! start and its step, and `spectrum` has a dimension for each.

use std::path::Path;

use super::grid::{Grid, SPECTRUM, key};
use crate::base::error::Result;
use crate::io::read::source::Source;
use crate::model::EvenAxis;

const NAMES: &str = "parameter_names";
const MOST_VALUES: usize = 1 << 28;

pub fn read(path: &Path) -> Result<Grid> {
    let source = Source::open(path)?;
    let names = source.texts(NAMES)?;
    let shape = source.dataset(SPECTRUM)?.shape();
    if shape.len() != names.len() || shape.iter().any(|&count| count < 2) {
        let cause =
            format!("has the shape {shape:?}, and needs at least two points along each of {}", names.join(", "));
        return Err(source.error(SPECTRUM, cause));
    }
    if shape.iter().try_fold(1usize, |size, &count| size.checked_mul(count)).is_none_or(|size| size > MOST_VALUES) {
        return Err(source.error(SPECTRUM, format!("has more values than the limit of {MOST_VALUES}")));
    }
    let axis = |(name, count): (&String, usize)| {
        let name = key(name).map_err(|cause| source.error(NAMES, cause))?;
        let column = source.column(name, None)?.shaped(1, 2)?;
        match column.read(0..column.rows())?[..] {
            [start, step] if start.is_finite() && step.is_normal() => Ok(EvenAxis { name, start, step, count }),
            _ => Err(source.error(name, "expected a start and a step that is not 0")),
        }
    };
    let axes = names.iter().zip(shape).map(axis).collect::<Result<_>>()?;
    let values = source.column(SPECTRUM, None)?;
    Ok((axes, values.read(0..values.rows())?))
}
