"""Looks for faults of sgwb in random jobs. `docs/validation.md` says what is checked.

A hunt that is stopped goes on where it was, as long as sgwb has not been built anew.
"""

import argparse
import hashlib
import json
import math
import os
import statistics
import sys
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path
from random import Random

from comparing import free_form, null_or_rank
from draws import as_toml, kind_of
from inputs import lists
from runs import Crash, Outcome, Runner
from sampling import equal_forms, ranks, two_seeds
from scipy import stats
from verdicts import NARROW_MODELS, flat_signal, noise_alone

# Each group of rows must pass on its own.
GROUPS = {
    "sampler": {"two-seeds": two_seeds, "equal-forms": equal_forms, "ranks": ranks},
    "verdicts": {"noise-alone": noise_alone, "flat-signal": flat_signal},
    "comparisons": {"null-or-rank": null_or_rank, "free-form": free_form},
    "inputs": {"lists": lists},
}
ROWS = {name: row for group in GROUPS.values() for name, row in group.items()}

# No job may take more than this many times the median calls of its kind, if there are so many of that kind.
COSTLY = 20
FEWEST_OF_A_KIND = 3
# A p-value below this is significant.
SIGNIFICANCE = 1e-3
# A group passes with at most these shares of jobs that fail with no flag, and of jobs with a flag.
MOST_FAILED = 0.01
MOST_FLAGGED = 0.03
# And with at most this share of its jobs of noise alone announced, rounded up.
MOST_ANNOUNCED = 0.003
# True signals must be announced, and lie in their 90% intervals, at rates that are not significantly below these.
LEAST_FOUND = 0.9
LEAST_COVERED = 0.85
# These flags say that the sampler gave up. The others describe the job, and count only where they excuse a fault.
OF_THE_SAMPLER = {"converged", "posterior_converged"}


def outcome_of(sgwb: Path, folder: Path, seed: int, number: int, row: str) -> Outcome:
    runner = Runner(sgwb, folder / str(number))
    saved = runner.folder / "outcome.json"
    if saved.exists():
        return Outcome(**json.loads(saved.read_text()))
    began = time.monotonic()
    try:
        outcome = ROWS[row](Random(f"{seed} {number}"), runner)
    except Crash as crash:
        return Outcome({}, [str(crash)])
    saved.write_text(json.dumps(asdict(outcome)))
    remarks = "; ".join(outcome.faults + outcome.flags) or "holds"
    print(f"job {number} ({kind_of(outcome.job)}), {time.monotonic() - began:.0f} s: {remarks}", file=sys.stderr)
    return outcome


def add_costs(outcomes: list[Outcome], rows: list[str]) -> None:
    kinds = defaultdict(list)
    for row, outcome in zip(rows, outcomes, strict=True):
        if outcome.calls is not None:
            kinds[row, kind_of(outcome.job)].append((outcome, outcome.calls))
    for (_, kind), members in kinds.items():
        median = statistics.median(calls for _, calls in members)
        for outcome, calls in members:
            if len(members) >= FEWEST_OF_A_KIND and calls > COSTLY * median:
                outcome.faults.append(f"it takes {calls / median:.0f} times the median calls of its kind ({kind})")


def report_false_alarms(outcomes: list[Outcome]) -> bool:
    """Prints how often each noise model announced noise alone, and says whether the wide ones did so rarely enough."""
    verdicts = defaultdict(list)
    for outcome in outcomes:
        for kind, verdict in outcome.announced.items():
            verdicts[kind, "time series" if "data.file" in outcome.job else "binned spectra"].append(verdict)
    for (kind, form), announced in sorted(verdicts.items()):
        print(f'Noise alone is announced under "{kind}" in {sum(announced)} of {len(announced)} {form}.')
    wide = [verdict for (kind, _), announced in verdicts.items() if kind not in NARROW_MODELS for verdict in announced]
    return sum(wide) <= math.ceil(MOST_ANNOUNCED * len(wide))


def report_rate(what: str, trials: list[bool], least: float) -> bool:
    if not trials:
        return True
    print(f"{what} {sum(trials)} times in {len(trials)}.")
    return bool(stats.binomtest(sum(trials), len(trials), least, alternative="less").pvalue >= SIGNIFICANCE)


def report_group(group: str, outcomes: dict[int, Outcome], folder: Path) -> bool:
    """Prints each job that failed or was flagged, and says whether there are few enough."""
    failed = 0
    flagged = 0
    for number, outcome in outcomes.items():
        if outcome.faults or OF_THE_SAMPLER.intersection(outcome.flags):
            flagged += bool(outcome.flags)
            failed += not outcome.flags
            remarks = outcome.faults + [f"{flag} is false" for flag in outcome.flags]
            print(
                f"# Job {number}, in {folder / str(number)}",
                *(f"# {remark}" for remark in remarks),
                as_toml(outcome.job),
                sep="\n",
            )
    print(f"Of {len(outcomes)} jobs for the {group}, {failed} fail with no flag, and {flagged} are flagged.")
    return failed <= MOST_FAILED * len(outcomes) and flagged <= MOST_FLAGGED * len(outcomes)


def report(outcomes: list[Outcome], rows: list[str], folder: Path) -> bool:
    """Says whether the hunt has passed."""
    is_sound = True
    for group, members in GROUPS.items():
        if own := {number: outcomes[number] for number, row in enumerate(rows) if row in members}:
            is_sound &= report_group(group, own, folder)
    truths = [rank for outcome in outcomes for rank in outcome.ranks]
    p_value = stats.kstest(truths, "uniform").pvalue if truths else 1
    print(f"The truth's ranks in {len(truths)} data sets are uniform with p = {p_value:.3f}.")
    is_quiet = report_false_alarms(outcomes)
    is_keen = report_rate("A flat signal is found", [one for outcome in outcomes for one in outcome.found], LEAST_FOUND)
    is_fair = report_rate("Its intervals cover", [one for outcome in outcomes for one in outcome.covered], LEAST_COVERED)
    return is_quiet and is_keen and is_fair and is_sound and p_value >= SIGNIFICANCE


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sgwb", type=Path)
    parser.add_argument("--seed", type=int, required=True)
    parser.add_argument("--jobs", type=int, required=True)
    parser.add_argument("--row", nargs="+", choices=["all", *GROUPS, *ROWS], default=["all"])
    parser.add_argument("--at-once", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    build = hashlib.sha256(arguments.sgwb.read_bytes()).hexdigest()[:8]
    folder = arguments.sgwb.parent / "hunt" / "-".join([str(arguments.seed), *arguments.row, build])
    names = [name for row in arguments.row for name in (ROWS if row == "all" else GROUPS.get(row, [row]))]
    rows = [names[number % len(names)] for number in range(arguments.jobs)]
    with ThreadPoolExecutor(arguments.at_once) as pool:
        outcomes = list(
            pool.map(lambda number: outcome_of(arguments.sgwb, folder, arguments.seed, number, rows[number]), range(len(rows)))
        )
    add_costs(outcomes, rows)
    return 0 if report(outcomes, rows, folder) else 1


if __name__ == "__main__":
    sys.exit(main())
