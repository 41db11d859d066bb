# Other hosts, other builds and a full disk.
# shellcheck shell=bash
: "${sgwb:?}" "${endless[*]:?}"

is_named() { [[ $(nsenter --target "$1" --uts hostname) == "$2" ]]; }

# Two network namespaces with a cable between them, each held open by a sleeping process.
make_hosts() {
    unshare --net --uts sh -c 'hostname host-a && exec sleep infinity' &
    a=$!
    unshare --net --uts sh -c 'hostname host-b && exec sleep infinity' &
    b=$!
    trap 'kill "$a" "$b"' EXIT
    eventually is_named "$a" host-a
    eventually is_named "$b" host-b
    ip link add name cable netns "$a" type veth peer name cable netns "$b"
    local up='ip link set lo up && ip link set cable up'
    nsenter --target "$a" --net sh -c "ip address add 192.0.2.1/24 dev cable && $up"
    nsenter --target "$b" --net sh -c "ip address add 192.0.2.2/24 dev cable && $up"
    # What mpirun calls in place of ssh.
    printf '#!/bin/sh\nshift\nexec nsenter --target %s --net --uts sh -c "$*"\n' "$b" >enter-host-b
    chmod +x enter-host-b
}

check_two_hosts_over_tcp_give_the_same_tables() {
    make_hosts
    export OMPI_MCA_btl=self,tcp OMPI_MCA_btl_tcp_if_include=cable OMPI_MCA_oob_tcp_if_include=cable
    # shellcheck disable=SC2016  # each rank expands it
    exits 0 nsenter --target "$a" --net --uts \
        mpirun.openmpi --mca plm_rsh_agent "$PWD/enter-host-b" --host host-a:1,host-b:2 --bind-to none -n 3 \
        sh -c 'echo "rank $OMPI_COMM_WORLD_RANK on $(hostname)" && exec "$@"' - \
        "$sgwb" map jobs/paper.toml --out results/hosts
    says screen 'rank 0 on host-a'
    says screen 'rank 2 on host-b'
    says screen '3 rank(s)'
    is_the_reference results/hosts
}

# In another process namespace the owner cannot be looked up, so only its heartbeat tells.
check_a_run_on_another_host_holds_its_folder_only_while_it_lives() {
    local map=("$sgwb" map jobs/paper.toml --out results/held --threads 1 "${endless[@]}")
    unshare --pid --mount-proc --kill-child "${map[@]}" &
    owner=$!
    trap 'kill -KILL "$owner" 2>/dev/null || true' EXIT
    eventually is_running results/held
    exits 2 "${map[@]}"
    says screen 'another run is using this folder'
    kill -KILL "$owner"
    exits 1 "${map[@]}" --time-limit 1s
    says screen 'The time limit came before one task had finished'
}

check_an_mpich_build_gives_the_same_tables() {
    ldd target/mpich/release/sgwb >libraries
    says libraries libmpich
    exits 0 mpirun.mpich -launcher fork -n 3 target/mpich/release/sgwb map jobs/paper.toml --out results/mpich
    says screen '3 rank(s)'
    is_the_reference results/mpich
}

check_the_launcher_of_another_mpi_is_refused() {
    exits 2 mpirun.openmpi --oversubscribe -n 2 target/mpich/release/sgwb map jobs/paper.toml --out results/mixed
    says screen 'MPI sees each alone'
    [[ ! -e results/mixed ]]
}

check_hydra_with_a_port_is_recognised() {
    exits 0 mpirun.mpich -launcher fork -pmi-port -n 2 target/mpich/release/sgwb map jobs/paper.toml --out results/port
    says screen '2 rank(s)'
    is_the_reference results/port
}

check_a_rank_of_a_launcher_that_mpi_cannot_join_does_not_run_alone() {
    for variable in PALS_RANKID=1 ALPS_APP_PE=3 MV2_COMM_WORLD_RANK=1; do
        exits 2 env $variable target/mpich/release/sgwb map jobs/paper.toml --out results/lone
        says screen 'MPI sees each alone'
    done
    [[ ! -e results/lone ]]
}

check_a_full_disk_is_a_clear_error_and_loses_nothing() {
    local map=(mpirun.openmpi --oversubscribe -n 2 "$sgwb" map jobs/paper.toml --out disk/out) page
    page=$(getconf PAGESIZE)
    mkdir disk
    # A page each for the lease, study.json and the start of the journal.
    mount -t tmpfs -o size=$((3 * page)) tmpfs disk
    trap 'umount disk' EXIT
    exits 1 "${map[@]}"
    says screen 'cannot write disk/out/journal: No space left on device'
    has_more_tasks disk/out 0
    exits 0 "$sgwb" status disk/out
    says screen 'not complete'
    if grep damaged screen; then fail "the journal is damaged"; fi

    # Room for the whole journal, but not for the results.
    mount -o remount,size=$(($(stat -c %s reference/journal) + 5 * page)) disk
    exits 1 "${map[@]}"
    says screen 'cannot write disk/out/map.h5: No space left on device'
    [[ $(ls -A disk/out) == $'journal\nstudy.json' ]]

    exits 1 "$sgwb" simulate --set observation.duration=5d --out disk/days.h5
    says screen 'cannot write disk/days.h5: No space left on device'

    mount -o remount,size=32m disk
    exits 0 "${map[@]}"
    is_the_reference disk/out
}
