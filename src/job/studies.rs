//! The sections that steer a study: `[evidence]`, `[refine]`, `[realizations]`,
//! `[simulation]` and `[order]`.

use super::Study;
use super::backgrounds::{MODELS, NULL};
use super::grid::MOST_POINTS;
use super::reader::Reader;
use crate::base::error::Result;
use crate::fit::{EvidenceSettings, OrderSettings};
use crate::model::Unit;
use crate::sampler::Route;

/// The sections that a study does not look at. One job file can so serve several commands.
pub fn unused(study: Study) -> Vec<&'static str> {
    let mut sections = match study {
        Study::Scan => vec!["data", "grid", "refine", "realizations", "simulation", "order"],
        Study::Map => vec!["data", "realizations", "simulation", "order"],
        Study::Realizations => vec!["refine", "order"],
        Study::Simulate => vec!["data", "model", "grid", "evidence", "refine", "realizations", "order"],
        Study::Analyze => vec!["grid", "refine", "realizations", "simulation", "order"],
        Study::Compare => vec!["model.signal", NULL, "grid", "refine", "realizations", "simulation", "order"],
        Study::Order => vec!["model.signal", NULL, "grid", "evidence", "refine"],
        Study::Sensitivity => {
            vec!["data", "model", "grid", "evidence", "refine", "realizations", "simulation", "order"]
        }
    };
    sections.extend((study != Study::Scan).then_some("scan"));
    sections.extend((study != Study::Compare).then_some(MODELS));
    sections
}

/// The settings, and the Bayes factor that counts as a detection.
pub fn evidence(reader: &mut Reader) -> Result<(EvidenceSettings, f64)> {
    let default = EvidenceSettings::default();
    let settings = EvidenceSettings {
        route: reader.choice("evidence.path", &[("fitted", Route::Fitted), ("prior", Route::Prior)])?,
        tolerance: reader.number("evidence.tolerance", default.tolerance, 1e-4..=100.0)?,
        relative_tolerance: reader.number("evidence.relative_tolerance", default.relative_tolerance, 0.0..=1.0)?,
        budget: reader.count("evidence.budget", default.budget as usize, 1..=1_000_000_000_000)? as u64,
        draws: reader.count("evidence.draws", default.draws, 100..=100_000)?,
    };
    Ok((settings, reader.number("evidence.threshold", 30.0, 1.0..=1e100)?))
}

#[derive(Clone, Copy, Debug)]
pub struct Refinement {
    /// The relative standard error that every threshold is to reach.
    pub accuracy: f64,
    pub most_points: usize,
}

pub fn refinement(reader: &mut Reader) -> Result<Option<Refinement>> {
    let refinement = Refinement {
        accuracy: reader.number("refine.accuracy", 0.01, 1e-4..=1.0)?,
        most_points: reader.count("refine.max_points", 100, 0..=1000)?,
    };
    if !reader.has("refine") {
        reader.keep_if_given("refine.accuracy");
        reader.keep_if_given("refine.max_points");
    }
    Ok(reader.has("refine").then_some(refinement))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Generator {
    TimeDomain,
    /// Draws the binned Wishart matrices directly.
    Spectral,
}

#[derive(Clone, Copy, Debug)]
pub struct Campaign {
    pub generator: Generator,
    pub per_point: usize,
    pub noise_only: usize,
    /// Data sets with every parameter drawn from the prior, to test the credible intervals.
    pub from_prior: usize,
}

impl Campaign {
    /// Whether `study` draws its data sets as time series.
    pub fn simulates_for(&self, study: Study) -> bool {
        matches!(study, Study::Realizations | Study::Order) && self.generator == Generator::TimeDomain
    }
}

pub fn campaign(reader: &mut Reader) -> Result<Campaign> {
    Ok(Campaign {
        generator: reader.choice(
            "realizations.generator",
            &[("time-domain", Generator::TimeDomain), ("spectral", Generator::Spectral)],
        )?,
        per_point: reader.count("realizations.per_point", 10, 0..=MOST_POINTS)?,
        noise_only: reader.count("realizations.noise_only", 30, 0..=MOST_POINTS)?,
        from_prior: reader.count("realizations.from_prior", 0, 0..=MOST_POINTS)?,
    })
}

#[derive(Clone, Copy, Debug)]
pub struct SimulationSettings {
    /// The sky has 12 `nside`² pixels.
    pub nside: usize,
    pub save_links: bool,
}

pub fn simulation(reader: &mut Reader) -> Result<SimulationSettings> {
    let pixels = reader.count("simulation.pixels", 192, 12..=12_288)?;
    let nside = (pixels / 12).isqrt();
    if pixels != 12 * nside * nside {
        return Err(reader
            .error("simulation.pixels", "HEALPix has 12 n² pixels: 12, 48, 108, 192, 300, 432, 588, 768 and so on"));
    }
    Ok(SimulationSettings { nside, save_links: reader.flag("simulation.save_links", false)? })
}

pub fn order(reader: &mut Reader) -> Result<OrderSettings> {
    let [fewest, most] = reader.range("order.interior_knots", [3.0, 30.0], Unit::None, 3.0..=30.0)?;
    if fewest.fract() != 0.0 || most.fract() != 0.0 {
        return Err(reader.error("order.interior_knots", "both must be whole numbers"));
    }
    Ok(OrderSettings {
        orders: fewest as usize..=most as usize,
        sweeps: reader.count("order.sweeps", 100_000, 100..=1_000_000_000)?,
    })
}
