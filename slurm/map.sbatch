#!/usr/bin/env bash
# A detection map. If it stops early, submit it again: it computes only what is missing.
#
#     sbatch --account=ACCOUNT --partition=PARTITION slurm/map.sbatch [JOB [DIR [FLAG...]]]
#
# Submit from the top of the repository, with the modules of the build loaded.
# SGWB names another binary. For a build against MPICH, export SLURM_MPI_TYPE=pmi2.

#SBATCH --job-name=sgwb-map
#SBATCH --ntasks=4
#SBATCH --time=00:30:00
# Two minutes before the limit, the ranks are told to stop and write partial tables.
#SBATCH --signal=USR1@120

set -euo pipefail
job=${1:-jobs/paper.toml}
out=${2:-results/runs/$(basename "$job" .toml)}

# Not every Slurm hands --cpus-per-task on to srun.
srun --mpi="${SLURM_MPI_TYPE:-pmix}" --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" \
    "${SGWB:-target/release/sgwb}" map "$job" --out "$out" "${@:3}"
