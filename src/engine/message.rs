//! What the ranks say to each other.

use serde::{Deserialize, Serialize};

/// A task's place in the list that the coordinator is working through.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TaskId(pub usize);

/// Tasks that one thread runs in a row.
pub type Batch = Vec<(TaskId, Vec<u8>)>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Report {
    pub id: TaskId,
    pub seconds: f64,
    pub outcome: Result<Vec<u8>, String>,
}

/// The processors that a rank may use.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Seat {
    pub node: String,
    /// The affinity mask. Ranks on one node with the same mask share its processors.
    pub mask: String,
    pub processors: usize,
    /// The most that the batch system grants this rank.
    pub granted: Option<usize>,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Message {
    /// From a worker, first.
    Hello(Seat),
    /// To a worker: how to build the work, and how many threads to run.
    Setup {
        work: Vec<u8>,
        threads: usize,
    },
    Run(Batch),
    /// From a worker: one batch is done, and its thread is free.
    Finished(Vec<Report>),
    /// From a worker that was told to stop by a signal.
    Interrupted,
    /// To a worker, last. The worker answers with the same.
    Goodbye,
}

/// A way to reach other ranks.
pub trait Transport {
    fn rank(&self) -> usize;
    fn size(&self) -> usize;
    fn node(&self) -> String;
    fn send(&mut self, to: usize, message: &Message);
    /// A message and its sender, if one is waiting.
    fn poll(&mut self) -> Option<(usize, Message)>;
}
