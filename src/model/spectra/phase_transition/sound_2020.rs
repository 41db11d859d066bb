use super::transition::Transition;
use crate::model::spectra::sound_waves::SoundWaves;
use crate::model::{Frequencies, Parameter, Template};

/// The peak lies at this frequency over R, before the redshift, in Hz.
const PEAK: f64 = 26e-6;

/// F_gw,0, which is an Ω for h = 0.678, as an h²Ω.
const DILUTION: f64 = 3.57e-5 * 0.678 * 0.678;

/// 3 × 0.687 Ω̃_gw, from eq. 2 of the erratum to Hindmarsh et al. (arXiv 1704.05871). Eq. 29 of Caprini et
/// al. is printed with another factor, and with √K for √(3K/4) in the lifetime. PTPlot has ours.
const EFFICIENCY: f64 = 2.061 * 0.012;

/// Sound waves as in Caprini et al. (arXiv 1910.13125, eqs. 29 to 32), and as PTPlot's commit 68aaf96 computes them:
/// h²Ω = F_gw,0 · 2.061 Ω̃_gw K² R τ · s³ [7/(4 + 3s²)]^(7/2).
pub struct Sound2020;

impl Template for Sound2020 {
    fn parameters(&self) -> Vec<Parameter> {
        Transition::parameters()
    }

    fn ln_shape(&self, values: &[f64], frequencies: &Frequencies, out: &mut [f64]) {
        let transition = Transition::new(values);
        let power = transition.sound_power(transition.kinetic_fraction());
        let ln_height = (DILUTION * transition.redshift.energy * EFFICIENCY * power / frequencies.h().powi(2)).ln();
        let peak = PEAK * transition.redshift.frequency / transition.separation;
        SoundWaves.ln_shape(&[peak], frequencies, out);
        out.iter_mut().for_each(|ln_omega| *ln_omega += ln_height);
    }

    fn has_amplitude(&self) -> bool {
        false
    }

    fn caveats(&self, values: &[f64]) -> Vec<&'static str> {
        Transition::new(values).caveats()
    }
}
