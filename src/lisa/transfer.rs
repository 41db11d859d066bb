//! How each spectrum reaches X, Y, Z, averaged over an observation.

use std::collections::BTreeMap;
use std::ops::{Index, IndexMut};

use nalgebra::Matrix6;
use serde::{Deserialize, Serialize};

use super::response::LinkResponse;
use super::tdi::Michelson;
use super::{Complex, Component, Covariance, Generation, LINKS, PerLink, delay};

/// The covariance of X, Y, Z at one frequency, per unit of the spectral density of each component.
///
/// With M the matrix of TDI, that is M M† for the links, M R M† for the sky, and (M E)(M E)† for the
/// test masses, where E carries each into both links of its arm. The links' and the readouts' differ
/// only as averages over a bin.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(into = "ByName", try_from = "ByName")]
pub struct Transfer([Covariance; Component::COUNT]);

impl Index<Component> for Transfer {
    type Output = Covariance;

    fn index(&self, component: Component) -> &Covariance {
        &self.0[component.index()]
    }
}

impl IndexMut<Component> for Transfer {
    fn index_mut(&mut self, component: Component) -> &mut Covariance {
        &mut self.0[component.index()]
    }
}

impl Transfer {
    /// Adds `other`, after `change` has been applied to each of its matrices.
    pub fn add(&mut self, other: &Self, change: impl Fn(Component, &Covariance) -> Covariance) {
        Component::all().for_each(|component| self[component] += change(component, &other[component]));
    }
}

/// A transfer as it is stored.
type ByName = BTreeMap<String, Covariance>;

impl From<Transfer> for ByName {
    fn from(transfer: Transfer) -> Self {
        Component::all().map(|component| (component.name(), transfer[component])).collect()
    }
}

impl TryFrom<ByName> for Transfer {
    type Error = String;

    fn try_from(matrices: ByName) -> Result<Self, String> {
        let mut transfer = Self::default();
        for component in Component::all() {
            let name = component.name();
            transfer[component] = *matrices.get(&name).ok_or(format!("the component {name} is missing"))?;
        }
        Ok(transfer)
    }
}

/// The constellation as an observation saw it: its shapes, each with its share of the data.
///
/// The arms breathe, and that moves both the null of the quiet channel and the nulls of TDI. One
/// frozen shape would miss a year's covariance there by large factors.
pub struct Instrument {
    generation: Generation,
    michelson: Michelson,
    epochs: Vec<Epoch>,
}

struct Epoch {
    weight: f64,
    travel_times: PerLink<f64>,
    sky: LinkResponse,
}

impl Instrument {
    /// `epochs` are pairs of a weight and travel times; `highest` is the top of the band.
    pub fn new(generation: Generation, epochs: &[(f64, PerLink<f64>)], highest: f64) -> Self {
        let total: f64 = epochs.iter().map(|epoch| epoch.0).sum();
        let epoch = |&(weight, travel_times): &(f64, PerLink<f64>)| Epoch {
            weight: weight / total,
            travel_times,
            sky: LinkResponse::new(travel_times, highest),
        };
        Self { generation, michelson: Michelson::new(generation), epochs: epochs.iter().map(epoch).collect() }
    }

    pub fn transfer(&self, f: f64) -> Transfer {
        let mut sum = Transfer::default();
        for Epoch { weight, travel_times, sky } in &self.epochs {
            let tdi = self.michelson.matrix(f, travel_times);
            let mut masses = Matrix6::identity();
            for (l, link) in LINKS.iter().enumerate() {
                masses[(l, link.reversed().index())] = delay(f, travel_times[l]);
            }
            let masses = tdi * masses;
            let weight = Complex::from(weight);
            sum[Component::Link] += tdi * tdi.adjoint() * weight;
            sum[Component::TestMass] += masses * masses.adjoint() * weight;
            sum[Component::Sky] += tdi * sky.at(f) * tdi.adjoint() * weight;
            for l in 0..6 {
                sum[Component::OneReadout(l)] += tdi.column(l) * tdi.column(l).adjoint() * weight;
                sum[Component::OneTestMass(l)] += masses.column(l) * masses.column(l).adjoint() * weight;
            }
        }
        sum[Component::Readout] = sum[Component::Link];
        sum
    }

    /// The ranges of frequency, up to `highest`, over which a null of X, Y or Z wanders.
    pub fn nulls(&self, highest: f64) -> Vec<[f64; 2]> {
        // A Michelson vanishes when a whole number of waves fits its two round trips together, or
        // in the first generation, with equal arms, each of them.
        let round_trips = self.epochs.iter().flat_map(|epoch| {
            let touches = |spacecraft, l: usize| LINKS[l].receiver == spacecraft || LINKS[l].emitter == spacecraft;
            [0, 1, 2].map(|spacecraft| {
                (0..6).filter(|&l| touches(spacecraft, l)).map(|l| epoch.travel_times[l]).sum::<f64>()
            })
        });
        let (shortest, longest) = round_trips.fold((f64::MAX, 0f64), |(a, b), x| (a.min(x), b.max(x)));
        let stride = if self.generation == Generation::First { 2 } else { 1 };
        let null = |waves: i32| [longest, shortest].map(|seconds| f64::from(stride * waves) / seconds);
        (1..).map(null).take_while(|range| range[0] < 1.1 * highest).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn matrices_match_the_authors_package() {
        let times = [8.334161555838, 8.330696932954, 8.302989111595, 8.304626259372, 8.330020938010, 8.333188439274];
        let instrument = Instrument::new(Generation::Second, &[(1.0, times)], 0.05);
        let table = include_str!("../../tests/reference/tdi_matrices.csv");
        let rows: Vec<&str> = table.lines().filter(|line| line.starts_with('0')).collect();
        assert_eq!(rows.len(), 48);
        let mut worst = [0f64; 2];
        for row in rows {
            let cells: Vec<&str> = row.split(',').collect();
            let number = |i: usize| cells[i].parse::<f64>().unwrap();
            let [i, j] = [1, 2].map(|cell| "XYZ".find(cells[cell]).unwrap());
            let ours = instrument.transfer(number(0));
            let noise = Complex::new(number(3), number(4));
            let strain = Complex::new(number(5), number(6));
            worst[0] = worst[0].max((ours[Component::Link][(i, j)] - noise).norm() / noise.norm());
            // The table's own pixel error, 1e-4 of the diagonal, swamps elements that pass through 0.
            worst[1] = worst[1].max((ours[Component::Sky][(i, j)] - strain).norm() / ours[Component::Sky][(i, i)].re);
        }
        // Two such elements, from a plain NumPy sum over 196,608 HEALPix pixels.
        let strain = instrument.transfer(0.05)[Component::Sky];
        assert!((strain[(0, 1)] / Complex::new(0.07130269, 0.00148021) - 1.0).norm() < 1e-4);
        assert!((strain[(0, 2)] / Complex::new(0.04621594, 0.00041583) - 1.0).norm() < 1e-4);
        println!("largest relative differences: noise {:.1e}, response {:.1e}", worst[0], worst[1]);
        assert!(worst[0] < 1e-8 && worst[1] < 1e-3, "{worst:?}");
    }

    #[test]
    fn equal_arms_give_the_closed_forms() {
        let instrument = Instrument::new(Generation::Second, &[(1.0, [8.3; 6])], 0.05);
        for f in [1e-4, 3e-3, 0.02, 0.045] {
            let x = TAU * f * 8.3;
            let g = 16.0 * (x.sin() * (2.0 * x).sin()).powi(2);
            let [link, test_mass] = [Component::Link, Component::TestMass].map(|noise| instrument.transfer(f)[noise]);
            for (ours, expected) in [
                (link[(0, 0)], 4.0 * g),
                (link[(0, 1)], -2.0 * g * x.cos()),
                (test_mass[(0, 0)], 4.0 * g * (3.0 + (2.0 * x).cos())),
                (test_mass[(0, 1)], -8.0 * g * x.cos()),
            ] {
                assert!((ours / expected - 1.0).norm() < 1e-9, "at {f} Hz");
            }
        }
    }

    #[test]
    fn long_waves_give_the_michelson_response_of_three_tenths() {
        let transfer = Instrument::new(Generation::First, &[(1.0, [8.3; 6])], 0.05).transfer(1e-5);
        let [link, strain] = [Component::Link, Component::Sky].map(|component| transfer[component]);
        let expected = 0.3 * (TAU * 1e-5 * 8.3f64).powi(2);
        assert!((strain[(0, 0)].re / link[(0, 0)].re / expected - 1.0).abs() < 1e-4);
    }
}
