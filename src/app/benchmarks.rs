//! Times the parts that the public API does not reach.

use std::hint::black_box;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::base::error::{Error, Result};
use crate::data::Forecast;
use crate::engine::{Costing, Engine, History, Journal, Lease, Role, Stage, Stop, Work, named};
use crate::fit::{CurveHypothesis, CurveLikelihood, GeneralLikelihood, Posterior};
use crate::job::{Job, Study};
use crate::model::Templates;
use crate::numerics::random;
use crate::numerics::simd::{Level, SimdBase, SimdFloat, dispatch, f64x8};
use crate::task::PointTask;

/// With "long-tasks" or "short-tasks", which may run under `mpirun`, times the coordinator. Otherwise the kernels.
pub fn run(what: &str) -> Result<()> {
    match what {
        // Long tasks travel one at a time, which is the most work for the coordinator.
        "long-tasks" => engine(2048, 8 * 4096, Duration::from_secs(1)),
        "short-tasks" => engine(512, 30_000, Duration::from_millis(20)),
        _ => kernels(),
    }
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
        let model = if with_signal { job.model } else { job.model.h0() };
        let hypothesis = &model.on(&data.centres());
        let mut stream = random::stream(1, "benchmark", &[]);
        let mut posterior = Posterior::new(hypothesis, &data, &Default::default(), &mut stream);
        let mut centre = posterior.as_mut().outline().wide.mean.as_slice().to_vec();
        centre.resize(hypothesis.dimension(), 0.0);
        let points: Vec<Vec<f64>> =
            (0..256).map(|_| centre.iter().map(|x| x + 0.1 * random::normal(&mut stream)).collect()).collect();
        let thetas: Vec<Vec<f64>> = points.iter().map(|x| posterior.theta(x)).collect();
        if let Some(curves) = hypothesis.noise().as_curves() {
            let mut likelihood = CurveLikelihood::new(CurveHypothesis::new(hypothesis, curves), &data);
            for (i, (instruction_set, level)) in crate::numerics::simd::levels().into_iter().enumerate() {
                likelihood.level = level;
                let seconds = seconds_per_call(&thetas, |theta| likelihood.evaluate(theta));
                println!("{name} likelihood, {}\t{seconds:e}", if i == 0 { "best" } else { instruction_set });
            }
        }
        if hypothesis.noise().as_curves().is_none() {
            let mut likelihood = GeneralLikelihood::new(hypothesis, &data);
            let evaluate = |theta: &[f64]| {
                let (sky, noise) = theta.split_at(hypothesis.free.len());
                likelihood.set_sky(sky);
                likelihood.set_noise(noise);
                likelihood.value()
            };
            // It takes the probits of the signal, and then the noise's own parameters.
            let sky = hypothesis.free.len();
            let mixed: Vec<Vec<f64>> =
                points.iter().zip(&thetas).map(|(x, theta)| [&x[..sky], &theta[sky..]].concat()).collect();
            println!("{name} likelihood\t{:e}", seconds_per_call(&mixed, evaluate));
        }
        println!(
            "{name} likelihood with prior and coordinates\t{:e}",
            seconds_per_call(&points, |x| posterior.as_mut().evaluate(x).ln_likelihood)
        );
    }
    Ok(())
}

/// The CPU seconds of this thread so far.
fn own_seconds() -> f64 {
    let statistics = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap_or_default();
    statistics
        .split(' ')
        .next()
        .and_then(|nanoseconds| nanoseconds.parse().ok())
        .map_or(f64::NAN, |nanoseconds: f64| 1e-9 * nanoseconds)
}

/// Real tasks and outcomes of their size, with no work in them. They sleep for their `duration`, so that thousands of
/// threads can stand in for ranks.
fn engine(threads_on_each_rank: usize, count: usize, duration: Duration) -> Result<()> {
    let work: Work = Arc::new(move |_, _, _| {
        std::thread::sleep(duration);
        Ok(vec![0; 700])
    });
    let mut cluster = match Role::join(Some(threads_on_each_rank))? {
        Role::Coordinator(cluster) => cluster,
        Role::Worker(worker) => {
            worker.serve(&Stop::default(), |_| Ok(Arc::clone(&work)));
            return Ok(());
        }
    };
    let threads: usize = cluster.threads().iter().sum();
    let folder = std::env::temp_dir().join(format!("sgwb-benchmark-{}", std::process::id()));
    let point = Job::parse(Study::Map, "", &Templates::default())?.grid.origin();
    let task = |number| named::encode(&PointTask::Realization { point: point.clone(), number });
    let costs = |numbers: &[usize]| -> Costing {
        let count = numbers.len();
        Box::new(move || vec![1.0; count])
    };
    let stage = Stage { count, task: &task, costs: &costs, input: &[], describe: &|_| String::new() };
    let nothing_to_migrate = |_: &[u8], _: &[u8]| Err(String::new());
    let mut journal =
        Journal::open(&folder, Lease::acquire(&folder)?, History::read(&folder)?, "benchmark", &nothing_to_migrate)?;
    let mut engine = Engine::new(&mut cluster, &work, &[], &mut journal, Stop::default())?;
    let start = Instant::now();
    let before = own_seconds();
    engine.run(&stage, &mut |_| ())?;
    let coordinator = own_seconds() - before;
    let elapsed = start.elapsed().as_secs_f64();
    drop(engine);
    drop(journal);
    let busy = duration.as_secs_f64() * count as f64 / (elapsed * threads as f64);
    println!("efficiency of {threads} threads on tasks of {duration:?}\t{:.1}%", 100.0 * busy);
    println!("    the coordinator's CPU time for each task\t{:.1} µs", 1e6 * coordinator / count as f64);
    std::fs::remove_dir_all(&folder).map_err(|cause| Error::writing(&folder, cause))
}
