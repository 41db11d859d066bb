//! The `sgwb` command: arguments, progress, messages and exit codes.

mod arguments;
mod check;
mod init;
mod screen;
mod status;

use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::engine::{Role, Stop};
use crate::error::{Error, Result};
use crate::job::{Job, Study};
use crate::model::Templates;
use crate::runner::Ending;
use crate::{run, simd, task};
use arguments::{Arguments, Command, Common, JobAndFolder};
use screen::{Screen, say};
use status::Show;

const BAD_INPUT: u8 = 2;
/// `EX_TEMPFAIL`: run it again to go on.
const STOPPED_EARLY: u8 = 75;

/// The whole of `sgwb`, MPI included, for a program of your own that adds `templates`.
pub fn command_line(templates: &Templates) -> ExitCode {
    let Arguments { command, common } = Arguments::parse();
    let screen = Screen::start(common.verbose, common.quiet);
    match dispatch(command, &common, templates, &screen) {
        Ok(Ending::Complete) => ExitCode::SUCCESS,
        Ok(Ending::Stopped) => ExitCode::from(STOPPED_EARLY),
        Ok(Ending::Failed) => ExitCode::FAILURE,
        Err(error) => {
            tracing::error!("{error}");
            if matches!(error, Error::Input(_)) { ExitCode::from(BAD_INPUT) } else { ExitCode::FAILURE }
        }
    }
}

fn dispatch(command: Command, common: &Common, templates: &Templates, screen: &Screen) -> Result<Ending> {
    let carry_out = |study, file: Option<&Path>, out: &Path, overrides: Vec<String>| {
        // The handlers come before MPI: a launcher forwards signals at once, and they kill.
        let stop = Stop::default().after(common.time_limit).on_signals()?;
        let mut cluster = match Role::join(common.threads.map(usize::from))? {
            Role::Coordinator(cluster) => cluster,
            Role::Worker(worker) => {
                worker.serve(&stop, |setup| task::work_from_setup(setup, templates));
                return Ok(Ending::Complete);
            }
        };
        let job = Job::read(study, file, &[common.set.clone(), overrides].concat(), templates)?;
        let ranks = cluster.threads().len();
        let threads = cluster.threads().iter().sum::<usize>();
        tracing::info!(
            "{} on {ranks} rank(s), {threads} thread(s) in all, {} kernels",
            study.name(),
            simd::instruction_set()
        );
        let outcome = run::execute(&job, out, &mut cluster, stop, &mut screen.progress());
        screen.clear();
        let outcome = outcome?;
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
        Command::Order(given) => return carry_out(Study::Order, given.job.as_deref(), &given.out, given.overrides()),
        Command::Check { job, command, overrides } => {
            let overrides = [common.set.clone(), overrides.set].concat();
            check::run(&match Study::ALL.into_iter().find(|study| Some(study.name()) == command.as_deref()) {
                Some(study) => Job::read(study, Some(&job), &overrides, templates)?,
                None => Job::read_any(&job, &overrides, templates)?,
            })?
        }
        _ if !common.set.is_empty() => {
            return Err(Error::Input("--set: this command reads no job, so it has no key to set".into()));
        }
        Command::Status { folder, count: true, .. } => status::run(&folder, Show::FinishedTasks, &[])?,
        Command::Status { folder, progress: true, .. } => status::run(&folder, Show::Advances, &[])?,
        Command::Status { folder, ranks, .. } => status::run(&folder, Show::Everything, &ranks)?,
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
