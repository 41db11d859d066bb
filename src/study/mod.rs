//! One file or folder for each command. Each plans its tasks, has the `runner` run them, and reduces their outcomes to
//! a typed result. Words, tables and figures are made from that result in `present/`.

pub mod analysis;
pub mod campaign;
pub mod compare;
mod cost;
pub mod faults;
pub mod map;
pub mod order;
pub mod rows;
mod runner;
pub mod scan;
pub mod sensitivity;
mod simulate;

pub use cost::{Size, estimate, size};
pub use runner::{Ending, Runner};
pub use simulate::simulate;

use crate::base::error::{Error, Result};
use crate::job::{Job, Study};
use runner::if_done;

/// What a study has found.
pub enum Findings {
    Map(Box<map::Map>),
    Campaign(Box<campaign::Campaign>),
    Scan(scan::Scanned),
    Analysis(Box<analysis::Analysis>),
    Compare(Box<compare::Ranked>),
    Order(Box<order::Orders>),
    Sensitivity(sensitivity::Responses),
}

/// Carries out a study that has a folder. One of a single data set has nothing to show until its stages are done.
pub fn run(job: &Job, runner: &mut Runner) -> Result<Option<Findings>> {
    if matches!(job.study, Study::Map | Study::Realizations) {
        for name in &job.grid.overruled {
            tracing::warn!("injection.signal.{name} is not used: the default grid varies it. grid.{name} sets it.");
        }
    }
    Ok(match job.study {
        Study::Map => Some(Findings::Map(map::run(job, runner)?.into())),
        Study::Realizations => Some(Findings::Campaign(campaign::run(job, runner)?.into())),
        Study::Scan => Some(Findings::Scan(scan::run(job, runner)?)),
        Study::Compare => if_done(compare::run(job, runner))?.map(Box::new).map(Findings::Compare),
        Study::Analyze => if_done(analysis::run(job, runner))?.map(Box::new).map(Findings::Analysis),
        Study::Order => if_done(order::run(job, runner))?.map(Box::new).map(Findings::Order),
        Study::Sensitivity => runner.unless_stopped(sensitivity::run)?.map(Findings::Sensitivity),
        Study::Simulate => return Err(Error::Input("a simulation is written to a file, not to a folder".into())),
    })
}
