//! Decides who runs what. A plain state machine: no clock, no threads, no network.

use std::collections::VecDeque;

use super::message::TaskId;

/// A batch should last about this long, in seconds: long against the millisecond that a message
/// takes, short against what a kill may lose.
const BATCH_SECONDS: f64 = 0.1;
/// On many threads it lasts this long for each of them, so that batches end no faster than the coordinator serves them.
const SECONDS_PER_THREAD: f64 = 2e-4;

/// Keeps a batch within the size that MPI sends without waiting for the receiver.
const LARGEST_BATCH: usize = 64;

pub struct Scheduler {
    /// Relative costs, by task.
    costs: Vec<f64>,
    /// Cheapest first, and handed out from the back: a costly task that starts last holds up all.
    waiting: Vec<TaskId>,
    /// The rank of each idle thread.
    idle: VecDeque<usize>,
    threads: usize,
    unfinished: usize,
    total_cost: f64,
    finished_cost: f64,
    finished_seconds: f64,
}

impl Scheduler {
    /// For tasks with these relative `costs`, and this many `threads` on each rank.
    pub fn new(costs: Vec<f64>, threads: &[usize]) -> Self {
        let mut waiting: Vec<TaskId> = (0..costs.len()).rev().map(TaskId).collect();
        waiting.sort_by(|a, b| costs[a.0].total_cmp(&costs[b.0]));
        // Every rank's first thread comes before any second, which spreads few tasks over nodes.
        let most = threads.iter().copied().max().unwrap_or(0);
        let idle: VecDeque<usize> =
            (0..most).flat_map(|nth| (0..threads.len()).filter(move |&rank| threads[rank] > nth)).collect();
        Self {
            threads: idle.len(),
            unfinished: costs.len(),
            total_cost: costs.iter().sum(),
            finished_cost: 0.0,
            finished_seconds: 0.0,
            costs,
            waiting,
            idle,
        }
    }

    /// The next batch and the rank to run it, while there are both tasks and idle threads.
    pub fn assign(&mut self) -> Option<(usize, Vec<TaskId>)> {
        let costliest = self.waiting.last()?;
        let rank = self.idle.pop_front()?;
        // Tasks go singly until one has been timed, and again toward the end, to finish together.
        let seconds = BATCH_SECONDS.max(SECONDS_PER_THREAD * self.threads as f64);
        let fit = self.seconds_per_cost().map_or(1.0, |rate| seconds / (rate * self.costs[costliest.0]));
        let size = (fit as usize).min(self.waiting.len() / (2 * self.threads)).clamp(1, LARGEST_BATCH);
        Some((rank, self.waiting.drain(self.waiting.len() - size..).rev().collect()))
    }

    /// A thread of `rank` has ended its batch, with these times in seconds.
    pub fn finish(&mut self, rank: usize, times: impl IntoIterator<Item = (TaskId, f64)>) {
        self.idle.push_back(rank);
        for (id, seconds) in times {
            self.unfinished -= 1;
            self.finished_cost += self.costs[id.0];
            self.finished_seconds += seconds;
        }
    }

    pub fn is_done(&self) -> bool {
        self.unfinished == 0
    }

    pub fn seconds_left(&self) -> Option<f64> {
        let threads = self.threads.min(self.unfinished).max(1) as f64;
        Some(self.seconds_per_cost()? * (self.total_cost - self.finished_cost).max(0.0) / threads)
    }

    fn seconds_per_cost(&self) -> Option<f64> {
        (self.finished_cost > 0.0).then(|| self.finished_seconds / self.finished_cost)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn costly_tasks_go_first_and_only_to_idle_threads() {
        let mut scheduler = Scheduler::new(vec![1.0, 5.0, 3.0, 4.0], &[2, 1]);
        let first: Vec<_> = std::iter::from_fn(|| scheduler.assign()).collect();
        assert_eq!(first, [(0, vec![TaskId(1)]), (1, vec![TaskId(3)]), (0, vec![TaskId(2)])]);
        scheduler.finish(1, [(TaskId(3), 4.0)]);
        assert_eq!(scheduler.assign(), Some((1, vec![TaskId(0)])));
        assert_eq!(scheduler.seconds_left(), Some(3.0));
    }

    #[test]
    fn short_tasks_travel_in_batches_and_each_runs_once() {
        let mut scheduler = Scheduler::new(vec![1.0; 1000], &[1, 1]);
        let mut sizes = Vec::new();
        let mut seen = Vec::new();
        while let Some((rank, batch)) = scheduler.assign() {
            sizes.push(batch.len());
            seen.extend(batch.iter().map(|id| id.0));
            scheduler.finish(rank, batch.into_iter().map(|id| (id, 0.0049)));
        }
        assert!(scheduler.is_done());
        assert_eq!(seen, (0..1000).collect::<Vec<_>>());
        assert_eq!((sizes[0], sizes[1], sizes[sizes.len() - 1]), (1, 20, 1));
    }
}
