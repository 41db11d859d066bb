//! Times the parts that the public API does not reach.

use std::hint::black_box;
use std::sync::Arc;
use std::time::Instant;

use crate::data::Forecast;
use crate::engine::{Engine, History, Journal, Lease, Planned, Role, Stage, Stop, Work, wire};
use crate::error::{Error, Result};
use crate::inference::{CurveHypothesis, CurveLikelihood, Posterior};
use crate::job::{Job, Study};
use crate::model::Templates;
use crate::random;

use crate::simd::{Level, SimdBase, SimdFloat, dispatch, f64x8};

/// With "engine", which may run under `mpirun`, times the coordinator. Otherwise the kernels.
pub fn run(what: &str) -> Result<()> {
    if what == "engine" { engine() } else { kernels() }
}

/// The median over rounds of 256 calls, each at another point near the posterior.
fn seconds_per_call(points: &[Vec<f64>], mut call: impl FnMut(&[f64]) -> f64) -> f64 {
    let round = |_| {
        let start = Instant::now();
        black_box(points.iter().map(|point| call(black_box(point))).sum::<f64>());
        start.elapsed().as_secs_f64() / points.len() as f64
    };
    let mut rounds: Vec<f64> = (0..100).map(round).collect();
    rounds.sort_by(f64::total_cmp);
    rounds[rounds.len() / 2]
}

/// Seconds per eight-lane multiply-add when nothing else is in the way.
fn processor_limit() -> f64 {
    let burst = |x: &[f64]| {
        dispatch!(Level::new(), simd => {
            let mut sums: [_; 12] = std::array::from_fn(|i| f64x8::splat(simd, i as f64));
            for _ in 0..100 {
                for sum in &mut sums {
                    *sum = sum.mul_add(x[0], x[1]);
                }
            }
            sums.into_iter().fold(f64x8::splat(simd, 0.0), |a, b| a + b).reduce_sum()
        })
    };
    seconds_per_call(&vec![vec![0.5, 0.1]; 256], burst) / 1200.0
}

fn kernels() -> Result<()> {
    println!("one eight-lane multiply-add\t{:e}", processor_limit());
    for (name, kind, with_signal) in [
        ("H0", "spline", false),
        ("H1", "spline", true),
        ("two-splines H1", "two-splines", true),
        ("known-shape H1", "known-shape", true),
        ("flexible H1", "flexible", true),
    ] {
        let links = if kind == "flexible" { "injection.noise.links = \"correlated\"" } else { "" };
        let job = Job::parse(Study::Map, &format!("model.noise.kind = \"{kind}\"\n{links}"), &Templates::default())?;
        let data = Forecast::new(&job.observation, job.conventions, &job.injection)
            .map_err(Error::Failure)?
            .expected(&job.injection.signal);
        let hypotheses = job.hypotheses(&job.noise, &data);
        let hypothesis = if with_signal { &hypotheses.with_signal } else { &hypotheses.noise_only };
        let mut stream = random::stream(1, "benchmark", &[]);
        let mut posterior = Posterior::new(hypothesis, &data, &mut stream);
        let mut centre = posterior.as_mut().guess(&mut stream).map(|guess| guess.centre).unwrap_or_default();
        centre.resize(hypothesis.dimension(), 0.0);
        let points: Vec<Vec<f64>> =
            (0..256).map(|_| centre.iter().map(|x| x + 0.1 * random::normal(&mut stream)).collect()).collect();
        let thetas: Vec<Vec<f64>> = points.iter().map(|x| posterior.theta(x)).collect();
        if let Some(curves) = hypothesis.noise.as_curves() {
            let mut likelihood = CurveLikelihood::new(CurveHypothesis::new(hypothesis, curves), &data);
            for (i, (instruction_set, level)) in crate::simd::levels().into_iter().enumerate() {
                likelihood.level = level;
                let seconds = seconds_per_call(&thetas, |theta| likelihood.evaluate(theta));
                println!("{name} likelihood, {}\t{seconds:e}", if i == 0 { "best" } else { instruction_set });
            }
        }
        println!(
            "{name} likelihood with prior and coordinates\t{:e}",
            seconds_per_call(&points, |x| posterior.as_mut().evaluate(x).ln_likelihood)
        );
    }
    Ok(())
}

fn engine() -> Result<()> {
    const TASKS: usize = 100_000;
    // An outcome of the size of a real one.
    let work: Work = Arc::new(|_, _, _| Ok(vec![0; 700]));
    let mut cluster = match Role::join(None)? {
        Role::Coordinator(cluster) => cluster,
        Role::Worker(worker) => {
            worker.serve(&Stop::default(), |_| Ok(Arc::clone(&work)));
            return Ok(());
        }
    };
    let folder = std::env::temp_dir().join(format!("sgwb-benchmark-{}", std::process::id()));
    let plan: Vec<Planned> = (0..TASKS).map(|i| Planned { task: wire::encode(&[i as f64; 4]), cost: 1.0 }).collect();
    for name in ["100,000 empty tasks", "resuming from their journal"] {
        let start = Instant::now();
        let nothing_to_migrate = |_: &[u8], _: &[u8]| Err(String::new());
        let mut journal = Journal::open(
            &folder,
            Lease::acquire(&folder)?,
            History::read(&folder)?,
            "benchmark",
            &nothing_to_migrate,
        )?;
        let stage = Stage { tasks: &plan, input: &[], describe: &|_| String::new() };
        Engine::new(&mut cluster, &work, &[], &mut journal, Stop::default())?.run(&stage, &mut |_| ())?;
        println!("{name}\t{:e}", start.elapsed().as_secs_f64());
    }
    std::fs::remove_dir_all(&folder).map_err(|cause| Error::writing(&folder, cause))
}
