//! What the environment says about how this process was started, and how many threads it may run.

use std::collections::HashMap;

use super::message::Processors;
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

pub fn processors(node: String) -> Processors {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find(|line| line.starts_with("Cpus_allowed_list")).unwrap_or_default().into();
    let allowed = std::thread::available_parallelism().map_or(1, usize::from);
    // Slurm does not always confine a job to the processors that it was given.
    let count = allowed.min(number("SLURM_CPUS_ON_NODE").unwrap_or(allowed));
    Processors { node, mask, count, granted: number("SLURM_CPUS_PER_TASK") }
}

/// Threads for each rank: its processors, divided among the ranks that share them.
pub fn threads(by_rank: &[Processors]) -> Vec<usize> {
    let mut sharing = HashMap::new();
    by_rank.iter().for_each(|own| *sharing.entry((&own.node, &own.mask)).or_insert(0) += 1);
    let share = |own: &Processors| own.count / sharing[&(&own.node, &own.mask)];
    by_rank.iter().map(|own| share(own).min(own.granted.unwrap_or(usize::MAX)).max(1)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_divide_only_the_processors_that_they_share() {
        let own = |node: &str, mask: &str, count, granted| Processors {
            node: node.into(),
            mask: mask.into(),
            count,
            granted,
        };
        let by_rank = [
            own("a", "0-7", 8, None),
            own("a", "0-7", 8, None),
            own("a", "8-15", 8, None),
            own("b", "0-7", 8, Some(3)),
            own("c", "0", 1, None),
            own("c", "0", 1, None),
        ];
        assert_eq!(threads(&by_rank), [4, 4, 8, 3, 1, 1]);
    }
}
