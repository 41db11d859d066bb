#!/usr/bin/env bash
# One map for each job file, in results/runs/NAME for NAME.toml. Number the array from 1 to the
# number of files. Submitted again, it finishes the maps that are not done, and --array=2 only the second.
#
#     sbatch --account=ACCOUNT --partition=PARTITION --array=1-3 slurm/array.sbatch a.toml b.toml c.toml
#
# Submit from the top of the repository, with the modules of the build loaded.
# SGWB names another binary.

#SBATCH --job-name=sgwb-array
#SBATCH --array=1
# One process with threads for each map, so this needs no MPI.
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=4
#SBATCH --time=00:30:00
# Two minutes before the limit, the map is told to stop and write partial tables.
# B: sends the signal to this script's process, which exec hands over to sgwb.
#SBATCH --signal=B:USR1@120

set -euo pipefail
(($#)) || set -- jobs/paper.toml
if ((SLURM_ARRAY_TASK_ID < 1 || SLURM_ARRAY_TASK_ID > $#)); then
    echo "There is no job file number $SLURM_ARRAY_TASK_ID: submit with --array=1-$#." >&2
    exit 2
fi
if ((SLURM_ARRAY_TASK_COUNT < $#)); then
    echo "This array runs only $SLURM_ARRAY_TASK_COUNT of the $# job files. --array=1-$# runs them all." >&2
fi
job=${!SLURM_ARRAY_TASK_ID}

# A job that is submitted from within a step, such as an interactive one, inherits that step's variables.
unset "${!PMIX_RANK@}" "${!PMIX_NAMESPACE@}" "${!PMIX_SERVER@}" "${!PMI_@}" "${!SLURM_STEP_@}" SLURM_PTY_PORT
exec "${SGWB:-target/release/sgwb}" map "$job" --out "results/runs/$(basename "$job" .toml)"
