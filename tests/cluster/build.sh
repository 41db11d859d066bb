#!/usr/bin/env bash
# Builds the three programs that are compared: against Open MPI, against MPICH, and without MPI.
set -euo pipefail
cd "$(dirname "$0")/../.."
target=${CARGO_TARGET_DIR:-target}

# A target folder of its own, which starts from the compiled dependencies of the release build.
# They are copied, not linked, since cargo rewrites files in place.
variant() {
    local folder=$target/$1
    shift
    if [[ ! -d $folder ]]; then
        rm -rf "$folder.draft"
        mkdir -p "$folder.draft/release"
        cp -a --reflink=auto "$target"/release/{.fingerprint,build,deps} "$folder.draft/release"
        # mpi-sys does not notice a change of MPICC.
        cargo clean --quiet --release --locked --target-dir "$folder.draft" -p mpi-sys -p sgwb-sweep
        mv "$folder.draft" "$folder"
    fi
    cargo build --release --locked --target-dir "$folder" "$@"
}

cargo build --release --locked
MPICC=mpicc.mpich variant mpich
variant no-mpi --no-default-features
