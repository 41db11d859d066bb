#!/usr/bin/env bash
# Prints the folder of a Python environment that holds requirements/NAME.txt, and makes it if need be.
# The command sgwb itself needs no Python.
set -euo pipefail
cd "$(dirname "$0")/.."

requirements=scripts/requirements/$1.txt
environment=${CARGO_TARGET_DIR:-$PWD/target}/python-$1
if ! cmp -s "$requirements" "$environment/installed.txt"; then
    scripts/packages.sh python
    echo "Installing $requirements into $environment" >&2
    python3 -m venv "$environment"
    "$environment/bin/pip" install --quiet --disable-pip-version-check -r "$requirements" >&2
    cp "$requirements" "$environment/installed.txt"
fi
echo "$environment"
