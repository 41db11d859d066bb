//! Sets H1 against the noise-only [rivals](crate::model::noise::Rival) of its noise model.

use serde::{Deserialize, Serialize};

use super::general::Peak;
use crate::data::Spectra;
use crate::model::{Background, Hypothesis, NoiseSettings};
use crate::random::Stream;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RivalResult {
    pub name: String,
    /// Of our H1 against the rival.
    pub ln_b: f64,
}

impl RivalResult {
    /// A rival whose fit failed, and gave NaN, is not beaten.
    pub fn is_beaten(&self) -> bool {
        self.ln_b > 0.0
    }
}

/// Each rival of `noise`, with the `foregrounds`, against an H1 of the evidence `ln_z1`.
///
/// A rival's evidence is Laplace's approximation, which serves since the gaps are wide. Unless the
/// values are `to_report`, the fit of a rival ends as soon as it is sure to lose.
pub fn weigh_rivals(
    noise: &NoiseSettings,
    foregrounds: &[Background],
    data: &Spectra,
    ln_z1: f64,
    to_report: bool,
    stream: &mut Stream,
) -> Vec<RivalResult> {
    let centres = data.centres();
    let mut results = Vec::new();
    for rival in (noise.kind.rivals)(noise) {
        let ln_z = |variant: &NoiseSettings| {
            let hypothesis = Hypothesis::new(foregrounds.to_vec(), variant.model(&centres));
            Peak::find(&hypothesis, data, stream, (!to_report).then_some(ln_z1)).ln_z
                - hypothesis.noise.prior_share().ln()
        };
        let ln_zs: Vec<f64> = rival.variants.iter().map(ln_z).collect();
        let highest = ln_zs.iter().copied().fold(f64::MIN, f64::max);
        let mean = ln_zs.iter().map(|ln_z| (ln_z - highest).exp()).sum::<f64>() / ln_zs.len() as f64;
        results.push(RivalResult { name: rival.name.into(), ln_b: ln_z1 - highest - mean.ln() });
    }
    results
}
