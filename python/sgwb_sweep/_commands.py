"""One function for each command of `sgwb`.

Each study takes a `job`, and `overrides` of its keys such as {"observation.duration": "4 yr"}. Its results go to the
folder `out`, where the same call goes on after a stop, or else to a temporary one. It also takes:

    threads     on each rank; by default its share of the processors
    time_limit  in seconds, or as text such as "90m". The result is then partial, and says so
    quiet       shows no notes and no progress
"""

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Unpack

from . import _core
from ._job import Data, Job, Overrides, PathLike, Settings, paths
from ._messages import relay
from ._result import Result
from ._run import Options, execute, scratch


def map(job: Job = None, out: PathLike | None = None, *, overrides: Overrides = None, **options: Unpack[Options]) -> Result:
    """Averaged Bayes factors on a grid, and the detection threshold. With no job, the paper's map."""
    return execute("map", Settings.of(job, overrides), out, options)


def realizations(
    job: Job = None, out: PathLike | None = None, *, overrides: Overrides = None, **options: Unpack[Options]
) -> Result:
    """Bayes factors of random data sets, and the rates of detections and false alarms."""
    return execute("realizations", Settings.of(job, overrides), out, options)


def sensitivity(
    job: Job = None, out: PathLike | None = None, *, overrides: Overrides = None, **options: Unpack[Options]
) -> Result:
    """TDI spectra, cross-spectra and sensitivity curves."""
    return execute("sensitivity", Settings.of(job, overrides), out, options)


def simulate(job: Job = None, out: PathLike | None = None, *, overrides: Overrides = None, **options: Unpack[Options]) -> Result:
    """X, Y, Z as time series. Here `out` is the HDF5 file to write. The result can be given to `analyze`."""
    return execute("simulate", Settings.of(job, overrides), out, options)


def scan(
    points: PathLike | Mapping[str, Any] | None = None,
    job: Job = None,
    out: PathLike | None = None,
    *,
    spectra: PathLike | Iterable[PathLike] | None = None,
    overrides: Overrides = None,
    **options: Unpack[Options],
) -> Result:
    """The SNR, the Bayes factor and the verdict for each of `points`, or for each table of `spectra`.

    The points are a file, a DataFrame, or a dict of columns.
    """
    settings = Settings.of(job, overrides)
    file = as_file(points) if hasattr(points, "keys") else points
    settings.set({"scan.file": file, "scan.spectra": None if spectra is None else paths(spectra)})
    return execute("scan", settings, out, options)


def as_file(points: Any) -> Path:
    import pandas

    text = pandas.DataFrame(points).to_csv(index=False, na_rep="NaN").encode()
    path = scratch() / f"points-{hashlib.sha256(text).hexdigest()[:8]}.csv"
    path.write_bytes(text)
    return path


def analyze(
    data: Data = None, job: Job = None, out: PathLike | None = None, *, overrides: Overrides = None, **options: Unpack[Options]
) -> Result:
    """The Bayes factor and the posteriors of one data set.

    `data` is a file, a list of files to sum, or arrays that are named as in a plain file: t, X2, Y2, Z2, and optionally
    ltt. With none, it is the expected data of the job's injection.
    """
    settings = Settings.of(job, overrides)
    settings.add_data(data)
    return execute("analyze", settings, out, options)


def compare(
    data: Data = None, job: Job = None, out: PathLike | None = None, *, overrides: Overrides = None, **options: Unpack[Options]
) -> Result:
    """Ranks the signals of the job's `models`, and noise alone, for `data` as in `analyze`."""
    settings = Settings.of(job, overrides)
    settings.add_data(data)
    return execute("compare", settings, out, options)


def order(
    data: Data = None, job: Job = None, out: PathLike | None = None, *, overrides: Overrides = None, **options: Unpack[Options]
) -> Result:
    """The posterior of the number of knots, for `data` as in `analyze`."""
    settings = Settings.of(job, overrides)
    settings.add_data(data)
    return execute("order", settings, out, options)


def check(job: Job = None, command: str | None = None, *, overrides: Overrides = None) -> str:
    """The job with every key filled in, its number of tasks and its cost, for the `command` that will run it."""
    try:
        return _core.check(Settings.of(job, overrides).request(), command)
    finally:
        relay()


def status(folder: PathLike, ranks: Iterable[int] = ()) -> str:
    """Progress, failures and time left, during or after a run, and its predicted efficiency on each number of `ranks`."""
    return _core.status(Path(folder), list(ranks))


def init(study: str = "paper", out: PathLike | None = None) -> list[Path]:
    """Writes the commented job file of a shipped study, and what it needs beside it."""
    return _core.init(study, None if out is None else Path(out))


def plot(folder: PathLike) -> list[Path]:
    """Draws the figures and the report again."""
    return _core.plot(Path(folder))
