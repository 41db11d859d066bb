//! `sgwb check`: the full settings, and what they will cost.

use std::sync::mpsc::channel;
use std::time::Duration;

use super::screen::time;
use crate::error::{Result, catching};
use crate::job::{Document, Job, Study};
use crate::model::Templates;
use crate::study::{self, Size};

/// How long to wait for the one task that is timed.
const PATIENCE: Duration = Duration::from_secs(20);

/// With this many tasks each, threads are busy about nine tenths of the time.
const TASKS_PER_THREAD: usize = 10;

/// What it has to `say` is itself a job file. Without a `study`, the job's keys choose one.
pub fn run(document: Document, study: Option<Study>, templates: &Templates, say: &mut dyn FnMut(&str)) -> Result<()> {
    let job = match study {
        Some(study) => Job::resolve(study, document, templates)?,
        None => Job::for_any_study(document, templates)?,
    };
    job.notes.iter().for_each(|note| tracing::info!("{note}"));
    job.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    let size = study::size(&job);
    let (work, ranks) = match size {
        Size::Tasks(1) => ("1 task".into(), "1".into()),
        Size::Tasks(tasks) => (
            format!("{tasks} tasks"),
            format!("up to {tasks}, and up to {} stay busy", tasks.div_ceil(TASKS_PER_THREAD)),
        ),
        Size::Stages(most) => (format!("stages of up to {most} tasks, of seconds to minutes"), format!("up to {most}")),
        Size::OnePiece => ("one piece of work, of seconds to minutes".into(), "1".into()),
    };
    say(&format!("{job}\n# sgwb {}: {work}", job.study.name()));
    if let Size::Tasks(tasks) = size {
        say(&format!("# estimated cost: {}", cost(job, tasks)?));
    }
    say(&format!("# ranks that it can use, with one thread each: {ranks}"));
    Ok(())
}

fn cost(job: Job, tasks: usize) -> Result<String> {
    let (sender, receiver) = channel();
    std::thread::spawn(move || sender.send(catching(|| study::estimate(&job))));
    Ok(match receiver.recv_timeout(PATIENCE) {
        Ok(seconds) => format!("{} of one core like this one, from timing one task", time(seconds?)),
        Err(_) => {
            let least = time(tasks as f64 * PATIENCE.as_secs_f64());
            format!("over {least} of one core like this one; one task did not end in {PATIENCE:?}")
        }
    })
}
