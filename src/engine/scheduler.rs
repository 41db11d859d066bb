//! Decides who runs what. A plain state machine: no clock, no threads, no network.

use std::collections::VecDeque;

use super::message::TaskId;

/// A batch should last about this long, in seconds: long against the millisecond that a message
/// takes, short against what a kill may lose.
const BATCH_SECONDS: f64 = 0.1;
/// On many threads it lasts this long for each of them, so that batches end no faster than the coordinator serves them.
const SECONDS_PER_THREAD: f64 = 2e-4;

/// What to allow the coordinator for each batch, in seconds: about twice what it takes.
const SERVICE: f64 = 5e-5;
/// Until a task has been timed, each is taken for one of the shortest that there are.
const SHORTEST_TASK: f64 = 0.015;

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
        let costliest = *self.waiting.last()?;
        let rank = self.idle.pop_front()?;
        let size = self.batch_size(self.seconds_per_cost().map(|rate| rate * self.costs[costliest.0]));
        Some((rank, self.waiting.drain(self.waiting.len() - size..).rev().collect()))
    }

    /// For tasks of so many `seconds`, once that is known. Batches shrink toward the end, so that the threads finish
    /// together, but not so far that they would queue for the coordinator.
    fn batch_size(&self, seconds: Option<f64>) -> usize {
        let threads = self.threads as f64;
        let each = self.waiting.len() as f64 / threads;
        let unqueued = |seconds: f64| (SERVICE * threads / seconds).round();
        let size = match seconds {
            None => unqueued(SHORTEST_TASK).min(each / 2.0),
            Some(seconds) => {
                let least = unqueued(seconds).min(each.ceil());
                let most = BATCH_SECONDS.max(SECONDS_PER_THREAD * threads) / seconds;
                (each / 1.5).round().max(least).min(most)
            }
        };
        (size as usize).clamp(1, LARGEST_BATCH.min(self.waiting.len()))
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

    #[test]
    fn thousands_of_threads_get_few_batches_of_short_tasks() {
        let mut scheduler = Scheduler::new(vec![1.0; 30_000], &[1; 1024]);
        let mut running: VecDeque<_> = std::iter::from_fn(|| scheduler.assign()).collect();
        let mut batches = 0;
        while let Some((rank, batch)) = running.pop_front() {
            batches += 1;
            scheduler.finish(rank, batch.into_iter().map(|id| (id, 0.02)));
            running.extend(scheduler.assign());
        }
        // The coordinator serves them in less time than each thread spends on its tasks.
        assert!(scheduler.is_done() && f64::from(batches) * SERVICE < 0.6 * 30_000.0 * 0.02 / 1024.0, "{batches}");
    }
}
