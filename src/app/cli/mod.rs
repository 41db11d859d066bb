//! The `sgwb` command: arguments, progress, messages and exit codes.

mod arguments;
pub mod check;
mod heap;
pub mod init;
mod screen;
pub mod status;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use super::run;
use crate::base::error::{Error, Result};
use crate::engine::{Role, Stop, StopReason};
use crate::job::{Document, Job, Study};
use crate::model::Templates;
use crate::study::Ending;
#[cfg(feature = "python")]
pub use arguments::time_limit;
use arguments::{Arguments, Command, Common, JobAndFolder};
use screen::{Screen, say};
use status::Show;

const FAILURE: u8 = 1;
const BAD_INPUT: u8 = 2;
/// `EX_TEMPFAIL`: run it again to go on.
const STOPPED_EARLY: u8 = 75;

/// The whole of `sgwb`, MPI included, for a program of your own that adds `templates`.
pub fn command_line(templates: &Templates) -> ExitCode {
    heap::keep_freed_memory();
    ExitCode::from(run_with(std::env::args_os().collect(), templates, &Role::join))
}

/// Joins the other ranks, if there are any, with this many threads on each.
type Join<'a> = &'a dyn Fn(Option<usize>) -> Result<Role>;

/// Returns the exit code.
pub fn run_with(arguments: Vec<OsString>, templates: &Templates, join: Join) -> u8 {
    let Arguments { command, common } = Arguments::parse_from(arguments);
    let screen = Screen::start(common.verbose, common.quiet);
    match dispatch(command, &common, templates, &screen, join) {
        Ok(Ending::Complete) => 0,
        Ok(Ending::Stopped) => STOPPED_EARLY,
        Ok(Ending::Failed) => FAILURE,
        Err(error) => {
            tracing::error!("{error}");
            if matches!(error, Error::Input(_)) { BAD_INPUT } else { FAILURE }
        }
    }
}

/// None if the run is stopped first. A job may name thousands of spectra.
fn read_job(
    study: Study,
    file: Option<&Path>,
    keys: Vec<String>,
    templates: &Templates,
    stop: &Stop,
) -> Result<Option<Job>> {
    let file = file.map(Path::to_path_buf);
    let templates = templates.clone();
    stop.race(move || Job::read(study, file.as_deref(), &keys, &templates))?.transpose()
}

fn dispatch(command: Command, common: &Common, templates: &Templates, screen: &Screen, join: Join) -> Result<Ending> {
    let carry_out = |study, file: Option<&Path>, out: &Path, overrides: Vec<String>| {
        // The handlers come before MPI: a launcher forwards signals at once, and they kill.
        let stop = Stop::default().after(common.time_limit).on_signals()?;
        let role = join(common.threads.map(usize::from))?;
        let mut is_interrupted = false;
        let job = || {
            let job = read_job(study, file, [common.set.clone(), overrides].concat(), templates, &stop)?;
            is_interrupted = job.is_none() && stop.reason() == Some(StopReason::Signal);
            job.ok_or(Error::Failure("The time limit came while the job's files were read: raise the limit.".into()))
        };
        let outcome = run::take_part(role, job, templates, out, stop.clone(), &mut screen.progress());
        screen.clear();
        if is_interrupted {
            tracing::warn!("Stopped early, while the job's files were read. Run the same command again to go on.");
            return Ok(Ending::Stopped);
        }
        let Some(outcome) = outcome? else { return Ok(Ending::Complete) };
        say(outcome.verdict());
        outcome.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
        screen::list_files(outcome.files());
        Ok(outcome.ending())
    };
    let on_job = |study, given: JobAndFolder| carry_out(study, given.job.as_deref(), &given.out, given.overrides.set);
    match command {
        Command::Map(given) => return on_job(Study::Map, given),
        Command::Realizations(given) => return on_job(Study::Realizations, given),
        Command::Sensitivity(given) => return on_job(Study::Sensitivity, given),
        Command::Simulate { job, out, overrides } => {
            return on_job(Study::Simulate, JobAndFolder { job, out, overrides });
        }
        Command::Analyze(given) => {
            return carry_out(Study::Analyze, given.job.as_deref(), &given.out, given.overrides());
        }
        Command::Compare(given) => {
            return carry_out(Study::Compare, given.job.as_deref(), &given.out, given.overrides());
        }
        Command::Scan(given) => return carry_out(Study::Scan, given.job.as_deref(), &given.out, given.overrides()),
        Command::Order(given) => return carry_out(Study::Order, given.job.as_deref(), &given.out, given.overrides()),
        Command::Check { job, command, overrides } => {
            let document = Document::load(Some(&job), &[common.set.clone(), overrides.set].concat())?;
            check::run(document, command.as_deref().and_then(Study::named), templates, &mut say)?;
        }
        _ if !common.set.is_empty() => {
            return Err(Error::Input("--set: this command reads no job, so it has no key to set".into()));
        }
        Command::Status { folder, count: true, .. } => say(&status::run(&folder, Show::FinishedTasks, &[])?),
        Command::Status { folder, progress: true, .. } => say(&status::run(&folder, Show::Advances, &[])?),
        Command::Status { folder, ranks, .. } => say(&status::run(&folder, Show::Everything, &ranks)?),
        Command::Init { study, out } => screen::list_files(&init::run(&study, out)?),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "sgwb", &mut script);
            say(&String::from_utf8_lossy(&script));
        }
        Command::Plot { folder } => screen::list_files(&run::redraw(&folder)?),
    }
    Ok(Ending::Complete)
}
