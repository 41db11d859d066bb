//! A spectrum with no template: the "flex-knot" reconstruction of Handley et al. (arXiv 1908.00906).

use std::ops::RangeInclusive;

use crate::model::parameter::Node;
use crate::model::{Frequencies, Parameter, Scale, Template, Unit, lasting_name};

/// ln Ω is linear in ln f between its nodes, of which the first and the last lie at the ends of the band. Beyond
/// those it is level.
///
/// Its parameters are Ω at each node, and then the frequency of each node between the ends.
#[derive(Clone, Copy)]
pub struct FreeForm {
    pub nodes: usize,
    /// Whether each number from 2 to that is equally likely.
    pub is_averaged: bool,
    /// The prior on Ω at each node.
    pub omega: [f64; 2],
    pub band: [f64; 2],
}

impl FreeForm {
    pub const NAME: &str = "free-form";
    /// The numbers of nodes that a job may give, and the most that "auto" averages over.
    pub const NODES: RangeInclusive<usize> = 2..=MOST_NODES;
    pub const MOST_AVERAGED: usize = 6;
    pub const OMEGA: [f64; 2] = [1e-18, 1e-8];

    /// With every default.
    pub fn across(band: [f64; 2]) -> Self {
        Self { nodes: Self::MOST_AVERAGED, is_averaged: true, omega: Self::OMEGA, band }
    }

    pub fn with_nodes(self, nodes: usize) -> Self {
        Self { nodes, is_averaged: false, ..self }
    }

    /// The logarithms of its parameters that give the same spectrum as the `logarithms` of a form with fewer nodes.
    /// The spare nodes join the last.
    pub fn padded(&self, logarithms: &[f64]) -> Vec<f64> {
        let (heights, places) = logarithms.split_at(logarithms.len() / 2 + 1);
        let spare = |value: f64| std::iter::repeat_n(value, self.nodes - heights.len());
        let heights = heights.iter().copied().chain(spare(heights[heights.len() - 1]));
        heights.chain(places.iter().copied()).chain(spare(self.band[1].ln())).collect()
    }
}

const MOST_NODES: usize = 10;

impl Template for FreeForm {
    fn parameters(&self) -> Vec<Parameter> {
        let parameter = |name: &str, symbol: &str, number: usize, node: Node, [low, high]: [f64; 2]| Parameter {
            node: Some(node),
            ..Parameter::new(lasting_name(&format!("{name}_{number}")), Scale::Log, (low * high).sqrt())
                .free(low, high)
                .label(lasting_name(&format!("{symbol}_{{{number}}}")))
        };
        let heights = (1..=self.nodes).map(|number| parameter("omega", "Ω", number, Node::Height, self.omega));
        let places =
            (2..self.nodes).map(|number| parameter("f", "f", number, Node::Place, self.band).unit(Unit::Hertz));
        heights.chain(places).collect()
    }

    fn ln_shape(&self, values: &[f64], frequencies: &Frequencies, out: &mut [f64]) {
        let (omegas, hertz) = values.split_at(self.nodes);
        let last = self.nodes - 1;
        let mut nodes = [[0.0; 2]; MOST_NODES];
        let all_hertz = [&self.band[0]].into_iter().chain(hertz).chain([&self.band[1]]);
        for ((node, f), omega) in nodes.iter_mut().zip(all_hertz).zip(omegas) {
            *node = [f.ln(), omega.ln()];
        }
        nodes[1..last].sort_by(|a, b| a[0].total_cmp(&b[0]));

        // Each segment writes the frequencies that it holds, which mostly come in rising order.
        let mut ln_f = frequencies.ln_hertz();
        let mut out = out;
        while let Some(&first) = ln_f.first() {
            let (from, to, [x, y], slope) = match nodes[..=last].partition_point(|node| node[0] <= first) {
                0 => (f64::NEG_INFINITY, nodes[0][0], nodes[0], 0.0),
                next if next > last => (nodes[last][0], f64::INFINITY, nodes[last], 0.0),
                next => {
                    let [left, right] = [nodes[next - 1], nodes[next]];
                    (left[0], right[0], left, (right[1] - left[1]) / (right[0] - left[0]))
                }
            };
            let count = 1 + ln_f[1..].iter().take_while(|ln_f| (from..to).contains(ln_f)).count();
            let (held, rest) = out.split_at_mut(count);
            held.iter_mut().zip(ln_f).for_each(|(out, ln_f)| *out = y + slope * (ln_f - x));
            out = rest;
            ln_f = &ln_f[count..];
        }
    }

    fn has_amplitude(&self) -> bool {
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Conventions;

    #[test]
    fn it_joins_its_nodes_in_any_order_and_spare_nodes_change_nothing() {
        let form = FreeForm::across([1e-4, 1e-1]);
        let omega = |form: FreeForm, values: &[f64], hertz: &[f64]| {
            let mut out = vec![0.0; hertz.len()];
            form.ln_shape(values, &Frequencies::new(hertz.iter().copied(), Conventions::default(), 1.0), &mut out);
            Vec::from_iter(out.into_iter().map(f64::exp))
        };
        let between = 10f64.sqrt();
        let hertz = [1e-5, 1e-3, 1e-3 * between, 1e-2 * between, 1.0, 1e-4 * between];
        let expected = [1e-16, 1e-12, 1e-11, 1e-12, 1e-14, 1e-14];
        let sorted = [1e-16, 1e-12, 1e-10, 1e-14, 1e-3, 1e-2];
        let swapped = [1e-16, 1e-10, 1e-12, 1e-14, 1e-2, 1e-3];
        let padded: Vec<f64> = form.padded(&sorted.map(f64::ln)).into_iter().map(f64::exp).collect();
        for (form, values) in [(form.with_nodes(4), &sorted[..]), (form.with_nodes(4), &swapped), (form, &padded)] {
            let found = omega(form, values, &hertz);
            assert!(
                found.iter().zip(expected).all(|(found, expected)| (found / expected - 1.0).abs() < 1e-9),
                "{found:?}"
            );
        }
    }
}
