"""A model file of PTArcade as a template.

Such a file has a dict `parameters` of priors, and a function `spectrum` that gives h²Ω. See
https://andrea-mitridate.github.io/PTArcade/inputs/model/.
"""

import contextlib
import functools
import importlib.util
import math
import re
import runpy
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import NormalDist
from types import ModuleType
from typing import Any

from numpy.typing import ArrayLike

from ._core import InputError
from ._job import PathLike
from ._messages import warn
from ._template import Declaration, Fixed, Template, Uniform

# The priors that we can follow, with the names of their arguments.
ARGUMENTS = {
    "Uniform": ("pmin", "pmax"),
    "Constant": ("val",),
    "Normal": ("mu", "sigma"),
    "TruncNormal": ("mu", "sigma", "pmin", "pmax"),
    "LinearExp": ("pmin", "pmax"),
}
# A normal prior has no ends, so this much of each tail is left out.
TAIL = 1e-6
QUANTILE = "_quantile"


@dataclass(frozen=True)
class Prior:
    kind: str
    arguments: dict[str, Any]

    @classmethod
    def stated(cls, kind: str, *arguments: Any, **keywords: Any) -> "Prior":
        """Stands in for PTArcade's `prior`."""
        return cls(kind, dict(zip(ARGUMENTS.get(kind, ()), arguments, strict=False)) | keywords)

    @classmethod
    def of(cls, given: Any) -> "Prior":
        """From ours, or from one of enterprise, which describes itself as "Uniform(pmin=0, pmax=1)"."""
        if isinstance(given, cls):
            return given
        if described := re.fullmatch(r"(\w+)\((.*)\)", getattr(given, "_typename", "")):
            return cls(described[1], dict(re.findall(r"(\w+)=([^,]+)", described[2])) | {"size": given._size})
        return cls("Constant", {"val": given.value}) if hasattr(given, "value") else cls(repr(given), {})

    def numbers(self) -> list[float]:
        if self.arguments.get("size") is not None:
            raise ValueError("it is a vector")
        given = {"mu": 0, "sigma": 1} | self.arguments
        return [float(given[name]) for name in ARGUMENTS[self.kind]]

    def at_quantile(self, quantile: float) -> float:
        """The value below which this share of the prior lies."""
        if self.kind == "LinearExp":
            low, high = self.numbers()
            return high + math.log10(quantile + (1 - quantile) * 10 ** (low - high))
        mean, deviation, *ends = self.numbers()
        normal = NormalDist(mean, deviation)
        low, high = map(normal.cdf, ends or [-math.inf, math.inf])
        return normal.inv_cdf(low + quantile * (high - low))


@contextlib.contextmanager
def importable_ptarcade() -> Iterator[None]:
    """Most models take only `prior` from PTArcade, which is large. So it need not be installed for those."""
    if "ptarcade" in sys.modules or importlib.util.find_spec("ptarcade"):
        yield
        return

    def lacking(name: str) -> Any:
        kind = AttributeError if name.startswith("__") else ImportError
        raise kind(f"it uses PTArcade's {name}: install the package ptarcade")

    package = ModuleType("ptarcade")
    utilities = ModuleType("ptarcade.models_utils")
    vars(utilities).update(prior=Prior.stated, ParamDict=dict, __getattr__=lacking)
    vars(package).update(models_utils=utilities)
    sys.modules.update({module.__name__: module for module in (package, utilities)})
    try:
        yield
    finally:
        del sys.modules[package.__name__], sys.modules[utilities.__name__]


class Spectrum:
    """The function of a model file. It is pickled as its path."""

    def __init__(self, path: Path, by_quantile: tuple[str, ...] = ()) -> None:
        self.path = path
        self.by_quantile = by_quantile
        self.__name__ = path.stem

    @functools.cached_property
    def model(self) -> dict[str, Any]:
        try:
            with importable_ptarcade():
                model = runpy.run_path(str(self.path))
        except (OSError, ImportError, SyntaxError) as error:
            raise InputError(f"{self.path}: {error}") from error
        if "spectrum" not in model or "parameters" not in model:
            raise InputError(f"{self.path}: a stochastic model of PTArcade defines `parameters` and `spectrum`")
        return model

    @functools.cached_property
    def priors(self) -> dict[str, Prior]:
        return {name: Prior.of(given) for name, given in self.model["parameters"].items()}

    def __reduce__(self) -> tuple[Any, ...]:
        return Spectrum, (self.path, self.by_quantile)

    def __call__(self, f: ArrayLike, **values: float) -> Any:
        for name in self.by_quantile:
            values[name] = self.priors[name].at_quantile(values.pop(name + QUANTILE))
        return self.model["spectrum"](f, **values)


def ptarcade_model(path: PathLike, /, *, tabulate: bool = True, **parameters: Declaration) -> Template:
    """The template of a Python model file of PTArcade, with its priors. The file is run, as PTArcade runs it.

    `parameters` replace its priors, as in `sgwb.template`. Our priors are flat, so one that is not, on a parameter `x`,
    is kept by fitting `x_quantile`: the share of that prior that lies below x.
    """
    spectrum = Spectrum(Path(path).absolute())
    if unknown := parameters.keys() - spectrum.priors.keys():
        raise InputError(f"{path}: it has no parameter {min(unknown)}, only {', '.join(spectrum.priors)}")
    declared: dict[str, Declaration] = {}
    for name, prior in spectrum.priors.items():
        if name in parameters:
            declared[name] = parameters[name]
            continue
        try:
            numbers = prior.numbers()
        except (KeyError, TypeError, ValueError):
            remedy = f"give another, such as {name}=sgwb.Uniform(low, high)"
            raise InputError(f"{path}: the prior of {name}, {prior.kind}, cannot be followed: {remedy}") from None
        if prior.kind == "Constant":
            declared[name] = Fixed(numbers[0])
        elif prior.kind == "Uniform":
            declared[name] = Uniform(*numbers)
        else:
            declared[name + QUANTILE] = Uniform(TAIL, 1 - TAIL)
            spectrum.by_quantile += (name,)
            warn([f"{path}: {name} has the prior {prior.kind}, so jobs and results have {name}{QUANTILE} in its place."])
    if spectrum.model.get("smbhb"):
        warn([f"{path}: smbhb is set, but the background of supermassive binaries is not added."])
    return Template(spectrum, declared, tabulate, "h2omega")
