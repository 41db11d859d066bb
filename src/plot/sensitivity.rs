//! The spectra of A, E, T, and the sensitivity in strain and in Ω.

use super::axis::Axis;
use super::figure::Figure;
use super::style::{BLACK, BLUE, GREEN, GREY, PURPLE, RED, SKY, Style};
use crate::formats::Archive;

pub fn frequency_axis(hertz: &[f64]) -> Axis {
    Axis::around("frequency [Hz]", true, hertz.iter().copied(), 0.0)
}

pub fn figures(archive: &Archive) -> Vec<(&'static str, Figure)> {
    let hertz = archive.reals("frequency");
    // The first `framed` series set the range: cross-spectra can be zero to rounding.
    let figure = |label: &str, framed: usize, series: &[(&str, Style, Vec<f64>)]| {
        let y = Axis::around(label, true, series[..framed].iter().flat_map(|line| line.2.clone()), 0.08);
        Figure::of_lines(&frequency_axis(&hertz), &y, &hertz, series)
    };
    let modulus = |pair: &str| {
        let [re, im] = ["re", "im"].map(|part| archive.reals(&format!("psd_{pair}_{part}")));
        re.iter().zip(im).map(|(re, im)| re.hypot(im)).collect()
    };
    let root = |name: &str| archive.reals(name).into_iter().map(f64::sqrt).collect();
    let spectra = [
        ("AA ≈ EE", Style::solid(BLUE), archive.reals("psd_aa")),
        ("TT", Style::solid(RED), archive.reals("psd_tt")),
        ("|AE|", Style::dashed(SKY), modulus("ae")),
        ("|AT|", Style::dotted(PURPLE), modulus("at")),
        ("|ET|", Style::dash_dotted(GREY), modulus("et")),
    ];
    let strain = [
        ("A, correlated links", Style::solid(SKY), root("strain_a_correlated")),
        ("A, uncorrelated", Style::dashed(BLACK), root("strain_a_uncorrelated")),
        ("T, correlated links", Style::dash_dotted(GREEN), root("strain_t_correlated")),
        ("T, uncorrelated", Style::dotted(RED), root("strain_t_uncorrelated")),
    ];
    let omega = [
        ("correlated links", Style::solid(SKY), archive.reals("omega_correlated")),
        ("uncorrelated links", Style::dashed(BLACK), archive.reals("omega_uncorrelated")),
    ];
    vec![
        ("spectra", figure("noise spectral density [Hz^{−1}]", 2, &spectra)),
        ("sensitivity", figure("strain sensitivity [Hz^{−1/2}]", 4, &strain)),
        ("omega", figure("sensitivity Ω_{s}", 2, &omega)),
    ]
}
