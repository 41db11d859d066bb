//! `sgwb check`: the full settings, and what they will cost.

use std::sync::mpsc::channel;
use std::time::Duration;

use super::screen::{say, time};
use crate::error::Result;
use crate::job::Job;
use crate::study::{self, Size};

/// How long to wait for the one task that is timed.
const PATIENCE: Duration = Duration::from_secs(20);

/// What it prints is itself a job file.
pub fn run(job: &Job) -> Result<()> {
    job.notes.iter().for_each(|note| tracing::info!("{note}"));
    job.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    let few = |size: &str| {
        say(&format!("{job}\n# sgwb {}: {size}, of seconds to minutes", job.study.name()));
        Ok(())
    };
    let tasks = match study::size(job) {
        Size::Tasks(tasks) => tasks,
        Size::Stages(most) => return few(&format!("stages of up to {most} tasks")),
        Size::OnePiece => return few("one piece of work"),
    };
    say(&format!("{job}\n# sgwb {}: {tasks} task{}", job.study.name(), if tasks == 1 { "" } else { "s" }));
    let (sender, receiver) = channel();
    let job = job.clone();
    std::thread::spawn(move || sender.send(study::estimate(&job)));
    match receiver.recv_timeout(PATIENCE) {
        Ok(seconds) => {
            say(&format!("# estimated cost: {} of one core like this one, from timing one task", time(seconds?)))
        }
        Err(_) => {
            let least = time(tasks as f64 * PATIENCE.as_secs_f64());
            say(&format!(
                "# estimated cost: over {least} of one core like this one; one task did not end in {PATIENCE:?}"
            ));
        }
    }
    Ok(())
}
