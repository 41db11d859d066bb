"""ln B at (2.5e-13, 0) as an analyst would get it today: `backgrounds` under Eryn.

    head_to_head.py [CPU_SECONDS]

Each hypothesis gets half the time. The ladder adapts in the first half of that, and the second
half is measured, in four stretches whose scatter is the error.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from eryn.ensemble import EnsembleSampler
from eryn.prior import ProbDistContainer, uniform_dist
from eryn.utils.utility import thermodynamic_integration_log_evidence
from peer import BAND, H_SQUARED, Array, likelihoods, link_noise
from scipy.special import logsumexp
from scipy.stats import beta

TEMPERATURES, WALKERS = 32, 32

# Eryn 1.2 still calls these names, which NumPy has dropped.
vars(np).setdefault("in1d", np.isin)
vars(np).setdefault("trapz", np.trapezoid)


def from_unit_cube(u: Array) -> Array:
    """The paper's priors, so that Eryn sees uniform ones."""
    x = np.tile(np.linspace(np.log(BAND[0]), np.log(BAND[1]), 7), (len(u), 1))
    for i in range(1, 6):
        x[:, i] = x[:, i - 1] + beta.ppf(u[:, 6 + i], 2, 8 - i) * (x[:, 6] - x[:, i - 1])
    columns = [np.log(link_noise(np.exp(x))) + np.log(10) * (2 * u[:, :7] - 1), x[:, 1:6]]
    if u.shape[1] == 14:
        columns += [np.log10(H_SQUARED * np.exp(-35 + 7 * u[:, 12:13])), -5 + 12 * u[:, 13:]]
    return np.hstack(columns)


def evidence(evaluate: Callable[[Array], Any], dimension: int, seconds: float) -> dict[str, tuple[float, float]]:
    """ln Z and its error, by Eryn's integral and by stepping stones on the same chains."""

    def ln_likelihood(u: Array) -> Array:
        # One batch size, or JAX compiles again for each.
        size = TEMPERATURES * WALKERS // 2
        theta = np.resize(from_unit_cube(u), (-(-len(u) // size), size, dimension))
        values = np.concatenate([evaluate(batch) for batch in theta])[: len(u)]
        return np.asarray(np.nan_to_num(values, nan=-1e100, neginf=-1e100, posinf=-1e100))

    priors = ProbDistContainer({i: uniform_dist(0.0, 1.0) for i in range(dimension)})
    ladder = {"betas": np.append(np.geomspace(1, 1e-8, TEMPERATURES - 1), 0.0)}
    sampler = EnsembleSampler(WALKERS, dimension, ln_likelihood, priors, tempering_kwargs=ladder, vectorize=True)
    start, history = time.process_time(), []
    for state in sampler.sample(priors.rvs(size=(TEMPERATURES, WALKERS)), iterations=None, store=False):
        if time.process_time() - start > seconds:
            break
        if time.process_time() - start > seconds / 2:
            sampler.temperature_control.adaptive = False
            history.append(state.log_like.copy())
    betas = sampler.temperature_control.betas
    print(f"{dimension} parameters: {len(history)} sweeps measured", flush=True)

    def integral(ln_l: Array) -> float:
        # The mean under the prior is astronomical, so that rung is left out.
        return float(thermodynamic_integration_log_evidence(betas[:-1], ln_l[:, :-1].mean(axis=(0, 2)))[0])

    def stones(ln_l: Array) -> float:
        steps = -np.diff(betas)[None, :, None] * ln_l[:, 1:]
        return float(np.sum(logsumexp(steps, axis=(0, 2)) - np.log(len(ln_l) * WALKERS)))

    def with_error(estimate: Callable[[Array], float]) -> tuple[float, float]:
        parts = [estimate(part) for part in np.array_split(np.array(history), 4)]
        return estimate(np.array(history)), float(np.std(parts, ddof=1) / 2)

    return {"thermodynamic integration": with_error(integral), "stepping stones": with_error(stones)}


def main() -> None:
    np.random.seed(1)  # noqa: NPY002 (Eryn draws from the global generator)
    seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 1800.0
    h0, h1 = (evidence(f, d, seconds / 2) for f, d in zip(likelihoods(2.5e-13, 0.0), (12, 14), strict=True))
    for method in h0:
        print(f"{method}: ln B = {h1[method][0] - h0[method][0]:.2f} ± {np.hypot(h0[method][1], h1[method][1]):.2f}")


if __name__ == "__main__":
    main()
