# A one-node Slurm on loopback, with all its files in $work/daemons.
# shellcheck shell=bash

start_slurm() {
    local home=${work:?}/daemons
    mkdir -p "$home"/{state,spool}
    export SLURM_CONF=$home/slurm.conf
    echo CgroupPlugin=cgroup/v1 >"$home/cgroup.conf"
    cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=node(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$home/munge.socket,cred_expire=10
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
ReturnToService=2
MailProg=/bin/true
TmpFS=$work
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd.pid
SlurmctldLogFile=$home/slurmctld.log
SlurmdLogFile=$home/slurmd.log
# As many processors as the largest script asks for, whatever the machine has.
SlurmdParameters=config_overrides
NodeName=node NodeAddr=127.0.0.1 CPUs=16
PartitionName=test Nodes=node State=UP
CONF
    (umask 077 && head -c 128 /dev/urandom >"$home/munge.key")
    # munged wants a socket that every user can reach.
    chmod 755 "$work" "$home"
    munged --key-file="$home/munge.key" --socket="$home/munge.socket" --pid-file="$home/munged.pid" \
        --log-file="$home/munged.log" --seed-file="$home/munged.seed"
    slurmctld -c
    slurmd -c
    eventually node_is_idle || { tail "$home"/*.log >&2 && return 1; }
}

node_is_idle() { [[ $(sinfo --noheader --format=%T 2>/dev/null) == idle ]]; }

has_ended() { ! kill -0 "$1" 2>/dev/null; }

stop_slurm() {
    local daemon pid
    for daemon in slurmd slurmctld munged; do
        pid=$(cat "$work/daemons/$daemon.pid" 2>/dev/null) || continue
        kill "$pid" 2>/dev/null || continue
        eventually has_ended "$pid"
    done
}
