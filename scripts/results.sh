#!/usr/bin/env bash
# Runs the shipped jobs afresh, or only those named, and copies to results/ what the manual shows.
#
#     results.sh SGWB [NAME...]
set -euo pipefail
sgwb=$(realpath "$1")
wanted=" ${*:2} "
cd "$(dirname "$0")/.."

# study NAME "FILES TO KEEP" ARGUMENTS...
study() {
    local name=$1 files=$2 run=results/runs/manual/$1 start=$SECONDS
    [[ $wanted == "  " || $wanted == *" $name "* ]] || return 0
    rm -rf "$run"
    "$sgwb" "${@:3}" --quiet --out "$run"
    mkdir -p "results/$name"
    for file in $files; do cp "$run/$file" "results/$name"; done
    printf '%s took %d s\n\n' "$name" $((SECONDS - start))
}

study paper "map.csv thresholds.csv sensitivity.csv map.png sensitivity.png" map jobs/paper.toml
study instrument "spectra.png sensitivity.png omega.png" sensitivity
study analysis "corner.png spectra.png noise.png" analyze --job jobs/analysis.toml
study ladder "robustness.png noise.png" analyze --set injection.noise.links=correlated --set model.noise.kind=flexible \
    --set injection.signal.omega0=2e-12 --set model.noise.shape_uncertainty=0.01
if [[ $wanted == "  " || $wanted == *" cleaning "* ]]; then
    rm -f results/runs/manual/dirty.h5
    "$sgwb" simulate --quiet --set observation.duration=30d --out results/runs/manual/dirty.h5 \
        --set 'injection.disturbances={glitches=4, mergers=2, lines=30, trend=2}'
fi
study cleaning series.png analyze results/runs/manual/dirty.h5 --set evidence.ladder=false
study modulation "modulation.png sky.png" analyze --job jobs/milky-way.toml --set injection.signal.omega0=2e-12 \
    --set evidence.ladder=false
study parts "spectra.png background.png" analyze --job jobs/parts.toml
study compare "compare.csv compare.png background.png" compare --job jobs/compare.toml
study order "order.csv order.png" order --job jobs/order.toml
study realizations "summary.json realizations.png roc.png" realizations jobs/realizations.toml
study false-alarms "false_alarms.csv false_alarms.png" realizations jobs/false-alarms.toml
study false-alarms-flexible "false_alarms.csv false_alarms.png" realizations jobs/false-alarms.toml \
    --set realizations.noise_only=3000 --set injection.noise.links=correlated --set model.noise.kind=flexible
study coverage coverage.png realizations --set realizations.per_point=0 --set realizations.noise_only=0 \
    --set realizations.from_prior=200 --set evidence.budget=2000000
study scan scan.png scan --job jobs/scan.toml
for name in refined phase-transition alpha-beta galaxy milky-way duration table realistic-noise noise-knowledge \
    transition-or-power-law foregrounds; do
    study $name "thresholds.csv map.png" map jobs/$name.toml
done
