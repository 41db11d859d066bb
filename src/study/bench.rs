//! How a task is computed.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::simulate::simulation;
use super::tasks::{Finding, Task};
use crate::data::{Binner, Forecast, Observation, Spectra};
use crate::engine::{Work, wire};
use crate::error::{Error, Result};
use crate::formats::text::{brief, rounded};
use crate::inference::{Hypotheses, Inference, compare, plain};
use crate::job::{Generator, Job, Point, Study};
use crate::model::{Injection, Templates};
use crate::random::{self, Stream};

/// Things that depend on the duration alone, each made once by the first thread to need it.
struct ByDuration<T>(Mutex<HashMap<u64, Arc<Made<T>>>>);
type Made<T> = OnceLock<Result<Arc<T>, String>>;

impl<T> ByDuration<T> {
    fn get(&self, point: &Point, most: usize, make: impl FnOnce() -> Result<T, String>) -> Result<Arc<T>, String> {
        let key = point.duration().to_bits();
        let mut cells = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if cells.len() >= most && !cells.contains_key(&key) {
            cells.clear();
        }
        let cell = Arc::clone(cells.entry(key).or_default());
        drop(cells);
        cell.get_or_init(|| make().map(Arc::new)).clone()
    }
}

/// What the threads of one rank share.
pub struct Bench {
    pub job: Job,
    pub hypotheses: Hypotheses,
    forecasts: ByDuration<Forecast>,
    finer_forecasts: ByDuration<Forecast>,
    binners: ByDuration<Binner>,
}

impl Bench {
    pub fn new(job: &Job) -> Arc<Self> {
        Arc::new(Self {
            job: job.clone(),
            hypotheses: job.hypotheses(),
            forecasts: ByDuration(Mutex::default()),
            finer_forecasts: ByDuration(Mutex::default()),
            binners: ByDuration(Mutex::default()),
        })
    }

    pub fn work(self: Arc<Self>) -> Work {
        Arc::new(move |task| Ok(wire::encode(&self.compute(&wire::decode(task)?)?)))
    }

    /// What a worker needs to build the same bench.
    pub fn setup(&self) -> Vec<u8> {
        wire::encode(&(self.job.study, self.job.to_string()))
    }

    fn forecast(&self, point: &Point) -> Result<Arc<Forecast>, String> {
        self.forecasts.get(point, 1000, || {
            Forecast::new(&self.job.observation_at(point), self.job.conventions, &self.job.injection)
        })
    }

    pub fn snr(&self, point: &Point) -> Result<f64, String> {
        Ok(self.forecast(point)?.snr(&self.job.injection.signal.with(&point.0)))
    }

    /// A spectrum is one number in each bin, so a narrow line is lost or magnified. Four times the
    /// bins must give the same SNR within 2%, unless it is too low to matter.
    pub fn resolves(&self, point: &Point) -> Result<bool, String> {
        let finer = self.finer_forecasts.get(point, 16, || {
            let observation = Observation { bins: 4 * self.job.observation.bins, ..self.job.observation_at(point) };
            Forecast::new(&observation, self.job.conventions, &self.job.injection)
        })?;
        let snr = self.snr(point)?;
        let finer = finer.snr(&self.job.injection.signal.with(&point.0));
        Ok((snr - finer).abs() <= 0.02 * finer.max(1.0))
    }

    pub fn expected(&self, point: &Point) -> Result<Spectra, String> {
        Ok(self.forecast(point)?.expected(&self.job.injection.signal.with(&point.0)))
    }

    /// The random data set with this number, from the job's generator.
    pub fn realization(&self, point: &Point, number: usize) -> Result<Spectra, String> {
        let stream = |source: &str| self.stream(&format!("realization {number} {source}"), point);
        if self.job.campaign.generator == Generator::Spectral {
            return Ok(self.expected(point)?.draw(&mut stream("spectra")));
        }
        let observation = self.job.observation_at(point);
        let injection = Injection { signal: self.job.injection.signal.with(&point.0), ..self.job.injection.clone() };
        // A binner holds a window as long as the series.
        let binner = self.binners.get(point, 2, || Binner::new(&observation, self.job.conventions, &[]))?;
        let [whitened, _] = binner.spectra(simulation(&self.job, &observation, &injection).series(stream).channels);
        Ok(whitened)
    }

    /// Relative to a quiet point of a map. A loud signal takes more temperatures to reach.
    pub fn cost(&self, task: &Task) -> f64 {
        let evidences =
            |point| 1.0 + 0.01 * self.snr(point).ok().filter(|snr| snr.is_finite()).unwrap_or(0.0).ln_1p().powi(2);
        match task {
            Task::Expected(point) => evidences(point),
            Task::Threshold(..) => 4.0,
            Task::FromPrior(_) => 3.0,
            Task::Realization(point, _) if self.job.campaign.generator == Generator::Spectral => evidences(point),
            Task::Realization(point, _) => {
                let has_sky = point.0[0] > 0.0 || !self.job.injection.foregrounds.is_empty();
                let per_million_samples =
                    3.0 + if has_sky { 1.5 * self.job.simulation.nside.pow(2) as f64 } else { 0.0 };
                evidences(point) + per_million_samples * 1e-6 * point.duration() / self.job.observation.sampling
            }
        }
    }

    pub fn compute(&self, task: &Task) -> Result<Finding, String> {
        match task {
            Task::Expected(point) => self.find(point, &self.expected(point)?, "expected"),
            Task::Threshold(point, ln_b) => self.threshold(point, *ln_b),
            Task::Realization(point, number) => {
                self.find(point, &self.realization(point, *number)?, &format!("realization {number}"))
            }
            Task::FromPrior(number) => self.calibrate(*number),
        }
    }

    fn stream(&self, purpose: &str, point: &Point) -> Stream {
        random::stream(self.job.seed, purpose, &point.0)
    }

    /// Both evidences of `data`, on streams named by the `purpose` and the point.
    pub fn infer(&self, point: &Point, data: &Spectra, purpose: &str, draws: usize) -> Result<Inference, String> {
        let streams = ["H0", "H1"].map(|h| self.stream(&format!("{purpose} {h}"), point));
        let inference =
            compare(&self.hypotheses, data, &self.job.evidence, draws, streams).map_err(|cause| cause.to_string())?;
        let ln_b = inference.comparison.ln_b();
        let error = inference.comparison.ln_b_error();
        if ln_b.is_finite() && error.is_finite() {
            Ok(inference)
        } else {
            Err(format!("ln B came out as {ln_b} ± {error}"))
        }
    }

    fn find(&self, point: &Point, data: &Spectra, purpose: &str) -> Result<Finding, String> {
        let comparison = self.infer(point, data, purpose, 0)?.comparison;
        let snr = self.snr(point)?;
        let resolved = self.resolves(point)?;
        Ok(Finding { point: point.clone(), snr, resolved, comparison, ranks: Vec::new() })
    }

    /// Searches in ln Ω₀, from an SNR of 7, until ln B is within its error of `level`.
    fn threshold(&self, point: &Point, level: f64) -> Result<Finding, String> {
        let at = |ln_amplitude: f64| Point([&[rounded(ln_amplitude.exp(), 4)], &point.0[1..]].concat());
        let mut x = (7.0 / self.snr(&at(0.0))?).ln();
        let mut below = None;
        let mut above = None;
        for _ in 0..30 {
            let finding = self.compute(&Task::Expected(at(x)))?;
            let miss = finding.comparison.ln_b() - level;
            // Scatter can leave neighbouring amplitudes on both sides of the level.
            let is_pinned =
                below.zip(above).is_some_and(|((low, _), (high, _)): ((f64, _), (f64, _))| (high - low).abs() < 0.003);
            if miss.abs() <= finding.comparison.ln_b_error() || is_pinned {
                return Ok(finding);
            }
            // Near the threshold, ln B plus its Occam penalty of about 4 grows as Ω₀².
            let step = -0.5 * (1.0 + miss / (level + 4.0)).max(0.05).ln();
            *(if miss < 0.0 { &mut below } else { &mut above }) = Some((x, step));
            x = match below.zip(above) {
                Some(((low, up), (high, down))) => low + (high - low) * (up / (up - down)).clamp(0.1, 0.9),
                None => x + step.max(-3.0),
            };
            if !(-69.0..0.0).contains(&x) {
                break;
            }
        }
        Err(format!(
            "no amplitude was found with ln B = {}; does the model fit, and its prior reach that high?",
            brief(level)
        ))
    }

    fn calibrate(&self, number: usize) -> Result<Finding, String> {
        let origin = self.job.grid.origin();
        let purpose = format!("prior draw {number}");
        let hypothesis = &self.hypotheses[1];
        let mut stream = self.stream(&purpose, &origin);
        let nominal = self.expected(&origin)?;
        let draw = |_| {
            let theta = hypothesis.draw(&mut stream);
            let data = Spectra { periodogram: plain::covariances(hypothesis, &nominal, &theta), ..nominal.clone() };
            (theta, data.draw(&mut stream))
        };
        // Between close knots a spline from the prior can overshoot by tens of decades. Such data
        // are drawn again: a choice that looks at the data alone leaves the ranks uniform.
        let is_plausible = |(_, data): &(Vec<f64>, Spectra)| {
            let mut bins = data.periodogram.iter().zip(&nominal.periodogram);
            bins.all(|(drawn, nominal)| (1e-3..1e3).contains(&plain::level(drawn, nominal)))
        };
        let (theta, data) = (0..10_000)
            .map(draw)
            .find(is_plausible)
            .ok_or("the prior gives no data within a factor 1000 of the injection's")?;
        let Inference { comparison, chains: [_, chains], .. } = self.infer(&origin, &data, &purpose, 16)?;
        let draws = chains.concat();
        let rank = |i: usize| draws.iter().filter(|draw| draw[i] < theta[i]).count() as f64 / draws.len() as f64;
        Ok(Finding {
            point: origin,
            snr: f64::NAN,
            resolved: true,
            comparison,
            ranks: (0..theta.len()).map(rank).collect(),
        })
    }
}

/// The work of a worker rank, from the coordinator's [`Bench::setup`].
pub fn work_from_setup(setup: &[u8], templates: &Templates) -> Result<Work> {
    let (study, text): (Study, String) = wire::decode(setup).map_err(Error::Failure)?;
    Ok(Bench::new(&Job::parse(study, &text, templates)?).work())
}
