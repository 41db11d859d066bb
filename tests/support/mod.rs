//! Runs the real binary, and reads what it wrote.
#![allow(dead_code, reason = "each test program uses its own part of this")]

use std::collections::HashMap;
use std::path::Path;
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};

pub const SGWB: &str = env!("CARGO_BIN_EXE_sgwb");

/// `sgwb` with these space-separated arguments, working in `folder`.
pub fn sgwb(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(SGWB);
    command.current_dir(folder).args(arguments.split_whitespace());
    command
}

/// The same under Open MPI's launcher, on loopback.
pub fn mpirun(ranks: usize, folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new("mpirun");
    command
        .current_dir(folder)
        .args(["--oversubscribe", "-n", &ranks.to_string(), SGWB])
        .args(arguments.split_whitespace());
    command.envs([
        ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
        ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
        ("OMPI_MCA_btl", "self,vader"),
        ("OMPI_MCA_oob_tcp_if_include", "lo"),
        ("OMPI_MCA_pml", "ob1"),
    ]);
    command
}

/// Runs a command that must end with `code`, and returns its standard output and error together.
#[track_caller]
pub fn expect(code: i32, mut command: Command) -> String {
    let output = command.output().unwrap();
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert_eq!(output.status.code(), Some(code), "{command:?}\n{text}");
    text
}

#[track_caller]
pub fn assert_says(text: &str, expected: &str) {
    assert!(text.contains(expected), "expected \"{expected}\" in:\n{text}");
}

/// A new folder that holds `job.toml`.
pub fn folder_with_job(job: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("job.toml"), job).unwrap();
    folder
}

pub type Row = HashMap<String, f64>;

/// The rows of a CSV file by column name, with flags as 0 and 1.
pub fn rows(path: impl AsRef<Path>) -> Vec<Row> {
    let text = std::fs::read_to_string(path).unwrap();
    let mut lines = text.lines().filter(|line| !line.starts_with('#'));
    let names: Vec<&str> = lines.next().unwrap().split(',').collect();
    let value = |cell: &str| cell.parse::<bool>().map_or_else(|_| cell.parse().unwrap(), f64::from);
    lines.map(|line| names.iter().map(|name| name.to_string()).zip(line.split(',').map(value)).collect()).collect()
}

/// The same as text, for a table that has labels.
pub fn text_rows(path: impl AsRef<Path>) -> Vec<HashMap<String, String>> {
    csv::Reader::from_path(path).unwrap().deserialize().map(Result::unwrap).collect()
}

/// The rows of a table in `tests/reference`.
pub fn reference(name: &str) -> Vec<Row> {
    rows(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/reference").join(name))
}

/// The one row of a map of `job`, whose grid has a single point.
pub fn single_point(job: &str) -> Row {
    let folder = folder_with_job(job);
    expect(0, sgwb(folder.path(), "map job.toml --out out"));
    rows(folder.path().join("out/map.csv")).remove(0)
}

/// What `work` gives for each of `items`, in their order.
pub fn two_at_a_time<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let take = || next.fetch_add(1, Ordering::Relaxed);
    let run = || Vec::from_iter(std::iter::repeat_with(take).map_while(|i| Some((i, work(items.get(i)?)))));
    let mut results = std::thread::scope(|scope| {
        let other = scope.spawn(run);
        let mut own = run();
        own.extend(other.join().unwrap());
        own
    });
    results.sort_by_key(|result| result.0);
    results.into_iter().map(|result| result.1).collect()
}

/// The [`single_point`] of `job` with each seed from 1 to `count`.
pub fn with_seeds(job: &str, count: usize) -> Vec<Row> {
    two_at_a_time(&Vec::from_iter(1..=count), |seed| single_point(&format!("seed = {seed}\n{job}")))
}

/// The mean and the standard deviation.
pub fn moments(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let values: Vec<f64> = values.into_iter().collect();
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    (mean, (values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / (values.len() - 1) as f64).sqrt())
}

/// Checks that the scatter of ln B over so many `seeds` is within a factor 1.4 of its error bar, and
/// returns its mean.
pub fn assert_honest_errors(job: &str, seeds: usize) -> f64 {
    let runs = with_seeds(job, seeds);
    let (mean, scatter) = moments(runs.iter().map(|run| run["ln_b"]));
    let error = moments(runs.iter().map(|run| run["ln_b_err"].powi(2))).0.sqrt();
    println!("ln B has the mean {mean:.3} and the scatter {scatter:.3}; the reported error is {error:.3}");
    assert!(runs.iter().all(|run| run["converged"] == 1.0));
    assert!((1.0 / 1.4..1.4).contains(&(scatter / error)));
    mean
}

pub fn summary(folder: impl AsRef<Path>) -> serde_json::Value {
    serde_json::from_str(&std::fs::read_to_string(folder.as_ref().join("summary.json")).unwrap()).unwrap()
}

pub fn number(value: &serde_json::Value) -> f64 {
    value.as_f64().unwrap()
}

/// Each true value must lie within the width of the 90% interval of its median, which is 3.3
/// standard deviations, and that interval must be narrow enough to mean something.
#[track_caller]
pub fn assert_recovers(posterior: &serde_json::Value, truths: &[(&str, f64)]) {
    for &(name, truth) in truths {
        let [low, median, high] = ["low", "median", "high"].map(|end| number(&posterior[name][end]));
        assert!(
            (median - truth).abs() < high - low && high - low < 2.0 * truth.abs(),
            "{name} = {truth} against {posterior}"
        );
    }
}
