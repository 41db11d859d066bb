"""A Python function as a spectrum."""

import functools
import inspect
import math
import numbers
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ._core import InputError


@dataclass(frozen=True)
class Uniform:
    """A parameter that is fitted between `low` and `high`. Unless a job says otherwise, `value` or the middle is injected."""

    low: float
    high: float
    value: float | None = None


@dataclass(frozen=True)
class LogUniform:
    """The same with a prior that is uniform in the logarithm. A grid over it is spaced so too."""

    low: float
    high: float
    value: float | None = None


@dataclass(frozen=True)
class Fixed:
    """A parameter that is not fitted, as a plain number is. If a job frees it or maps it, `log` gives its scale."""

    value: float
    log: bool = False


Declaration = Uniform | LogUniform | Fixed | float
Formula = Callable[..., ArrayLike]

# Ω, h²Ω, the characteristic strain, and the strain spectral density.
QUANTITIES = ("omega", "h2omega", "hc", "sh")


@dataclass(frozen=True)
class Parameter:
    name: str
    log: bool
    value: float
    prior: tuple[float, float] | None


def parameter(name: str, declared: Declaration) -> Parameter:
    if not (name.isascii() and name.isidentifier()):
        raise InputError(f"{name}: a parameter's name is also a key of the job, so it must be in ASCII")
    if isinstance(declared, numbers.Real):
        declared = Fixed(float(declared))
    if isinstance(declared, Fixed):
        found = Parameter(name, declared.log, declared.value, None)
    elif isinstance(declared, Uniform | LogUniform):
        low, high, log = declared.low, declared.high, isinstance(declared, LogUniform)
        if not (0 if log else -math.inf) < low < high < math.inf:
            raise InputError(f"{name}: {declared} needs {'0 < ' if log else ''}low < high, both finite")
        middle = math.sqrt(low * high) if log else (low + high) / 2
        found = Parameter(name, log, middle if declared.value is None else declared.value, (low, high))
    else:
        raise InputError(f"{name}: expected a number, Uniform, LogUniform or Fixed, not {declared!r}")
    if not (0 if found.log else -math.inf) < found.value < math.inf:
        raise InputError(f"{name}: its value must be finite{' and positive' if found.log else ''}, not {found.value}")
    return found


class Template:
    """A spectrum that a job can name as its `template`. `sgwb.template` makes one. It can still be called."""

    def __init__(
        self, function: Formula, parameters: Mapping[str, Declaration], tabulate: bool = True, quantity: str = "omega"
    ) -> None:
        if quantity not in QUANTITIES:
            raise InputError(f"quantity: {quantity!r} is not one of {', '.join(map(repr, QUANTITIES))}")
        functools.update_wrapper(self, function, updated=())
        self.name: str = getattr(function, "__name__", type(function).__name__)
        self.quantity = quantity
        self._function = function
        self._parameters = [parameter(name, declared) for name, declared in parameters.items()]
        self._declared = dict(parameters)
        self._tabulate = tabulate
        try:
            inspect.signature(function).bind(None, **parameters)
        except TypeError as error:
            raise InputError(f"{self.name} must take the frequencies, and what @sgwb.template names: {error}") from None

    def __call__(self, *arguments: Any, **keywords: Any) -> ArrayLike:
        return self._function(*arguments, **keywords)

    def __repr__(self) -> str:
        return f"<template {self.name}({', '.join(['f', *self._declared])})>"

    def __reduce__(self) -> str | tuple[Any, ...]:
        # As a decorator it has taken its function's name, under which pickle would look for that.
        if getattr(sys.modules.get(self.__module__), self.name, None) is self:
            return str(self.name)
        return Template, (self._function, self._declared, self._tabulate, self.quantity)

    def _evaluate(self, hertz: bytes, values: list[float]) -> bytes:
        """What the core calls. It adds the parameters to any error, and checks the numbers themselves."""
        f = np.frombuffer(hertz).copy()
        omega = np.asarray(self._function(f, **dict(zip(self._declared, values, strict=True))))
        if omega.shape != f.shape or omega.dtype.kind not in "fiu":
            raise InputError(f"it gave {omega.dtype} of shape {omega.shape}, and must give real numbers of shape {f.shape}")
        return omega.astype(np.float64, copy=False).tobytes()


def template(*, tabulate: bool = True, **parameters: Declaration | str) -> Callable[[Formula], Template]:
    """Makes a template of a function that gives Ω at an array of frequencies in Hz.

        @sgwb.template(height=sgwb.LogUniform(1e-15, 1e-9), n=sgwb.Uniform(-5, 7), f_cut=5e-3)
        def cutoff(f, height, n, f_cut):
            return height * (f / 1e-3) ** n * np.exp(-f / f_cut)

    For a function that gives h²Ω, add `quantity="h2omega"`. "hc" and "sh" are for the two kinds of strain.

    A fit interpolates the function over its priors, if that is good to 1e-4 at a thousand random places. Set
    `tabulate=False` for one that does something else in a corner of its prior so small that they might miss it.
    """
    # A model may have a parameter of that name.
    quantity = str(parameters.pop("quantity")) if isinstance(parameters.get("quantity"), str) else "omega"
    declared = cast(dict[str, Declaration], parameters)
    return lambda function: Template(function, declared, tabulate, quantity)
