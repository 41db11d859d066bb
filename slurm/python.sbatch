#!/usr/bin/env bash
# A Python script whose studies are spread over the ranks. If it stops early, submit it again: each
# study that has an `out` computes only what is missing.
#
#     sbatch --account=ACCOUNT --partition=PARTITION slurm/python.sbatch [SCRIPT [ARGUMENT...]]
#
# Submit with the environment active that holds sgwb-sweep and mpi4py, and the MPI module of that mpi4py loaded.
# PYTHON names another interpreter. SLURM_MPI_TYPE names another of Slurm's MPI plugins, such as pmi2 for MPICH.

#SBATCH --job-name=sgwb-python
#SBATCH --ntasks=4
#SBATCH --time=00:30:00
# Two minutes before the limit, the ranks are told to stop and write partial tables.
#SBATCH --signal=USR1@120

set -euo pipefail
(($#)) || set -- examples/own_template.py

# A job that is submitted from within a step, such as an interactive one, inherits that step's variables.
unset "${!PMIX_RANK@}" "${!PMIX_NAMESPACE@}" "${!PMIX_SERVER@}" "${!PMI_@}" "${!SLURM_STEP_@}" SLURM_PTY_PORT
# The site's own MPI plugin. If it has none: PMIx where Slurm has that, and else PMI-2.
[[ ${SLURM_MPI_TYPE:-} != none ]] || unset SLURM_MPI_TYPE
if [[ -z ${SLURM_MPI_TYPE:-} && $(scontrol show config) =~ MpiDefault\ *=\ *(none|\(null\)) ]]; then
    if [[ $(srun --mpi=list 2>&1) == *pmix* ]]; then export SLURM_MPI_TYPE=pmix; else export SLURM_MPI_TYPE=pmi2; fi
fi
# With -m mpi4py, an exception on one rank ends them all, where they would otherwise wait for it.
srun --kill-on-bad-exit=1 --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" "${PYTHON:-python3}" -m mpi4py "$@"
