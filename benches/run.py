"""Times sgwb beside the peer, in one run. `make bench` calls it.

    run.py SGWB INTERNALS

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
from pathlib import Path

# A shared machine changes its speed from second to second, so the peer and the kernels take turns.
TURNS = 5

# Open MPI refuses root, and fewer slots than ranks. One node needs no network.
MPIRUN = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo"]


def on_one_core(*command: str) -> str:
    core = str(min(os.sched_getaffinity(0)))
    return subprocess.run(["taskset", "-c", core, *command], check=True, stdout=subprocess.PIPE, text=True).stdout


def peer() -> float:
    return float(on_one_core(sys.executable, str(Path(__file__).with_name("peer.py"))))


def timed(command: list[str]) -> tuple[float, float]:
    """The CPU seconds and the wall seconds of a command, which writes to a new folder."""

    def cpu() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    with tempfile.TemporaryDirectory() as folder:
        before, start = cpu(), time.perf_counter()
        subprocess.run([*command, "-q", "--out", f"{folder}/out"], check=True, capture_output=True)
        return cpu() - before, time.perf_counter() - start


def main() -> None:
    sgwb, internals = sys.argv[1:]
    units, kernels = [], defaultdict(list)
    for _ in range(TURNS):
        units.append(peer())
        for line in "".join(on_one_core(internals) for _ in range(10)).splitlines():
            name, seconds = line.split("\t")
            kernels[name].append(float(seconds))
    unit = statistics.median(units)
    print(f"{'the unit: one likelihood of backgrounds':56}{1e6 * unit:10.1f} µs")
    for name, timings in kernels.items():
        cost = statistics.median(timings)
        print(f"{name:56}{1e9 * cost:10.2f} ns   1/{unit / cost:.0f} unit")

    def report(name: str, arguments: str, launcher: list[str] | None = None) -> float:
        cpu, wall = timed([*(launcher or []), sgwb, *arguments.split()])
        print(f"{name:56}{cpu:10.2f} s    {cpu / unit:,.0f} units of CPU; {wall:.2f} s on the clock", flush=True)
        return wall

    report("one point, from start to figure", "map --threads 1 --set grid.omega0=2.5e-13 --set grid.n=0")
    alone = report("the paper's map on one thread", "map --threads 1")
    threads = report("the paper's map on two threads", "map --threads 2")
    ranks = report("the paper's map on two ranks", "map --threads 1", [*MPIRUN, "-n", "2"])
    print(f"two threads finish {alone / threads:.2f} times sooner than one, and two ranks {alone / ranks:.2f} times")
    campaign = "--set realizations.generator=spectral --set realizations.per_point=100 --set realizations.noise_only=400"
    report("1,000 spectral realizations", f"realizations {campaign}")
    report("simulating a month with a signal", "simulate --set observation.duration=30d")
    engine = subprocess.run([*MPIRUN, "-n", "2", internals, "engine"], check=True, capture_output=True, text=True)
    for line in engine.stdout.splitlines():
        name, seconds = line.split("\t")
        print(f"{name + ', on two ranks':56}{float(seconds):10.2f} s")


if __name__ == "__main__":
    main()
