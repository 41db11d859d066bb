"""What a study has written, as pandas, xarray and ArviZ objects.

Those packages are imported when they are first needed, which keeps the `sgwb` command quick to start.
"""

import base64
import html
import importlib
import json
import os
import tomllib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _core
from ._core import InputError
from ._job import PathLike
from ._messages import warn

if TYPE_CHECKING:
    import pandas
    import xarray

# Each command's HDF5 file, and its main table.
FILES = {
    "map": ("map.h5", "map"),
    "realizations": ("realizations.h5", "realizations"),
    "scan": ("scan.h5", "scan"),
    "analyze": ("analysis.h5", "robustness"),
    "compare": ("compare.h5", "compare"),
    "order": ("order.h5", "order"),
    "sensitivity": ("sensitivity.h5", "sensitivity"),
}
MOST_FIGURES_SHOWN = 3


def read_hdf5(path: Path) -> Any:
    import h5py

    try:
        # NFS and Lustre may lack locks.
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        raise InputError(f"{path}: cannot be read as HDF5 ({error})") from None


@dataclass(frozen=True, repr=False)
class Result:
    """The results in the folder `path`, or the simulation in that file. Each part is read when it is first asked for."""

    path: Path
    command: str
    complete: bool
    """False if the run was stopped, or a task failed. The same call goes on from there."""
    verdict: str
    warnings: tuple[str, ...]

    @property
    def file(self) -> Path:
        """The HDF5 file, which is the record."""
        return self.path if self.command == "simulate" else self.path / FILES[self.command][0]

    def _open(self) -> Any:
        if not self.file.exists():
            raise InputError(f"{self.file}: the run stopped before it wrote any results. The same call goes on from there")
        return read_hdf5(self.file)

    @cached_property
    def _attributes(self) -> dict[str, Any]:
        with self._open() as file:
            return dict(file.attrs)

    def _neighbours(self, attribute: str) -> list[str]:
        return [name for name in str(self._attributes.get(attribute, "")).split() if Path(name).name == name]

    @property
    def job(self) -> dict[str, Any]:
        """With every key filled in."""
        return tomllib.loads(self._attributes["job"])

    @cached_property
    def tables(self) -> dict[str, "pandas.DataFrame"]:
        """Every CSV file, by its name without the ending."""
        import pandas

        texts = {name: str for name, array in self.dataset.items() if array.dtype.kind in "OUT"} if self.command == "scan" else {}
        # A model may be called "true" or "NaN".
        texts |= {"model": str} if self.command == "compare" else {}

        # From version 3.1 on, pandas reads every number exactly by itself.
        is_old = tuple(map(int, pandas.__version__.split(".")[:2])) < (3, 1)
        exact: dict[str, Any] = {"float_precision": "round_trip"} if is_old else {}

        def read(name: str) -> pandas.DataFrame:
            return pandas.read_csv(self.path / name, dtype=texts, keep_default_na=False, na_values=["NaN"], **exact)

        return {Path(name).stem: read(name) for name in self._neighbours("tables")}

    def _part(self, parts: dict[str, Any], name: str, what: str) -> Any:
        if name not in parts:
            raise AttributeError(f"this {self.command} has no {what} {name!r}, only {', '.join(parts) or 'none'}")
        return parts[name]

    @property
    def table(self) -> "pandas.DataFrame":
        """The main table, such as map.csv. That of an analysis is its ladder of noise models."""
        return self._part(self.tables, FILES.get(self.command, ("", ""))[1], "table")

    @property
    def thresholds(self) -> "pandas.DataFrame":
        """Of a map."""
        return self._part(self.tables, "thresholds", "table")

    @cached_property
    def summary(self) -> dict[str, Any]:
        """summary.json, of an analysis, a comparison or a campaign."""
        path = self.path / "summary.json"
        if not path.exists():
            raise AttributeError(f"this {self.command} has no summary")
        return dict(json.loads(path.read_text(encoding="utf-8")))

    @cached_property
    def groups(self) -> dict[str, "xarray.Dataset"]:
        """Every group of the HDF5 file. The root is "/"."""
        import h5py
        import xarray

        def load(file: Any, group: str) -> xarray.Dataset:
            # The same file object, so that no lock is taken. Seconds stay numbers.
            return xarray.load_dataset(file, group=group, engine="h5netcdf", decode_timedelta=False, decode_times=False)

        names = ["/"]
        with self._open() as file:
            file.visititems(lambda name, item: names.append(name) if isinstance(item, h5py.Group) else None)
        with self.file.open("rb") as stream:
            return {name: load(stream, name) for name in names}

    @property
    def dataset(self) -> "xarray.Dataset":
        """The root of the HDF5 file: for a map, each column over the two axes."""
        return self.groups["/"]

    @property
    def posterior(self) -> "xarray.Dataset":
        """An analysis's draws under H1, by chain and draw. ArviZ's functions take it as it is."""
        posterior: xarray.Dataset = self._part(self.groups, "posterior", "group")
        return posterior

    @property
    def posteriors(self) -> dict[str, "xarray.Dataset"]:
        """A comparison's draws under each model, by its name."""
        return {name.removeprefix("models/"): group for name, group in self.groups.items() if name.startswith("models/")}

    @property
    def background(self) -> "pandas.DataFrame":
        """Ω against frequency with its credible bands, from an analysis or a comparison."""
        return self._part(self.tables, "background", "table")

    def to_arviz(self, signal: bool = True) -> Any:
        """The posterior under H1, or with no `signal` under H0, for the ArviZ that is installed.

        That is an `InferenceData` for ArviZ 0.x, and an `xarray.DataTree` from 1.0 on.
        """
        arviz = importlib.import_module("arviz")
        posterior = self._part(self.groups, "posterior" if signal else "posterior_h0", "group")
        if arviz.__version__.startswith("0."):
            return arviz.InferenceData(posterior=posterior)
        return importlib.import_module("xarray").DataTree.from_dict({"posterior": posterior})

    @property
    def figures(self) -> dict[str, Path]:
        """The PNG files. Each has an SVG file beside it."""
        return {name: self.path / f"{name}.png" for name in self._neighbours("figures")}

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    def __repr__(self) -> str:
        warnings = [f"Warning: {warning}" for warning in self.warnings]
        return "\n".join([f"sgwb {self.command} in {self.path}", self.verdict.rstrip(), *warnings])

    def _repr_html_(self) -> str:
        def image(name: str, path: Path) -> str:
            encoded = base64.b64encode(path.read_bytes()).decode()
            return f'<img alt="{html.escape(name)}" style="height: 22em; max-width: 100%" src="data:image/png;base64,{encoded}">'

        figures = [(name, path) for name, path in self.figures.items() if path.exists()] if self.file.exists() else []
        warnings = "".join(f"<li>{html.escape(warning)}</li>" for warning in self.warnings)
        return (
            f'<pre style="white-space: pre-wrap">{html.escape(self.verdict)}</pre>'
            + (f'<ul style="color: #d55e00">{warnings}</ul>' if warnings else "")
            + "".join(image(*figure) for figure in figures[:MOST_FIGURES_SHOWN])
        )


def open(folder: PathLike) -> Result:
    """The results that any release of `sgwb` has written to `folder`, or a simulation's file. It changes nothing there."""
    path = Path(folder).absolute()
    files = [path] if path.is_file() else [path / name for name, _ in FILES.values() if (path / name).exists()]
    if not files:
        raise InputError(f"{folder}: there are no results here: expected a folder that was given as out")
    with read_hdf5(files[0]) as file:
        attributes = dict(file.attrs)
    command = str(attributes.get("format")).removeprefix("sgwb-sweep ")
    if command not in (*FILES, "simulate"):
        raise InputError(f"{files[0]}: sgwb did not write this file")
    if attributes["format_version"] > _core.FORMAT_VERSION:
        raise InputError(f"{files[0]}: format version {attributes['format_version']} needs a newer sgwb-sweep")
    if command != "simulate" and files[0].name != FILES[command][0]:
        raise InputError(f"{files[0]}: the results of {command} must keep their name, {FILES[command][0]}")
    warnings = tuple(str(attributes.get("warnings", "")).splitlines())
    warn(warnings)
    where = files[0] if command == "simulate" else files[0].parent
    return Result(where, command, bool(attributes.get("complete", True)), str(attributes.get("verdict", "")), warnings)
