#!/usr/bin/env bash
# Makes sure that the system has what the named groups need: build, test, lint, cluster, python, browser.
# On Debian and Ubuntu it installs what is missing, and says so. Elsewhere it names it.
set -euo pipefail

have() { command -v "$1" >/dev/null; }
have_hdf5() {
    [[ -n ${HDF5_DIR:-} || -f /usr/include/hdf5.h ]] || pkg-config --exists hdf5 2>/dev/null ||
        { [[ $(uname) == Darwin ]] && have h5cc; }
}
have_libclang() {
    [[ -n ${LIBCLANG_PATH:-} || $(uname) == Darwin ]] ||
        compgen -G '/usr/lib/llvm-*/lib/libclang.so' >/dev/null || compgen -G '/usr/lib*/libclang.so*' >/dev/null
}
have_mpi() { [[ -n ${MPICC:-}${CRAY_MPICH_DIR:-} ]] || echo '#include <mpi.h>' | mpicc -x c -E /dev/stdin >/dev/null 2>&1; }

missing=()
for group in "$@"; do
    case $group in
    build)
        have cc || missing+=(build-essential)
        have pkg-config || missing+=(pkg-config)
        have_hdf5 || missing+=(libhdf5-dev)
        have_mpi || missing+=(libopenmpi-dev openmpi-bin)
        have_libclang || missing+=(libclang-dev)
        ;;
    test)
        # The tests use the flags of Open MPI's launcher.
        [[ $(mpirun --version 2>&1) == *Open* ]] || missing+=(libopenmpi-dev openmpi-bin)
        have pgrep || missing+=(procps)
        ;;
    lint) have shellcheck || missing+=(shellcheck) ;;
    python) python3 -c 'import ensurepip' 2>/dev/null || missing+=(python3-venv) ;;
    browser) have chromium || missing+=(chromium) ;;
    cluster)
        have slurmctld || missing+=(slurm-wlm)
        have munged || missing+=(munge)
        have ip || missing+=(iproute2)
        have mpicc.mpich || missing+=(mpich libmpich-dev)
        ;;
    *) echo "unknown group: $group" >&2 && exit 2 ;;
    esac
done
((${#missing[@]})) || exit 0
read -ra missing <<<"$(printf '%s\n' "${missing[@]}" | sort -u | xargs)"

as_root=()
((EUID == 0)) || as_root=(sudo)
if ! have apt-get || { ((EUID != 0)) && ! have sudo; }; then
    echo "Missing system packages, by their Debian names: ${missing[*]}" >&2
    echo "Install them or load their modules, and try again. docs/install.md has other ways." >&2
    exit 1
fi
echo "Installing missing system packages: ${missing[*]}" >&2
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
