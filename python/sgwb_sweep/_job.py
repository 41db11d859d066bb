"""From a job as a dict, a path or text to what the core takes."""

import json
import numbers
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from . import _core
from ._core import InputError
from ._template import Template

PathLike = str | os.PathLike[str]
Job = Mapping[str, Any] | PathLike | None
Overrides = Mapping[str, Any] | None
# Files, or arrays by name: a dict, a DataFrame or a Dataset.
Data = PathLike | Iterable[PathLike] | Mapping[str, Any] | None

# The datasets of a plain file that the core looks at.
SERIES = re.compile(r"[XYZAETxyz][12]?|t|[Tt]ime|times|ltt")


def paths(given: PathLike | Iterable[PathLike]) -> list[str]:
    return [os.fspath(given)] if isinstance(given, str | os.PathLike) else [os.fspath(path) for path in given]


@dataclass
class Settings:
    file: Path | None = None
    text: str | None = None
    assignments: list[str] = field(default_factory=list)
    templates: dict[str, Template] = field(default_factory=dict)
    arrays: list[tuple[str, tuple[int, ...], bytes]] = field(default_factory=list)

    @classmethod
    def of(cls, job: Job, overrides: Overrides = None) -> "Settings":
        settings = cls()
        if isinstance(job, Mapping):
            settings.set(job)
        elif isinstance(job, str) and not os.path.isfile(job) and (re.search(r"[=\n]|^\[", job) or not job):
            settings.text = job
        elif isinstance(job, str | os.PathLike):
            settings.file = Path(job)
        elif job is not None:
            raise InputError(f"a job is a dict, a path or TOML text, not {type(job).__name__}")
        settings.set(overrides or {})
        return settings

    def set(self, keys: Mapping[str, Any]) -> None:
        self.assignments += [f"{key} = {self.toml(key, value)}" for key, value in flattened(keys, "")]

    def toml(self, key: str, value: Any) -> str:
        if isinstance(value, bool | np.bool_):
            return str(bool(value)).lower()
        if isinstance(value, numbers.Integral):
            return str(int(value))
        if isinstance(value, numbers.Real):
            return repr(float(value))
        if isinstance(value, str | os.PathLike):
            return json.dumps(os.fspath(value), ensure_ascii=False)
        if isinstance(value, Mapping):
            items = (f"{json.dumps(str(name))} = {self.toml(f'{key}.{name}', item)}" for name, item in value.items())
            return f"{{{', '.join(items)}}}"
        if callable(value) and key.endswith(".template"):
            return self.toml(key, self.name_of(value if isinstance(value, Template) else Template(value, {})))
        if hasattr(value, "unit"):
            raise InputError(f'job: {key}: give a quantity as text, such as "3 mHz", or as a number in SI units')
        if hasattr(value, "tolist"):
            return self.toml(key, value.tolist())
        if isinstance(value, list | tuple | range):
            return f"[{', '.join(self.toml(key, item) for item in value)}]"
        raise InputError(f"job: {key}: expected a number, text or a list, not {value!r}")

    def name_of(self, template: Template) -> str:
        """The prefix keeps a function power_law apart from the built-in power-law."""
        name = f"python:{template.name}"
        while self.templates.setdefault(name, template) is not template:
            name += "'"
        return name

    def add_data(self, data: Data) -> None:
        if data is None:
            return
        if not hasattr(data, "keys"):
            return self.set({"data.file": paths(data)})
        table: Any = data
        names = sorted(str(name) for name in [*table.keys(), *getattr(table, "coords", [])] if SERIES.fullmatch(str(name)))
        if not names:
            raise InputError(f"the arrays: expected t, X2, Y2 and Z2, and found {', '.join(map(str, table.keys())) or 'none'}")
        for name in names:
            array = np.asanyarray(table[name])
            if array.dtype.kind not in "fiu":
                raise InputError(f"the arrays: {name} holds {array.dtype}, not real numbers")
            # What is masked is a gap.
            self.arrays.append((name, array.shape, np.ma.filled(array.astype(np.float64, copy=False), np.nan).tobytes()))

    def request(self) -> _core.Request:
        return _core.Request(self.file, self.text, self.assignments, list(self.templates.items()), self.arrays)

    def digest(self) -> int:
        """It is the same for the same call, within one process."""
        return hash((self.file, self.text, *self.assignments, *self.templates.values(), *self.arrays))


def flattened(keys: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """Each value with its dotted key. None leaves a key at its default."""
    for name, value in keys.items():
        if not isinstance(name, str) or not re.fullmatch(r"[\w.-]+", name, re.ASCII):
            raise InputError(f"job: {prefix}{name}: a key has only letters, digits and underscores")
        if isinstance(value, Mapping) and value:
            yield from flattened(value, f"{prefix}{name}.")
        elif value is not None:
            yield prefix + name, value
