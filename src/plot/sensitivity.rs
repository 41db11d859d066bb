//! The spectra of A, E, T, and the sensitivity in strain and in Ω.

use super::axis::Axis;
use super::figure::Figure;
use super::style::{BLACK, BLUE, GREEN, GREY, PURPLE, RED, SKY, Style};
use crate::formats::Archive;
use crate::formats::text::brief;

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
        ("TT", Style::Line { colour: RED, width: 2.6, dashes: "11 3" }, archive.reals("psd_tt")),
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

/// A map's sensitivity to power laws, if it has one.
pub fn envelopes(archive: &Archive) -> Option<Figure> {
    archive.array("sensitivity/frequency")?;
    let [hertz, bayes, is_tangent, snr] = ["frequency", "omega_bayes", "is_tangent", "omega_snr10"]
        .map(|name| archive.reals(&format!("sensitivity/{name}")));
    let part = |tangent: f64| {
        bayes.iter().zip(&is_tangent).map(|(&omega, &is)| if is == tangent { omega } else { f64::NAN }).collect()
    };
    let label = format!("B = {}", brief(archive.number("threshold")));
    let y = Axis::around("Ω", true, bayes.iter().chain(&snr).copied(), 0.04);
    let series = [
        (label.as_str(), Style::solid(RED), part(1.0)),
        ("its lower bound", Style::dotted(RED), part(0.0)),
        ("SNR = 10", Style::dashed(BLACK), snr),
    ];
    Some(Figure::of_lines(&frequency_axis(&hertz), &y, &hertz, &series))
}
