//! The posterior of the number of knots, and the sampled knots over the noise.

use super::axis::Axis;
use super::figure::{COLUMN, Figure};
use super::panel::{THIN, across_column};
use super::sensitivity::frequency_axis;
use super::style::{SKY, Style};
use crate::formats::Archive;

pub fn figures(archive: &Archive) -> Vec<(&'static str, Figure)> {
    let [orders, probabilities, errors] =
        ["interior_knots", "probability", "probability_err"].map(|name| archive.reals(name));
    let sampled = Style::marker(SKY, "M-.9 0h1.8M0 -.9v1.8");
    let truth = THIN;
    let mut figure = Figure::new(COLUMN, 500.0);
    let noise = archive.array("noise/ln_psd").map_or("", |array| &array.meaning);
    let top = figure.legend(&[("sampled control points", sampled), (noise, truth)]);

    let x = Axis::around(
        "number of interior knots",
        false,
        orders.iter().flat_map(|order| [order - 0.8, order + 0.8]),
        0.0,
    );
    figure.panel(across_column(top, 180.0), &x, &Axis::linear("probability", [0.0, 1.05]), |panel| {
        for ((&order, &p), &error) in orders.iter().zip(&probabilities).zip(&errors) {
            panel.plot(
                [[order - 0.42, 0.0], [order - 0.42, p], [order + 0.42, p], [order + 0.42, 0.0]],
                Style::fill(SKY, 1.0),
            );
            panel.plot([[order, p - error], [order, p + error]], THIN);
        }
    });
    let [hertz, ln_psd] = ["knots/frequency", "knots/ln_psd"].map(|name| archive.reals(name));
    let y =
        Axis::around("ln(link noise × 1 Hz)", false, ln_psd.iter().copied().chain(archive.reals("noise/ln_psd")), 0.05);
    let x = Axis::around(&frequency_axis(&hertz).label, true, hertz.iter().copied(), 0.02);
    figure.panel(across_column(236.0, 456.0), &x, &y, |panel| {
        panel.curve(&archive.reals("noise/frequency"), &archive.reals("noise/ln_psd"), truth);
        let points = hertz.iter().zip(&ln_psd).map(|(&f, &a)| [f, a]);
        panel.plot(points.take(4000), sampled);
    });
    vec![("order", figure)]
}
