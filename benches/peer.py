"""The likelihood of `backgrounds`, the package of the paper's authors, set up for our default study.

Run alone, it prints the CPU seconds of one H1 likelihood in its fastest form: compiled, in batches.
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

jax.config.update("jax_enable_x64", True)

import lisaorbits  # noqa: E402
from backgrounds import analysis, noise, signal  # noqa: E402

Array = NDArray[np.float64]

BAND = (1e-4, 5e-2)
EDGES = np.geomspace(*BAND, 129)
HERTZ = 0.5 * (EDGES[:-1] + EDGES[1:])
DEGREES_OF_FREEDOM = np.diff(EDGES) * 31_557_600 / 1.0268
# The package's amplitude is log10 of h²Ω.
H_SQUARED = 0.674**2
KNOTS = np.log([3e-4, 1.41e-3, 2.67e-3, 7.1e-3, 2e-2])


def link_noise(f: Array) -> Array:
    """The nominal spectral density, in fractional frequency."""
    omega, c = 2 * np.pi * f, 299_792_458.0
    readout = (15e-12 * omega / c) ** 2 * (1 + (2e-3 / f) ** 4)
    test_mass = (3e-15 / (omega * c)) ** 2 * (1 + (4e-4 / f) ** 2) * (1 + (f / 8e-3) ** 4)
    return np.asarray(readout + 2 * test_mass)


def likelihoods(omega0: float, n: float) -> list[Callable[[Array], Any]]:
    """ln L under H0 and H1 on expected data, for rows of 7 amplitudes, 5 knots, log10 h²Ω₀ and n."""
    with tempfile.TemporaryDirectory() as folder:
        orbits = str(Path(folder) / "orbits.h5")
        lisaorbits.KeplerianOrbits().write(orbits, dt=86_400, size=200)
        spline = noise.SplineNoiseModel(HERTZ, 1e7, orbits, n_coeffs=7, spline_type="cubic2")
        shape = {"freq0": 10**-2.5, "fmin": 0.0}
        sky = np.full(192, 192**-0.5)
        power_law = signal.GeneralSignalModel(sky, HERTZ, 1e7, orbits, signal.sgwb_wrapper, 2, sgwb_kwargs=shape)
    transfer = np.asarray(spline.compute_covariances(np.concatenate([np.zeros(7), KNOTS])))
    background = np.asarray(power_law.compute_covariances(np.array([np.log10(H_SQUARED * omega0), n])))
    data = transfer * link_noise(HERTZ)[:, None, None] + background
    models = [[spline], [spline, power_law]]
    return [jax.jit(jax.vmap(analysis.TDICovarianceLikelihood(HERTZ, data, m, DEGREES_OF_FREEDOM).evaluate)) for m in models]


def seconds_per_likelihood() -> float:
    evaluate = likelihoods(2.5e-13, 0.0)[1]
    amplitudes = np.log(link_noise(np.array([BAND[0], *np.exp(KNOTS), BAND[1]])))
    batch = np.tile([*amplitudes, *KNOTS, -13.0, 0.0], (256, 1))
    if not np.isfinite(evaluate(batch)).all():
        raise ValueError("the peer's likelihood is not finite")
    start = time.process_time()
    for _ in range(100):
        evaluate(batch).block_until_ready()
    return (time.process_time() - start) / (100 * len(batch))


if __name__ == "__main__":
    print(seconds_per_likelihood())
