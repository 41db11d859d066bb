//! The commands and their flags.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{ArgAction, Args, Parser, Subcommand};

use crate::io::quantity;
use crate::job::Study;
use crate::model::Unit;

/// Which stochastic gravitational-wave backgrounds can LISA detect when the shape of its noise is unknown?
#[derive(Parser)]
#[command(
    name = "sgwb",
    version,
    after_help = "\
The same command runs alone, under mpirun and under srun. Run it again to go on after a stop.

Exit codes: 0 done; 2 bad input; 75 stopped early; 1 anything else."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Subcommand)]
pub enum Command {
    /// Averaged Bayes factors on a grid, and the detection threshold
    #[command(after_help = "Example:\n  sgwb map --set observation.duration=6months --out half-year")]
    Map(JobAndFolder),
    /// Bayes factors of random data sets; detection and false-alarm rates
    #[command(after_help = "Example:\n  sgwb realizations --set realizations.generator=spectral --out rates")]
    Realizations(JobAndFolder),
    /// SNR, Bayes factor and verdict for each point of a list, or each tabulated spectrum
    #[command(
        after_help = "Example:\n  sgwb scan points.csv --set injection.signal.template=pt-sound-2020 --out points"
    )]
    Scan(PointsAndJob),
    /// X, Y, Z time series
    #[command(after_help = "Example:\n  sgwb simulate --set observation.duration=30d --out series.h5")]
    Simulate {
        /// The job file [default: the paper's injection]
        job: Option<PathBuf>,
        /// The HDF5 file to write
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
        #[command(flatten)]
        overrides: Overrides,
    },
    /// Bayes factor and posteriors for one data set
    #[command(after_help = "Example:\n  sgwb analyze series.h5 --out series")]
    Analyze(DataAndJob),
    /// Rank the signals of a job on one data set
    #[command(after_help = "Example:\n  sgwb init compare\n  sgwb compare --job compare.toml --out ranks")]
    Compare(DataAndJob),
    /// Posterior of the number of knots
    #[command(after_help = "Example:\n  sgwb order series.h5 --out knots")]
    Order(DataAndJob),
    /// TDI spectra, cross-spectra and sensitivity curves
    #[command(after_help = "Example:\n  sgwb sensitivity --set observation.orbits=equal-arm --out curves")]
    Sensitivity(JobAndFolder),
    /// Check a job; print its full settings, task count and estimated cost
    #[command(after_help = "Example:\n  sgwb check paper.toml")]
    Check {
        /// The job file
        job: PathBuf,
        /// The command that will run it [default: map, unless its sections point to another]
        #[arg(long = "for", value_name = "COMMAND", value_parser = Study::ALL.map(Study::name))]
        command: Option<String>,
        #[command(flatten)]
        overrides: Overrides,
    },
    /// Progress, failures and time left, during or after a run
    #[command(after_help = "Example:\n  sgwb status half-year --ranks 64,512")]
    Status {
        /// The run's output folder
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// Print only the number of finished tasks, for scripts
        #[arg(long)]
        count: bool,
        /// Print only a number that grows whenever a task finishes or saves its state, for scripts
        #[arg(long, conflicts_with = "count")]
        progress: bool,
        /// Predict the parallel efficiency on this many ranks, from the run's task times
        #[arg(long, value_name = "N,…", value_delimiter = ',', value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
        ranks: Vec<u32>,
    },
    /// Write a commented job file for one of the shipped studies
    #[command(after_help = "Example:\n  sgwb init galaxy")]
    Init {
        /// The study
        #[arg(default_value = "paper", value_parser = super::init::JOBS.map(|job| job.0))]
        study: String,
        /// The file to write [default: STUDY.toml]
        #[arg(long, value_name = "FILE")]
        out: Option<PathBuf>,
    },
    /// Print a script of shell completions
    #[command(after_help = "Example:\n  source <(sgwb completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Draw the figures and the report again from the tables
    #[command(after_help = "Example:\n  sgwb plot half-year")]
    Plot {
        /// The run's output folder
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
}

#[derive(Args)]
pub struct JobAndFolder {
    /// The job file [default: the paper's study]
    pub job: Option<PathBuf>,
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    #[command(flatten)]
    pub overrides: Overrides,
}

#[derive(Args)]
pub struct DataAndJob {
    /// X, Y, Z as plain HDF5, Mojito, LDC or text; several files are summed [default: made from the job's injection]
    data: Vec<PathBuf>,
    /// The job file
    #[arg(long)]
    pub job: Option<PathBuf>,
    /// A lisaorbits file, one of ESA's three OEM files, "keplerian" or "equal-arm" [default: the data's own travel times]
    #[arg(long, value_name = "FILE")]
    orbits: Option<PathBuf>,
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    #[command(flatten)]
    overrides: Overrides,
}

impl DataAndJob {
    /// Those of `--set`, and the job keys that the other arguments stand for.
    pub fn overrides(&self) -> Vec<String> {
        let implied = [
            assignment("data.file", &self.data),
            self.orbits.as_ref().map(|path| format!("observation.orbits={}", as_toml(path))),
        ];
        self.overrides.set.iter().cloned().chain(implied.into_iter().flatten()).collect()
    }
}

#[derive(Args)]
pub struct PointsAndJob {
    /// A text table with one model point to a row, and the template's parameters as columns
    points: Option<PathBuf>,
    /// Tables of spectra instead: one model for each file, or for each column of one
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with = "points")]
    spectra: Vec<PathBuf>,
    /// The job file
    #[arg(long)]
    pub job: Option<PathBuf>,
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    #[command(flatten)]
    overrides: Overrides,
}

impl PointsAndJob {
    /// Those of `--set`, and the job keys that the other arguments stand for.
    pub fn overrides(&self) -> Vec<String> {
        let implied = [
            self.points.as_ref().map(|path| format!("scan.file={}", as_toml(path))),
            assignment("scan.spectra", &self.spectra),
        ];
        self.overrides.set.iter().cloned().chain(implied.into_iter().flatten()).collect()
    }
}

fn as_toml(path: &Path) -> toml::Value {
    toml::Value::from(&*path.to_string_lossy())
}

/// Of `files` to `key`, unless there are none.
fn assignment(key: &str, files: &[PathBuf]) -> Option<String> {
    let list = toml::Value::Array(files.iter().map(|path| as_toml(path)).collect());
    (!files.is_empty()).then(|| format!("{key}={list}"))
}

#[derive(Args)]
pub struct Overrides {
    /// Override a key of the job; may be repeated
    #[arg(long, value_name = "SECTION.KEY=VALUE")]
    pub set: Vec<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Common options")]
pub struct Common {
    /// The same as after the command.
    #[arg(long, hide = true)]
    pub set: Vec<String>,
    /// Threads on each rank [default: its share of the processors]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Stop after this long: 90s, 90m, 11.5h, or Slurm's 11:30:00, 1-12:00:00 or UNLIMITED
    #[arg(long, global = true, value_name = "TIME", value_parser = time_limit, allow_negative_numbers = true)]
    pub time_limit: Option<Duration>,
    /// Log more; twice for the sampler's every step
    #[arg(short, long, global = true, action = ArgAction::Count)]
    pub verbose: u8,
    /// Log only warnings and errors
    #[arg(short, long, global = true, conflicts_with = "verbose")]
    pub quiet: bool,
}

/// No limit is the longest time that there is.
pub fn time_limit(text: &str) -> Result<Duration, String> {
    let text = text.trim();
    if ["unlimited", "infinite", "not_set", "-1"].iter().any(|word| text.eq_ignore_ascii_case(word)) {
        return Ok(Duration::MAX);
    }
    if text == "INVALID" {
        return Err("squeue prints this when a job is past its limit, or has over a year left".into());
    }
    let seconds = if text.ends_with('m') {
        // Minutes, as `timeout` and `sleep` have them.
        quantity::parse(&format!("{text}in"), Unit::Second).map_err(|_| "give a time such as 90m or 11:30:00")?
    } else if text.ends_with(char::is_alphabetic) {
        quantity::parse(text, Unit::Second)?
    } else {
        // Slurm's forms, but for a bare number: that is minutes to Slurm and seconds in a job file.
        let fields: Result<Vec<u32>, _> = text.split(['-', ':']).map(str::parse).collect();
        let units: &[f64] = match (text.split(':').next().is_some_and(|first| first.contains('-')), fields.as_deref()) {
            (true, Ok([_, _] | [_, _, _] | [_, _, _, _])) => &[86_400.0, 3600.0, 60.0, 1.0],
            (false, _) if text.contains('-') => return Err("days come first, as in 1-12:00:00".into()),
            (false, Ok([_, _, _])) => &[3600.0, 60.0, 1.0],
            (false, Ok([_, _])) => &[60.0, 1.0],
            _ => return Err("give a unit, as in 90s or 11.5h, or Slurm's form, as in 11:30:00".into()),
        };
        fields.iter().flatten().zip(units).map(|(&field, unit)| f64::from(field) * unit).sum()
    };
    Duration::try_from_secs_f64(seconds)
        .ok()
        .filter(|limit| !limit.is_zero())
        .ok_or("the limit must be a positive time".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn time_limits_read_in_our_form_and_in_slurms() {
        for (text, seconds) in [
            ("90s", 90),
            ("90m", 5400),
            ("11.5h", 41_400),
            ("11:30:00", 41_400),
            ("5:30", 330),
            ("1-12", 129_600),
            ("2-00:01:05", 172_865),
        ] {
            assert_eq!(time_limit(text), Ok(Duration::from_secs(seconds)), "{text}");
        }
        assert_eq!(["UNLIMITED", "infinite", "NOT_SET"].map(time_limit), [const { Ok(Duration::MAX) }; 3]);
        for text in ["90", "INVALID", "m", "0s", "-1h", "1:2:3:4", "", "1e400s", "1:2-3"] {
            assert!(time_limit(text).is_err(), "{text}");
        }
    }
}
