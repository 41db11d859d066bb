//! The P-P test: if credible intervals cover as they should, the ranks of true values drawn from the
//! prior are uniform.

use crate::base::error::{Error, Result};
use crate::model::{Free, Hypothesis, Role};
use crate::numerics::statistics::uniformity;
use crate::task::{Ranking, TaskContext};

/// The chance that any of the tests fails by accident.
const SIGNIFICANCE: f64 = 0.01;

pub struct Coverage {
    pub parameters: Vec<Ranks>,
    /// For each draw.
    pub converged: Vec<bool>,
    /// How many did not converge or fit.
    pub doubtful: usize,
}

/// Those of one parameter's true value in each draw.
pub struct Ranks {
    pub name: String,
    pub ranks: Vec<f64>,
    /// Of Kolmogorov and Smirnov's test that they are uniform.
    pub p_value: f64,
    pub passes: bool,
}

impl Coverage {
    pub fn of(context: &TaskContext, draws: &[Ranking]) -> Result<Self> {
        let point = &context.job.grid.origin();
        let h1 = context.job.own_choice().in_role(Role::H1);
        let hypothesis = context.expected(point).and_then(|data| context.hypothesis(point, &h1, &data));
        let tested = tested(&hypothesis.map_err(Error::Failure)?);
        let ranks_of = |(name, place): &(String, usize)| {
            let ranks: Vec<f64> = draws.iter().map(|result| result.ranks[*place]).collect();
            let p_value = uniformity(&ranks);
            Ranks { name: name.clone(), ranks, p_value, passes: p_value * tested.len() as f64 >= SIGNIFICANCE }
        };
        Ok(Self {
            parameters: tested.iter().map(ranks_of).collect(),
            converged: draws.iter().map(|result| result.converged).collect(),
            doubtful: draws.iter().filter(|result| !result.converged || !result.good_fit).count(),
        })
    }
}

/// The name and the place in θ of the backgrounds' parameters, and of two of the noise: for curves,
/// the first and the last amplitude.
fn tested(hypothesis: &Hypothesis) -> Vec<(String, usize)> {
    let sky =
        hypothesis.free.iter().map(|Free { background, parameter, .. }| format!("{background}.{}", parameter.name));
    let mut tested: Vec<(String, usize)> = sky.zip(0..).collect();
    let first =
        hypothesis.noise().as_curves().map_or(tested.len(), |curves| curves.placed(tested.len())[0].amplitudes.start);
    tested.extend([("noise.first".into(), first), ("noise.last".into(), hypothesis.dimension() - 1)]);
    tested
}
