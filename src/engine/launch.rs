//! What the environment says about how this process was started, and how many threads it may run.

use std::collections::HashMap;

use super::message::Seat;
use crate::error::{Error, Result};

fn number(variable: &str) -> Option<usize> {
    std::env::var(variable).ok()?.parse().ok()
}

/// The number of ranks, if an MPI launcher started this process.
///
/// MPI must not be started otherwise: that costs half a second, and fails where ssh is missing.
pub fn ranks_launched() -> Result<Option<usize>> {
    let copies = number("SLURM_STEP_NUM_TASKS").unwrap_or(1);
    if ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"].iter().any(|variable| number(variable).is_some()) {
        return Ok(Some(number("OMPI_COMM_WORLD_SIZE").or(number("PMI_SIZE")).unwrap_or(copies)));
    }
    if copies > 1 {
        return Err(Error::Input(format!(
            "srun started {copies} unrelated copies, which cannot share the work. Add --mpi=pmix to srun \
             (--mpi=pmi2 for MPICH; `srun --mpi=list` shows the choices), or use mpirun"
        )));
    }
    Ok(None)
}

pub fn seat(node: String) -> Seat {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find(|line| line.starts_with("Cpus_allowed_list")).unwrap_or_default().into();
    let allowed = std::thread::available_parallelism().map_or(1, usize::from);
    // Slurm does not always confine a job to the processors that it was given.
    let processors = allowed.min(number("SLURM_CPUS_ON_NODE").unwrap_or(allowed));
    Seat { node, mask, processors, granted: number("SLURM_CPUS_PER_TASK") }
}

/// Threads for each rank: its processors, divided among the ranks that share them.
pub fn threads(seats: &[Seat]) -> Vec<usize> {
    let mut sharing = HashMap::new();
    seats.iter().for_each(|seat| *sharing.entry((&seat.node, &seat.mask)).or_insert(0) += 1);
    let share = |seat: &Seat| seat.processors / sharing[&(&seat.node, &seat.mask)];
    seats.iter().map(|seat| share(seat).min(seat.granted.unwrap_or(usize::MAX)).max(1)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_divide_only_the_processors_that_they_share() {
        let seat = |node: &str, mask: &str, processors, granted| Seat {
            node: node.into(),
            mask: mask.into(),
            processors,
            granted,
        };
        let seats = [
            seat("a", "0-7", 8, None),
            seat("a", "0-7", 8, None),
            seat("a", "8-15", 8, None),
            seat("b", "0-7", 8, Some(3)),
            seat("c", "0", 1, None),
            seat("c", "0", 1, None),
        ];
        assert_eq!(threads(&seats), [4, 4, 8, 3, 1, 1]);
    }
}
