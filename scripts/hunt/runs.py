"""Runs `sgwb` on a job, and reads what it wrote."""

import csv
import json
import subprocess
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from draws import Job, amplitude_of, as_toml
from numpy.typing import NDArray


class Crash(Exception):
    """A run that did not end in a result."""


@dataclass
class Result:
    ln_b: float
    error: float
    calls: int
    # The names of the flags that are false.
    flags: list[str]


@dataclass
class Outcome:
    job: Job
    # What did not hold.
    faults: list[str] = field(default_factory=list)
    # The flags that were false.
    flags: list[str] = field(default_factory=list)
    # The likelihood calls of the job's first run.
    calls: int | None = None
    # Of the truth in its posterior: one for each data set, so that they are independent.
    ranks: list[float] = field(default_factory=list)
    # For noise alone: whether each noise model announced a signal.
    announced: dict[str, bool] = field(default_factory=dict)
    # For a true signal, in each data set: whether it was announced, and whether each 90% interval holds the truth.
    found: list[bool] = field(default_factory=list)
    covered: list[bool] = field(default_factory=list)


@dataclass
class Runner:
    sgwb: Path
    folder: Path

    def run(self, name: str, command: list[str], job: Job) -> Path:
        """Gives the folder of the results. One that is there already is resumed."""
        self.folder.mkdir(parents=True, exist_ok=True)
        path = self.folder / f"{name}.toml"
        path.write_text(as_toml(job))
        out = self.folder / name
        ended = subprocess.run([self.sgwb, *command, path, "--out", out, "--threads", "1"], capture_output=True, text=True)
        if ended.returncode != 0:
            raise Crash(f"{path} ended with code {ended.returncode}: {ended.stderr.strip()[-400:]}")
        return out

    def row(self, name: str, job: Job) -> dict[str, str]:
        """The job as a map of one point."""
        key = next(key for key in job if key.startswith("injection.signal.") and key.endswith(("omega0", "factor")))
        axis = key.removeprefix("injection.signal.").removeprefix("parts.")
        return table(self.run(name, ["map"], job | {f"grid.{axis}": job[key]}) / "map.csv")[0]

    def point(self, name: str, job: Job) -> Result:
        return result_of(parsed(self.row(name, job)))

    def snr_per_amplitude(self, job: Job) -> float:
        """From a fit with nothing free, since the SNR depends only on what is injected."""
        amplitude = 1e-13 if amplitude_of(job) == "omega0" else 1
        injected = {key: value for key, value in job.items() if key.startswith(("injection.", "observation."))}
        injected[f"injection.signal.{amplitude_of(job)}"] = amplitude
        cheap = {"model.noise.kind": "known-shape", "model.signal.template": "power-law", "model.signal.n": 0}
        return float(self.row("snr", injected | cheap | {"evidence.tolerance": 10, "evidence.budget": 10_000})["snr"]) / amplitude

    def analysis(self, name: str, job: Job) -> tuple[Result, dict[str, tuple[NDArray[np.float64], float]]]:
        """With the draws and the effective sample size of each of the signal's parameters."""
        summary = self.summary(name, job)
        with h5py.File(self.folder / name / "analysis.h5") as file:
            draws = {key: (file["posterior"][key][:].ravel(), entry["ess"]) for key, entry in summary["signal"].items()}
        return result_of(summary), draws

    def summary(self, name: str, job: Job) -> dict[str, Any]:
        return dict(json.loads((self.run(name, ["analyze", "--job"], job) / "summary.json").read_text()))

    def threshold(self, name: str, job: Job) -> float | None:
        """Of a map over `omega0`, if it has one at which the model fits and no rival explains the data better."""
        rows = table(self.run(name, ["map"], job) / "thresholds.csv")
        return next((float(row["omega0"]) for row in rows if row["good_fit"] == row["beats_rivals"] == "true"), None)

    def verdict(self, name: str, job: Job) -> tuple[bool, Result]:
        """Whether a signal is announced in the job's file, or in the one data set of its campaign."""
        if "data.file" in job:
            values = self.summary(name, job)
        else:
            values = parsed(table(self.run(name, ["realizations"], job) / "realizations.csv")[0])
        return values["detected"], result_of(values)

    def coverage(self, name: str, job: Job) -> dict[str, NDArray[np.float64]]:
        """The columns of a campaign's table of ranks."""
        with h5py.File(self.run(name, ["realizations"], job) / "realizations.h5") as file:
            return {key: column[:] for key, column in file["coverage"].items()}


FLAGS = ["converged", "posterior_converged", "good_fit", "resolved"]
READ = [*FLAGS, "ln_b", "ln_b_err", "calls", "detected"]


def parsed(row: dict[str, str]) -> dict[str, Any]:
    return {key: json.loads(text.lower()) for key, text in row.items() if key in READ}


def result_of(values: dict[str, Any]) -> Result:
    return Result(values["ln_b"], values["ln_b_err"], values["calls"], [flag for flag in FLAGS if values.get(flag) is False])


def table(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
