#!/usr/bin/env bash
# Prints the path of the program of version 0.1, and builds it from the repository's history if need be.
set -euo pipefail
cd "$(dirname "$0")/.."
target=${CARGO_TARGET_DIR:-$PWD/target}
folder=$target/first-release

if [[ ! -x $folder/target/release/sgwb ]]; then
    mkdir -p "$folder/target/release"
    git archive 7263500 | tar -x -C "$folder"
    # It is no member of today's workspace, inside which it lies.
    printf '\n[workspace]\n' >>"$folder/Cargo.toml"
    # Most of its dependencies are compiled already.
    [[ ! -d $target/release/deps ]] || cp -a --reflink=auto "$target"/release/{.fingerprint,build,deps} "$folder/target/release"
    cargo build --release --locked --manifest-path "$folder/Cargo.toml" --target-dir "$folder/target" >&2
fi
echo "$folder/target/release/sgwb"
