"""Times sgwb beside the peer, in one run. `make bench` calls it.

    run.py SGWB INTERNALS FIRST_RELEASE

The unit is one likelihood of `backgrounds`, timed on one core.
"""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

# A shared machine changes its speed from second to second, so what is compared takes turns.
TURNS = 5
MAP_TURNS = 9

# Open MPI refuses root, and fewer slots than ranks. One node needs no network.
MPIRUN = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo"]


def on_one_core(*command: str) -> str:
    core = str(min(os.sched_getaffinity(0)))
    return subprocess.run(["taskset", "-c", core, *command], check=True, stdout=subprocess.PIPE, text=True).stdout


def peer() -> float:
    return float(on_one_core(sys.executable, str(Path(__file__).with_name("peer.py"))))


def timed(command: list[str], copies: int = 1) -> tuple[float, float]:
    """The CPU seconds and the wall seconds of `copies` of a command at once, each in a new folder."""

    def cpu() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(copies) as pool:
        commands = [[*command, "-q", "--out", f"{folder}/{copy}"] for copy in range(copies)]
        before, start = cpu(), time.perf_counter()
        list(pool.map(partial(subprocess.run, check=True, capture_output=True), commands))
        return cpu() - before, time.perf_counter() - start


def time_the_map(sgwb: str) -> None:
    """Two unrelated runs at once show what the machine itself gains from its second core."""
    ways = {
        "on one thread": ([sgwb, "map", "--threads", "1"], 1),
        "on two threads": ([sgwb, "map", "--threads", "2"], 1),
        "on two ranks": ([*MPIRUN, "-n", "2", sgwb, "map", "--threads", "1"], 1),
        "twice at once, on a thread each": ([sgwb, "map", "--threads", "1"], 2),
    }
    units, turns = [], []
    for _ in range(MAP_TURNS):
        units.append(peer())
        turns.append([timed(command, copies) for command, copies in ways.values()])
    unit = statistics.median(units)
    for i, (way, (_, copies)) in enumerate(ways.items()):
        cpu, wall = (statistics.median(turn[i][clock] for turn in turns) / copies for clock in (0, 1))
        gains = sorted(copies * turn[0][1] / turn[i][1] for turn in turns)
        print(row(f"the paper's map {way}", cpu, wall, unit))
        if i > 0:
            print(f"    {statistics.median(gains):.2f} times the pace of one thread ({gains[0]:.2f} to {gains[-1]:.2f})")
        if i > 0 and copies == 1:
            share = statistics.median(turn[-1][1] / (2 * turn[i][1]) for turn in turns)
            print(f"    {share:.0%} of what two unrelated runs gain")


def row(name: str, cpu: float, wall: float, unit: float) -> str:
    return f"{name:56}{cpu:10.2f} s    {cpu / unit:,.0f} units of CPU; {wall:.2f} s on the clock"


def report(name: str, command: list[str]) -> None:
    """With the unit as it is just before and just after."""
    before = peer()
    cpu, wall = timed(command)
    print(row(name, cpu, wall, (before + peer()) / 2), flush=True)


def time_the_kernels(internals: str) -> None:
    units, kernels = [], defaultdict(list)
    for _ in range(TURNS):
        units.append(peer())
        for line in "".join(on_one_core(internals) for _ in range(3)).splitlines():
            name, seconds = line.split("\t")
            kernels[name].append(float(seconds))
    unit = statistics.median(units)
    print(f"{'the unit: one likelihood of backgrounds':56}{1e6 * unit:10.1f} µs")
    for name, timings in kernels.items():
        cost = statistics.median(timings)
        print(f"{name:56}{1e9 * cost:10.2f} ns   1/{unit / cost:.0f} unit")


def time_the_simulator(sgwb: str, first_release: str) -> None:
    turns = [[timed([program, "simulate"]) for program in (sgwb, first_release)] for _ in range(2)]
    ours, theirs = ([statistics.mean(turn[i][clock] for turn in turns) for clock in (0, 1)] for i in (0, 1))
    print(row("simulating a year with a signal", ours[0], ours[1], peer()))
    print(f"    {theirs[0] / ours[0]:.2f} times faster than version 0.1 in CPU time, and {theirs[1] / ours[1]:.2f} on the clock")


def main() -> None:
    sgwb, internals, first_release = sys.argv[1:]
    time_the_kernels(internals)
    report("one point, from start to figure", [sgwb, *"map --threads 1 --set grid.omega0=2.5e-13 --set grid.n=0".split()])
    time_the_map(sgwb)
    flexible = Path(__file__).parent.parent / "jobs" / "realistic-noise.toml"
    report("272 points under the flexible noise model", [sgwb, "map", "--threads", "1", str(flexible)])
    keys = ["generator=spectral", "per_point=700", "noise_only=300"]
    campaign = [f"--set=realizations.{key}" for key in keys] + ["--set=grid.n=0"]
    report("1,000 spectral realizations", [sgwb, "realizations", "--threads", "1", *campaign])
    time_the_simulator(sgwb, first_release)

    for tasks in ("long-tasks", "short-tasks"):
        engine = subprocess.run([*MPIRUN, "-n", "2", internals, tasks], check=True, capture_output=True, text=True)
        for line in engine.stdout.splitlines():
            name, figure = line.split("\t")
            print(f"{name:56}{figure:>12}")


if __name__ == "__main__":
    main()
