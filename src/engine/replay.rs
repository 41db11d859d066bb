//! Predicts parallel efficiency by replaying measured task times through the real scheduler.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::scheduler::Scheduler;

/// From the end of a batch to the start of the next: two polls and the network, in seconds.
const ROUND_TRIP: f64 = 2e-3;
/// The coordinator's own time for each batch, and for each task in it, in seconds. It serves one batch at a time.
/// Together they are a little more than `make bench` measures, for tasks that travel singly and in batches alike.
const PER_BATCH: f64 = 2.5e-5;
const PER_TASK: f64 = 3e-6;

/// The share of `ranks` single-threaded ranks' time that goes into tasks, given each task's
/// planned cost and its measured seconds. Start-up and the final tables are left out.
pub fn predicted_efficiency(tasks: &[(f64, f64)], ranks: usize) -> f64 {
    let mut scheduler = Scheduler::new(tasks.iter().map(|task| task.0).collect(), &vec![1; ranks]);
    // Positive floats order as their bits do.
    let mut running = BinaryHeap::new();
    let mut batches = vec![Vec::new(); ranks];
    let mut now = 0.0;
    loop {
        while let Some((rank, batch)) = scheduler.assign() {
            now += PER_BATCH + PER_TASK * batch.len() as f64;
            let end: f64 = now + ROUND_TRIP + batch.iter().map(|id| tasks[id.0].1).sum::<f64>();
            running.push(Reverse((end.to_bits(), rank)));
            batches[rank] = batch;
        }
        let Some(Reverse((end, rank))) = running.pop() else { break };
        now = f64::from_bits(end).max(now);
        scheduler.finish(rank, batches[rank].iter().map(|&id| (id, tasks[id.0].1)));
    }
    tasks.iter().map(|task| task.1).sum::<f64>() / (now * ranks as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_tasks_lose_only_the_last_round() {
        // Ten tasks on four ranks take three rounds.
        assert!((predicted_efficiency(&[(1.0, 100.0); 10], 4) - 10.0 / 12.0).abs() < 1e-3);
    }
}
