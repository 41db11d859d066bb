# The shipped scripts, submitted as a user would.
# shellcheck shell=bash
: "${sgwb:?}" "${endless[*]:?}"

submit() { sbatch --parsable --account=test --partition=test "$@"; }

# field JOB NAME
field() { scontrol show job "$1" | grep -oP "(?<= $2=)\S+"; }

has_left_the_queue() { [[ -z $(squeue --noheader --jobs="$1") ]]; }

# has_requeued JOB TIMES
has_requeued() { (($(field "$1" Restarts) >= $2)); }

# has_saved DIR PROGRESS: a task is saved, and the run has come further than PROGRESS.
has_saved() { [[ $("$sgwb" status "$1") == *' is saved after '* ]] && (($("$sgwb" status "$1" --progress) > $2)); }

# ends JOB STATE CODE RESTARTS
ends() {
    eventually has_left_the_queue "$1"
    local found
    found="$(field "$1" JobState) $(field "$1" ExitCode | cut -d: -f1) $(field "$1" Restarts)"
    # shellcheck disable=SC2053  # CODE may be a pattern
    [[ $found == ${*:2} ]] || fail "job $1 ended as \"$found\" instead of \"${*:2}\""
}

# Suspends the ranks of the running job, so that it cannot finish however fast its tasks are.
# The pattern finds no process outside these namespaces.
freeze() {
    mapfile -t ranks < <(pgrep -f "^[^ ]*sgwb map .*--out $1")
    kill -STOP "${ranks[@]}"
}

thaw() { kill -CONT "${ranks[@]}" 2>/dev/null || true; }

# Whether SIGUSR1 waits for each frozen rank. Some versions of Slurm wake the ranks themselves.
ranks_are_signalled() {
    local rank status pending
    for rank in "${ranks[@]}"; do
        status=$(cat "/proc/$rank/status" 2>/dev/null) || continue
        [[ $status == *'(stopped)'* ]] || continue
        pending=$(awk '$1 == "ShdPnd:" { print $2 }' <<<"$status")
        ((0x$pending >> ($(kill -l USR1) - 1) & 1)) || return
    done
}

# reach_time_limit JOB DIR COUNT: once more than COUNT tasks are done, brings the limit within the
# script's two minutes' notice, and lets Slurm send its own signal. It looks every 30 seconds.
reach_time_limit() {
    eventually has_more_tasks "$2" "$3"
    freeze "$2"
    scontrol update JobId="$1" TimeLimit=2
    eventually ranks_are_signalled
    scontrol update JobId="$1" TimeLimit=30
    thaw
}

check_a_map_completes() {
    job=$(submit slurm/map.sbatch)
    ends "$job" COMPLETED 0 0
    says "slurm-$job.out" '4 rank(s), 4 thread(s)'
    is_the_reference results/runs/paper
}

check_a_job_requeues_at_each_time_limit_and_completes() {
    job=$(submit --ntasks=2 slurm/requeue.sbatch)
    reach_time_limit "$job" results/runs/paper 0
    eventually grep -q 'requeueing for the rest' "slurm-$job.out"
    is_partial results/runs/paper
    reach_time_limit "$job" results/runs/paper "$("$sgwb" status results/runs/paper --count)"
    ends "$job" COMPLETED 0 2
    (($(grep -c 'Stopped early' "slurm-$job.out") == 2))
    is_the_reference results/runs/paper
}

check_a_turn_without_progress_is_not_requeued() {
    # A simulation cannot be saved, and this one lasts for many minutes.
    echo 'grid = { omega0 = 3e-13, n = 0 }
        realizations = { per_point = 1, noise_only = 0 }
        observation.duration = "10 yr"
        simulation.pixels = 12288' >jobs/endless.toml
    job=$(submit --ntasks=2 slurm/requeue.sbatch realizations jobs/endless.toml results/endless)
    eventually is_running results/endless
    scancel --signal=USR1 "$job"
    ends "$job" FAILED 1 0
    says "slurm-$job.out" 'No task finished or was saved in this turn'
}

check_a_turn_that_only_saves_an_analysis_is_requeued() {
    : >jobs/analysis.toml
    job=$(submit --ntasks=2 slurm/requeue.sbatch analyze jobs/analysis.toml results/endless "${endless[@]}")
    for turn in 1 2; do
        eventually is_running results/endless
        before=$("$sgwb" status results/endless --progress)
        eventually has_saved results/endless "$before"
        scancel --signal=USR1 "$job"
        eventually has_requeued "$job" "$turn"
    done
    scancel "$job"
    eventually has_left_the_queue "$job"
    (($("$sgwb" status results/endless --count) == 3))
}

check_a_bad_job_is_not_requeued() {
    job=$(submit slurm/requeue.sbatch map jobs/absent.toml)
    ends "$job" FAILED 2 0
    says "slurm-$job.out" 'jobs/absent.toml'
}

check_a_cancelled_job_stays_cancelled_and_completes_when_submitted_again() {
    job=$(submit --ntasks=2 slurm/requeue.sbatch)
    eventually has_more_tasks results/runs/paper 0
    freeze results/runs/paper
    scancel "$job"
    ends "$job" CANCELLED '*' 0
    is_partial results/runs/paper
    job=$(submit --ntasks=3 slurm/requeue.sbatch)
    ends "$job" COMPLETED 0 0
    is_the_reference results/runs/paper
}

# kill_a_worker DIR: once a task is done.
kill_a_worker() {
    eventually has_more_tasks "$1" 0
    freeze "$1"
    for rank in "${ranks[@]}"; do
        if grep -qzx SLURM_PROCID=1 "/proc/$rank/environ"; then kill -KILL "$rank"; fi
    done
    thaw
}

check_a_killed_worker_under_pmi2_ends_the_step_and_the_job_requeues() {
    job=$(SGWB=target/mpich/release/sgwb SLURM_MPI_TYPE=pmi2 submit --ntasks=3 slurm/requeue.sbatch)
    kill_a_worker results/runs/paper
    ends "$job" COMPLETED 0 1
    says "slurm-$job.out" 'task 1: Killed'
    is_the_reference results/runs/paper
}

check_a_killed_worker_ends_the_job_and_the_next_completes() {
    job=$(submit --ntasks=2 slurm/map.sbatch)
    kill_a_worker results/runs/paper
    ends "$job" FAILED '*' 0
    says "slurm-$job.out" 'task 1: Killed'
    job=$(submit slurm/map.sbatch)
    ends "$job" COMPLETED 0 0
    is_the_reference results/runs/paper
}

check_an_array_maps_each_job_file() {
    echo 'grid = { omega0 = 1e-13, n = [0, 1] }' >jobs/small.toml
    job=$(submit --array=1-2 slurm/array.sbatch jobs/small.toml jobs/paper.toml)
    eventually has_left_the_queue "$job"
    ends "${job}_1" COMPLETED 0 0
    ends "${job}_2" COMPLETED 0 0
    (($(wc -l <results/runs/small/map.csv) == 3))
    is_the_reference results/runs/paper
}

check_an_array_stops_at_its_time_limit_with_partial_tables() {
    job=$(submit --cpus-per-task=2 slurm/array.sbatch)
    reach_time_limit "$job" results/runs/paper 0
    ends "$job" FAILED 75 0
    is_partial results/runs/paper
}

check_one_element_of_an_array_runs_again_and_one_with_no_file_is_refused() {
    echo 'grid = { omega0 = 1e-13, n = [0, 1] }' >jobs/small.toml
    job=$(submit --array=2 slurm/array.sbatch jobs/paper.toml jobs/small.toml jobs/paper.toml)
    ends "$job" COMPLETED 0 0
    says "slurm-${job}_2.out" 'only 1 of the 3 job files'
    [[ $(ls results/runs) == small ]]
    job=$(submit --array=2 slurm/array.sbatch jobs/small.toml)
    ends "$job" FAILED 2 0
    says "slurm-${job}_2.out" 'submit with --array=1-1'
}

# typed PLUGIN COMMAND: types it into the shell of an interactive step of two tasks. `script` lends the terminal.
typed() {
    # The other task's shell ends at once, as it does when it reads no commands.
    printf '%s\n' '((SLURM_PROCID == 0)) || exit 0' "$2" 'exit $?' >typed.sh
    exits 0 script --quiet --return --command "srun --partition=test --ntasks=2 --mpi=$1 --pty bash typed.sh" /dev/null
}

check_a_command_in_an_interactive_shell_runs_alone_and_a_launcher_there_starts_ranks() {
    local map="$sgwb map --set grid.omega0=1e-13 --set grid.n=0 --out results/typed"
    for plugin in none pmix pmi2; do
        typed $plugin "$map"
        says screen 'on 1 rank(s)'
    done
    typed none "srun --overlap --ntasks=2 --mpi=pmix $map"
    says screen 'on 2 rank(s)'
}

check_jobs_that_are_submitted_from_an_interactive_step_complete() {
    echo 'grid = { omega0 = 1e-13, n = [0, 1] }' >jobs/small.toml
    for plugin in none pmix; do
        for script in array map; do
            typed $plugin "sbatch --parsable --account=test --partition=test slurm/$script.sbatch jobs/small.toml >submitted"
            ends "$(<submitted)" COMPLETED 0 0
        done
    done
}

check_the_time_that_squeue_prints_is_a_time_limit() {
    for limit in UNLIMITED 90; do
        job=$(submit --time=$limit --wrap "$sgwb map --set grid.omega0=1e-13 --set grid.n=0 --out results/limit \
            --time-limit \$(squeue --noheader --jobs=\$SLURM_JOB_ID --format=%L | tee left)")
        ends "$job" COMPLETED 0 0
        [[ $limit == 90 ]] || says left UNLIMITED
    done
}

check_the_scripts_take_the_mpi_plugin_of_the_site() {
    # As at a site whose default is PMI-2: under PMIx this build would find no other rank.
    cp "$SLURM_CONF" before.conf
    trap 'cp before.conf "$SLURM_CONF" && scontrol reconfigure' EXIT
    { grep -v '^MpiDefault' before.conf && echo MpiDefault=pmi2; } >"$SLURM_CONF"
    scontrol reconfigure
    job=$(SGWB=target/mpich/release/sgwb submit --ntasks=2 slurm/map.sbatch)
    ends "$job" COMPLETED 0 0
    says "slurm-$job.out" '2 rank(s)'
    is_the_reference results/runs/paper
}

check_a_python_script_gives_the_bytes_of_a_run_on_threads() {
    local script=${repository:?}/examples/own_template.py
    exits 0 "${python:?}" "$script" results/threads
    job=$(PYTHON=$python submit --ntasks=3 slurm/python.sbatch "$script" results/ranks)
    ends "$job" COMPLETED 0 0
    says "slurm-$job.out" '3 rank(s)'
    cmp results/threads/map.csv results/ranks/map.csv
    cmp results/threads/thresholds.csv results/ranks/thresholds.csv
}

check_a_realization_campaign_equals_that_of_one_process() {
    "$sgwb" realizations jobs/realizations.toml --out results/alone
    job=$(submit slurm/realizations.sbatch)
    ends "$job" COMPLETED 0 0
    says "slurm-$job.out" '4 rank(s)'
    (($(wc -l <results/alone/realizations.csv) == 9))
    cmp results/alone/realizations.csv results/runs/realizations/realizations.csv
}

check_a_plain_srun_is_told_which_flag_is_missing() {
    exits 2 srun --partition=test --ntasks=2 "$sgwb" map jobs/paper.toml --out results/plain
    says screen 'Add --mpi=pmix to srun'
    [[ ! -e results/plain ]]
}

check_an_mpich_build_runs_the_map_script_with_pmi2() {
    job=$(SGWB=target/mpich/release/sgwb SLURM_MPI_TYPE=pmi2 submit slurm/map.sbatch)
    ends "$job" COMPLETED 0 0
    says "slurm-$job.out" '4 rank(s)'
    is_the_reference results/runs/paper
}
