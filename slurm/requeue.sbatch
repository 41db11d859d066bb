#!/usr/bin/env bash
# A study that is longer than the time limit. It requeues itself, also after a rank has died, until it is done or a
# whole turn neither finishes nor saves a task. COMMAND is map, realizations, scan, analyze or order.
# For the last three, the job names its input as scan.file or data.file.
#
#     sbatch --account=ACCOUNT --partition=PARTITION slurm/requeue.sbatch [COMMAND [JOB [DIR [FLAG...]]]]
#
# Submit from the top of the repository, with the modules of the build loaded.
# SGWB names another binary. SLURM_MPI_TYPE names another of Slurm's MPI plugins, such as pmi2 for MPICH.

#SBATCH --job-name=sgwb-requeue
#SBATCH --ntasks=4
#SBATCH --time=04:00:00
# Two minutes before the limit, the ranks are told to stop, and sgwb exits with 75.
#SBATCH --signal=USR1@120
# Slurm may also restart it after a pre-emption or a node's failure. All turns share one log.
#SBATCH --requeue
#SBATCH --open-mode=append

set -euo pipefail
sgwb=${SGWB:-target/release/sgwb}
command=${1:-map}
case $command in
    map) default=paper job_flag=() ;;
    analyze) default=analysis job_flag=(--job) ;;
    order | scan) default=$command job_flag=(--job) ;;
    *) default=$command job_flag=() ;;
esac
job=${2:-jobs/$default.toml}
out=${3:-results/runs/$(basename "$job" .toml)}

before=$("$sgwb" status "$out" --progress)
code=0
# A job that is submitted from within a step, such as an interactive one, inherits that step's variables.
unset "${!PMIX_RANK@}" "${!PMIX_NAMESPACE@}" "${!PMIX_SERVER@}" "${!PMI_@}" "${!SLURM_STEP_@}" SLURM_PTY_PORT
# The site's own MPI plugin. If it has none: PMIx where Slurm has that, and else PMI-2.
[[ ${SLURM_MPI_TYPE:-} != none ]] || unset SLURM_MPI_TYPE
if [[ -z ${SLURM_MPI_TYPE:-} && $(scontrol show config) =~ MpiDefault\ *=\ *(none|\(null\)) ]]; then
    if [[ $(srun --mpi=list 2>&1) == *pmix* ]]; then export SLURM_MPI_TYPE=pmix; else export SLURM_MPI_TYPE=pmi2; fi
fi
# Under PMI-2 the other ranks would wait for one that has died. Not every Slurm hands --cpus-per-task on to srun.
srun --kill-on-bad-exit=1 --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" \
    "$sgwb" "$command" "${job_flag[@]}" "$job" --out "$out" "${@:4}" || code=$?
# srun gives the highest code of any rank, which may be that of one that it ended itself. So unless that is
# sgwb's own for success, failure or bad input, the folder decides.
((code > 2)) || exit "$code"
[[ $("$sgwb" status "$out" 2>&1) != *": complete"$'\n'* ]] || exit 0

after=$("$sgwb" status "$out" --progress)
if ((after <= before)); then
    echo "No task finished or was saved in this turn, so the job is not requeued: raise --time, or see above why it ended." >&2
    exit 1
fi
echo "$("$sgwb" status "$out" --count) tasks are done; requeueing for the rest." >&2
scontrol requeue "$SLURM_JOB_ID"
