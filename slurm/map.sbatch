#!/usr/bin/env bash
# A detection map. If it stops early, submit it again: it computes only what is missing.
#
#     sbatch --account=ACCOUNT --partition=PARTITION slurm/map.sbatch [JOB [DIR [FLAG...]]]
#
# Submit from the top of the repository, with the modules of the build loaded.
# SGWB names another binary. SLURM_MPI_TYPE names another of Slurm's MPI plugins, such as pmi2 for MPICH.

#SBATCH --job-name=sgwb-map
#SBATCH --ntasks=4
#SBATCH --time=00:30:00
# Two minutes before the limit, the ranks are told to stop and write partial tables.
#SBATCH --signal=USR1@120

set -euo pipefail
job=${1:-jobs/paper.toml}
out=${2:-results/runs/$(basename "$job" .toml)}

# A job that is submitted from within a step, such as an interactive one, inherits that step's variables.
unset "${!PMIX_RANK@}" "${!PMIX_NAMESPACE@}" "${!PMIX_SERVER@}" "${!PMI_@}" "${!SLURM_STEP_@}" SLURM_PTY_PORT
# The site's own MPI plugin. If it has none: PMIx where Slurm has that, and else PMI-2.
[[ ${SLURM_MPI_TYPE:-} != none ]] || unset SLURM_MPI_TYPE
if [[ -z ${SLURM_MPI_TYPE:-} && $(scontrol show config) =~ MpiDefault\ *=\ *(none|\(null\)) ]]; then
    if [[ $(srun --mpi=list 2>&1) == *pmix* ]]; then export SLURM_MPI_TYPE=pmix; else export SLURM_MPI_TYPE=pmi2; fi
fi
# Under PMI-2 the other ranks would wait for one that has died. Not every Slurm hands --cpus-per-task on to srun.
srun --kill-on-bad-exit=1 --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" \
    "${SGWB:-target/release/sgwb}" map "$job" --out "$out" "${@:3}"
