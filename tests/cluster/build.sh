#!/usr/bin/env bash
# Builds the two programs that are compared: against Open MPI, and against MPICH.
set -euo pipefail
cd "$(dirname "$0")/../.."
target=${CARGO_TARGET_DIR:-target}
folder=$target/mpich

cargo build --release --locked
# A target folder of its own, which starts from the compiled dependencies of the release build.
# They are copied, not linked, since cargo rewrites files in place.
if [[ ! -d $folder ]]; then
    rm -rf "$folder.draft"
    mkdir -p "$folder.draft/release"
    cp -a --reflink=auto "$target"/release/{.fingerprint,build,deps} "$folder.draft/release"
    # mpi-sys does not notice a change of MPICC.
    cargo clean --quiet --release --locked --target-dir "$folder.draft" -p mpi-sys -p sgwb-sweep
    mv "$folder.draft" "$folder"
fi
MPICC=mpicc.mpich cargo build --release --locked --target-dir "$folder"
