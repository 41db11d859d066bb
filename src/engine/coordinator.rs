//! The coordinator's loop: hand out batches, collect reports, write them down.

use std::collections::HashSet;

use super::cluster::Cluster;
use super::ledger::Ledger;
use super::message::{Message, Report};
use super::pool::{Pool, Work};
use super::scheduler::Scheduler;
use super::stop::{Stop, StopReason};
use crate::error::Result;

pub struct Planned {
    /// The encoded task, which is also its name in the journal.
    pub task: Vec<u8>,
    /// Relative to the other tasks.
    pub cost: f64,
}

/// How far one list of tasks has come.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// Finished or failed, now or in an earlier run.
    pub ended: usize,
    pub total: usize,
    pub seconds_left: Option<f64>,
}

pub struct Engine<'a> {
    cluster: &'a mut Cluster,
    pool: Pool,
    stop: Stop,
    pub ledger: &'a mut Ledger,
    /// Why tasks were left undone.
    pub stopped: Option<StopReason>,
    /// The tasks of all lists so far. A study may plan further ones from their outcomes.
    planned: usize,
}

impl<'a> Engine<'a> {
    /// `setup` is what the workers need to build the same `work`.
    pub fn new(
        cluster: &'a mut Cluster,
        work: &Work,
        setup: &[u8],
        ledger: &'a mut Ledger,
        stop: Stop,
    ) -> Result<Self> {
        if let Some(transport) = &mut cluster.transport {
            for (rank, &threads) in cluster.threads.iter().enumerate().skip(1) {
                transport.send(rank, &Message::Setup { work: setup.to_vec(), threads });
            }
        }
        Ok(Self { pool: Pool::new(work, cluster.threads[0])?, cluster, stop, ledger, stopped: None, planned: 0 })
    }

    /// Runs those of `plan` that the ledger lacks, until they have all ended or a stop is asked
    /// for. `describe` words a task for the record of its failure.
    pub fn run(
        &mut self,
        plan: &[Planned],
        describe: impl Fn(&[u8]) -> String,
        watch: &mut dyn FnMut(Progress),
    ) -> Result<()> {
        let mut seen = HashSet::new();
        let missing: Vec<&Planned> =
            plan.iter().filter(|p| self.ledger.is_open(&p.task) && seen.insert(&p.task)).collect();
        if self.stopped.is_some() {
            return Ok(());
        }
        self.planned += plan.len();
        self.ledger.plan(self.planned, missing.len() + self.ledger.failures().count())?;
        let mut scheduler = Scheduler::new(missing.iter().map(|planned| planned.cost).collect(), &self.cluster.threads);
        let mut ended = plan.len() - missing.len();
        while !scheduler.is_done() {
            watch(Progress { ended, total: plan.len(), seconds_left: scheduler.seconds_left() });
            self.stopped = self.stop.reason();
            if self.stopped.is_some() {
                break;
            }
            while let Some((rank, ids)) = scheduler.assign() {
                let batch = ids.into_iter().map(|id| (id, missing[id.0].task.clone())).collect();
                match &mut self.cluster.transport {
                    Some(transport) if rank > 0 => transport.send(rank, &Message::Run(batch)),
                    _ => self.pool.submit(batch),
                }
            }
            for (rank, reports) in self.collect() {
                scheduler.finish(rank, reports.iter().map(|report| (report.id, report.seconds)));
                ended += reports.len();
                for Report { id, seconds, outcome } in reports {
                    let Planned { task, cost } = missing[id.0];
                    match outcome {
                        Ok(outcome) => self.ledger.finish(task, outcome, *cost, seconds),
                        Err(cause) => self.ledger.fail(task, describe(task), cause),
                    }
                }
            }
            self.ledger.write()?;
        }
        watch(Progress { ended, total: plan.len(), seconds_left: None });
        self.ledger.sync()
    }

    /// The batches that have ended, by rank: at most one of each kind, so neither starves.
    fn collect(&mut self) -> impl Iterator<Item = (usize, Vec<Report>)> + use<> {
        let remote = match self.cluster.transport.as_mut().and_then(|transport| transport.poll()) {
            Some((rank, Message::Finished(reports))) => Some((rank, reports)),
            Some((_, Message::Interrupted)) => {
                self.stop.request();
                None
            }
            _ => None,
        };
        let local = self.pool.collect(remote.is_some());
        remote.into_iter().chain(local.map(|reports| (0, reports)))
    }
}
