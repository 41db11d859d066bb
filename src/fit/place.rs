//! A place in the parameters, at which the search of a related model can begin.

use std::collections::BTreeMap;

use nalgebra::DVector;
use serde::{Deserialize, Serialize};

use crate::model::{Free, Hypothesis, Injection, probit};

/// By default the centre of every prior.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Place {
    /// θ of the backgrounds' parameters, by their names. Another model takes those that it has too.
    pub backgrounds: BTreeMap<String, f64>,
    /// The rest of θ, or nothing. It serves only the same model, if the noise of that is standard normal a priori.
    pub noise: Vec<f64>,
}

impl Place {
    /// With the backgrounds of `theta`, and no noise.
    pub fn of_backgrounds(hypothesis: &Hypothesis, theta: &[f64]) -> Self {
        Self {
            backgrounds: hypothesis.free.iter().map(Free::name).zip(theta.iter().copied()).collect(),
            noise: Vec::new(),
        }
    }

    /// With the values of `injection`, where `hypothesis` has its parameters.
    pub fn of_injection(hypothesis: &Hypothesis, injection: &Injection) -> Self {
        let injected = |free: &Free| {
            let background = injection.backgrounds().find(|background| background.name == free.background)?;
            let parameter = background.parameters().into_iter().find(|own| own.name == free.parameter.name)?;
            Some((free.name(), free.parameter.scale.flatten(parameter.value)))
        };
        Self { backgrounds: hypothesis.free.iter().filter_map(injected).collect(), noise: Vec::new() }
    }

    /// Those of the backgrounds of `hypothesis`.
    pub fn probits(&self, hypothesis: &Hypothesis) -> DVector<f64> {
        let given = |free: &Free| self.backgrounds.get(&free.name()).copied();
        let centre = hypothesis.at_probits(&vec![0.0; hypothesis.free.len()]);
        let mut theta: Vec<f64> =
            hypothesis.free.iter().zip(centre).map(|(free, centre)| given(free).unwrap_or(centre)).collect();
        hypothesis.disorder(&mut theta);
        let of_parameter =
            |i: usize, _| given(&hypothesis.free[i]).map_or(0.0, |_| probit(theta[i], hypothesis.ranges[i]));
        DVector::from_fn(theta.len(), of_parameter)
    }
}
