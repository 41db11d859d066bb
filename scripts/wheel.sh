#!/usr/bin/env bash
# Builds the wheel into target/wheels, and installs it into the Python environment of the tests.
set -euo pipefail
cd "$(dirname "$0")/.."
environment=$(scripts/python.sh test)
wheels=${CARGO_TARGET_DIR:-$PWD/target}/wheels
rm -rf "$wheels"
# That environment has the build's tools, so pip need not fetch them each time.
PATH=$environment/bin:$PATH pip wheel --quiet --disable-pip-version-check --no-build-isolation --no-deps --wheel-dir "$wheels" .
"$environment/bin/pip" install --quiet --disable-pip-version-check --force-reinstall --no-deps "$wheels"/*.whl
