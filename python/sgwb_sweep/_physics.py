"""The instrument and the likelihood as NumPy functions.

Spectra are one-sided, in fractional frequency, in 1/Hz. Matrices are in the basis of X, Y, Z, unless it says otherwise.
"""

import functools
import pickle
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._core import InputError
from ._job import Data, Job, Overrides, Settings
from ._messages import relay

Reals = NDArray[np.float64]
Matrices = NDArray[np.complex128]

# In Hz. The response's cost grows with the highest frequency.
LOWEST, HIGHEST = 1e-7, 1.0

# Those of a Likelihood.
OWN_ATTRIBUTES = ("_templates", "_has_signal", "_core", "_state", "names", "labels")
OWN_ARRAYS = ("frequency", "degrees_of_freedom", "periodogram")


def matrices(data: bytes, shape: tuple[int, ...]) -> Matrices:
    return np.frombuffer(data, np.complex128).reshape(*shape, 3, 3).copy()


def instrument(f: ArrayLike, job: Job) -> tuple[dict[str, bytes], dict[str, bytes], bytes]:
    hertz = np.asarray(f, np.float64)
    if not ((hertz >= LOWEST) & (hertz <= HIGHEST)).all():
        raise InputError(f"f: frequencies are in Hz, from {LOWEST} to {HIGHEST}")
    try:
        return _core.instrument(Settings.of(job).request(), hertz.tobytes())
    finally:
        relay()


def transfer_matrices(f: ArrayLike, job: Job = None) -> dict[str, Matrices]:
    """The covariance per unit of each spectrum, with the shape (len(f), 3, 3), averaged over the job's observation.

    "link" is for the paper's noise, "readout" and "test_mass" for all six of those, "readout_12" and so on for one, and
    "sky" for the strain spectral density S_h = 3 H₀² Ω / (4π² f³) of an isotropic background.
    """
    return {name: matrices(data, np.shape(f)) for name, data in instrument(f, job)[0].items()}


def noise_spectra(f: ArrayLike, job: Job = None) -> dict[str, Reals]:
    """The nominal spectra of one "readout", one "test_mass", and the paper's "link", which is their sum."""
    return {name: np.frombuffer(data).reshape(np.shape(f)).copy() for name, data in instrument(f, job)[1].items()}


def noise_covariance(f: ArrayLike, job: Job = None) -> Matrices:
    """That of the job's injected noise, with the shape (len(f), 3, 3)."""
    return matrices(instrument(f, job)[2], np.shape(f))


class Likelihood:
    """The likelihood and the prior that `analyze` samples, for `data` and a `job` as it takes them.

        ln L = −Σ ν [tr(C⁻¹ P) − ln det(C⁻¹ P) − 3]

    The sum is over cells, which are the frequency bins of each segment of time. Without a `signal` it is that of H0.
    A parameter vector θ follows `names`, where "ln_" marks a natural logarithm. Each method also takes rows of them.
    It can be pickled, for a pool of processes, if its templates can.

    Attributes:
        names: of the parameters. Those of the flexible noise model are only numbered, as "noise_0".
        labels: the same, with the noise's parameters called as in a posterior: "test_mass_level", "readout_shape_0".
        frequency, degrees_of_freedom, periodogram: f, ν and P of each cell. For a time series the matrices are in a
            basis of each cell's own, which leaves ln L as it is.
    """

    def __init__(self, data: Data = None, job: Job = None, *, signal: bool = True, overrides: Overrides = None) -> None:
        settings = Settings.of(job, overrides)
        settings.add_data(data)
        self._build(settings, signal, None)

    def _build(self, settings: Settings, signal: bool, state: bytes | None) -> None:
        self._templates = settings.templates
        self._has_signal = signal
        try:
            self._core = _core.Likelihood(settings.request(), signal, state)
        finally:
            relay()
        frequency, freedom, periodogram = self._core.cells()
        self.names: list[str] = self._core.names()
        self.labels: list[str] = self._core.labels()
        self.frequency: Reals = np.frombuffer(frequency)
        self.degrees_of_freedom: Reals = np.frombuffer(freedom)
        self.periodogram: Matrices = matrices(periodogram, self.frequency.shape)

    @functools.cached_property
    def _state(self) -> bytes:
        return self._core.state()

    def __reduce__(self) -> tuple[Any, ...]:
        return unpickled, (type(self), self._state, self._has_signal, pickle.dumps(self._templates)), self._additions()

    def _additions(self) -> dict[str, Any]:
        """The attributes that a script or a subclass has given it."""
        return {name: value for name, value in vars(self).items() if name not in OWN_ATTRIBUTES + OWN_ARRAYS}

    def _checked(self, theta: ArrayLike) -> Reals:
        array = np.asarray(theta, np.float64)
        if array.shape[-1:] != (len(self.names),) or np.isnan(array).any():
            raise InputError(f"theta must hold a number for each of {', '.join(self.names)}; it has the shape {array.shape}")
        return array

    def __call__(self, theta: ArrayLike) -> Any:
        """ln L."""
        array = self._checked(theta)
        return np.frombuffer(self._core.ln_likelihood(array.tobytes())).reshape(array.shape[:-1]).copy()[()]

    def log_prior(self, theta: ArrayLike) -> Any:
        """The normalised log density of the prior. It is −inf outside."""
        array = self._checked(theta)
        return np.frombuffer(self._core.ln_prior(array.tobytes())).reshape(array.shape[:-1]).copy()[()]

    def log_posterior(self, theta: ArrayLike) -> Any:
        """Their sum, which integrates to the evidence Z. This is what emcee wants."""
        array = self._checked(theta)
        total = np.array(self.log_prior(array))
        inside = np.isfinite(total)
        total[inside] += self(array[inside])
        return total[()]

    def draw_prior(self, count: int, seed: int = 1) -> Reals:
        """Rows of θ from the prior."""
        return np.frombuffer(self._core.draw_prior(count, seed)).reshape(count, len(self.names)).copy()

    def covariance(self, theta: ArrayLike) -> Matrices:
        """The model's C in each cell."""
        array = self._checked(theta)
        rows = [self._core.covariance(row.tobytes()) for row in array.reshape(-1, len(self.names))]
        return matrices(b"".join(rows), array.shape[:-1] + self.frequency.shape)


@functools.lru_cache(maxsize=4)
def rebuilt(state: bytes, signal: bool, templates: bytes) -> dict[str, Any]:
    """The attributes of a Likelihood. A pool sends the same one with every task, so they are kept."""
    likelihood = Likelihood.__new__(Likelihood)
    likelihood._build(Settings(templates=pickle.loads(templates)), signal, state)
    return vars(likelihood)


def unpickled(kind: type[Likelihood], state: bytes, signal: bool, templates: bytes) -> Likelihood:
    likelihood = kind.__new__(kind)
    vars(likelihood).update(rebuilt(state, signal, templates))
    return likelihood
