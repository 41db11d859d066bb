#!/usr/bin/env bash
# Runs the shipped Slurm scripts on a real one-node Slurm, and sgwb on two hosts, with MPICH
# and on a full disk. Every map must equal that of one undisturbed process.
#
#     tests/cluster/run.sh [CHECK...]
#
# SKIP names a check to leave out. It needs root.
# All of it happens in network, mount, host name and process namespaces of its own,
# so it cannot reach a real cluster, and no process outlives it.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
repository=$(cd "$here/../.." && pwd)

if [[ ${1:-} != --inside ]]; then
    ((EUID == 0)) || { echo "$0 makes namespaces and starts Slurm, so it needs root." >&2 && exit 2; }
    "$here/build.sh"
    exec unshare --net --uts --pid --mount-proc --kill-child "$here/run.sh" --inside "$@"
fi
shift
(($$ == 1)) || { echo "--inside is for this script's own use." >&2 && exit 2; }

target=$(cd "$repository" && realpath "${CARGO_TARGET_DIR:-target}")
sgwb=$target/release/sgwb
# It holds the package, once `make wheel` has run.
python=$target/python-test/bin/python
# shellcheck source=tests/cluster/support.sh
source "$here/support.sh"
# shellcheck source=tests/cluster/daemons.sh
source "$here/daemons.sh"
# shellcheck source=tests/cluster/slurm.sh
source "$here/slurm.sh"
# shellcheck source=tests/cluster/machines.sh
source "$here/machines.sh"

work=$(mktemp -d)
trap 'stop_slurm; cd /; rm -rf "$work"' EXIT
trap 'exit 130' INT TERM
isolate
lay_out_repository
start_slurm
"$sgwb" map jobs/paper.toml --out reference >check.log 2>&1 || { cat check.log && exit 1; }

# A check is a function whose name starts with check_. It fails at its first failing command.
checks=("$@")
((${#checks[@]})) || mapfile -t checks < <(compgen -A function check_ | sed 's/^check_//')
passed=0 failed=0
for check in "${checks[@]}"; do
    [[ $check != "${SKIP:-}" ]] || continue
    began=$SECONDS
    rm -rf results slurm-*.out
    # Not in an `if`, where bash would ignore set -e.
    set +e
    (set -eE && trap 'echo "${BASH_SOURCE[0]}:$LINENO: $BASH_COMMAND"' ERR && "check_$check") >check.log 2>&1
    code=$?
    set -e
    if ((code == 0)); then
        echo "ok      $check ($((SECONDS - began)) s)"
        passed=$((passed + 1))
    else
        echo "FAILED  $check"
        shopt -s nullglob
        tail -n 30 check.log slurm-*.out | sed 's/^/        /'
        shopt -u nullglob
        scancel --user=root
        failed=$((failed + 1))
    fi
done
stop_slurm
echo "$passed passed, $failed failed"
((failed == 0))
