//! The threads of one rank.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::message::{Batch, Report};
use crate::error::{Error, Result};

/// Turns an encoded task into its encoded outcome, or says why it failed.
pub type Work = Arc<dyn Fn(&[u8]) -> Result<Vec<u8>, String> + Send + Sync>;

/// Threads that run batches. Dropping the pool does not wait for them: a stop must be prompt,
/// and each ends with the batch that it is on.
pub struct Pool {
    batches: Sender<Batch>,
    reports: Receiver<Vec<Report>>,
    /// How long the next wait lasts.
    patience: Duration,
}

/// A rank looks at the network this often just after a message, and that often when all is quiet.
const EAGER: Duration = Duration::from_micros(50);
const RELAXED: Duration = Duration::from_millis(2);

impl Pool {
    pub fn new(work: &Work, threads: usize) -> Result<Self> {
        let (batches, queue) = channel::<Batch>();
        let (finished, reports) = channel();
        let queue = Arc::new(Mutex::new(queue));
        for _ in 0..threads {
            let work = Arc::clone(work);
            let queue = Arc::clone(&queue);
            let finished = finished.clone();
            let next = move || queue.lock().ok()?.recv().ok();
            let serve = move || {
                while let Some(batch) = next() {
                    if finished.send(run(&work, batch)).is_err() {
                        return;
                    }
                }
            };
            std::thread::Builder::new()
                .spawn(serve)
                .map_err(|e| Error::Failure(format!("cannot start {threads} threads: {e}")))?;
        }
        Ok(Self { batches, reports, patience: EAGER })
    }

    pub fn submit(&self, batch: Batch) {
        self.batches.send(batch).expect("the threads outlive the pool");
    }

    /// A finished batch. Unless the rank is `busy` with messages, waits a moment for one.
    pub fn collect(&mut self, busy: bool) -> Option<Vec<Report>> {
        let reports = self.reports.recv_timeout(if busy { Duration::ZERO } else { self.patience }).ok();
        self.patience = if busy || reports.is_some() { EAGER } else { (self.patience * 3 / 2).min(RELAXED) };
        reports
    }
}

fn run(work: &Work, batch: Batch) -> Vec<Report> {
    let report = |(id, task): (_, Vec<u8>)| {
        let start = Instant::now();
        let outcome = catch_unwind(AssertUnwindSafe(|| work(&task))).unwrap_or_else(|panic| {
            let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            Err(format!("panicked: {}", text.unwrap_or("no message")))
        });
        Report { id, seconds: start.elapsed().as_secs_f64(), outcome }
    };
    batch.into_iter().map(report).collect()
}
