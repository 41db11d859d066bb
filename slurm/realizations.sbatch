#!/usr/bin/env bash
# A campaign of random data sets. To enlarge it, raise realizations.per_point and submit it again:
# the realizations that are done are kept.
#
#     sbatch --account=ACCOUNT --partition=PARTITION slurm/realizations.sbatch [JOB [DIR [FLAG...]]]
#
# Submit from the top of the repository, with the modules of the build loaded.
# SGWB names another binary. For a build against MPICH, export SLURM_MPI_TYPE=pmi2.

#SBATCH --job-name=sgwb-realizations
#SBATCH --ntasks=4
# Each rank runs a thread on each of its processors.
#SBATCH --cpus-per-task=4
#SBATCH --time=04:00:00
# Two minutes before the limit, the ranks are told to stop and write partial tables.
#SBATCH --signal=USR1@120

set -euo pipefail
job=${1:-jobs/realizations.toml}
out=${2:-results/runs/$(basename "$job" .toml)}

# Not every Slurm hands --cpus-per-task on to srun.
srun --mpi="${SLURM_MPI_TYPE:-pmix}" --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" \
    "${SGWB:-target/release/sgwb}" realizations "$job" --out "$out" "${@:3}"
