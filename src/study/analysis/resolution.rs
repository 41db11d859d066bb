//! Whether the bins can hold what was injected, and what was fitted.

use crate::fit::{Draws, INTERVAL};
use crate::job::Point;
use crate::model::{Model, Part, PlacedPart};
use crate::task::{Dataset, TaskContext};

/// About this many draws of the posterior are looked at.
const DRAWS: usize = 200;

/// What has features that the bins cannot hold.
#[derive(Clone, Copy)]
pub enum Unresolved {
    Injection,
    /// This share of the draws of H1.
    Posterior(f64),
}

impl Unresolved {
    /// The draws count if they are enough to move an end of a credible interval.
    pub fn find(context: &TaskContext, dataset: &Dataset, model: &Model, h1: &Draws) -> Option<Self> {
        let origin = context.job.grid.origin();
        if context.job.data.is_none() && context.resolves(&origin) == Ok(false) {
            return Some(Self::Injection);
        }
        let point = Point { duration: dataset.spectra.duration, ..origin };
        let is_unresolved = |theta: &&&Vec<f64>| {
            // The hypothesis has stand-ins for the model's templates, which hold only in its own bins.
            let drawn = |(placed, part): (&PlacedPart, &Part)| placed.with_values(part, theta);
            // A free form says nothing of what lies within a bin.
            let templates =
                h1.hypothesis.parts.iter().zip(model.parts()).filter(|(_, part)| part.as_free_form().is_none());
            let parts: Vec<Part> = templates.map(drawn).collect();
            context.resolves_parts(&point, &parts) == Ok(false)
        };
        let draws: Vec<_> = h1.thinned(DRAWS).collect();
        let share = draws.iter().filter(is_unresolved).count() as f64 / draws.len() as f64;
        (share > INTERVAL[0]).then_some(Self::Posterior(share))
    }
}
