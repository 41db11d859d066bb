"""Random jobs: any template with any of its parameters free, under any noise model, with or without foregrounds."""

import json
import math
from dataclasses import dataclass
from random import Random
from typing import Any

# A job, by dotted key.
Job = dict[str, Any]


@dataclass(frozen=True)
class Parameter:
    name: str
    is_logarithmic: bool
    # Where it is injected, and its prior if it is free.
    injected: tuple[float, float]
    prior: tuple[float, float]

    def draw(self, random: Random) -> float:
        return rounded(log_uniform(random, *self.injected) if self.is_logarithmic else random.uniform(*self.injected))


def frequency(name: str, injected: tuple[float, float] = (5e-4, 2e-2)) -> Parameter:
    return Parameter(name, True, injected, (1e-4, 5e-2))


def slope(name: str, low: float, high: float) -> Parameter:
    return Parameter(name, False, (low, high), (-5, 7))


TEMPERATURE = Parameter("temperature", True, (50, 5000), (1, 1e6))
RATE = Parameter("beta_over_h", True, (10, 1000), (1, 1e5))
TRANSITION = [
    TEMPERATURE,
    Parameter("alpha", True, (0.05, 1), (1e-3, 10)),
    RATE,
    Parameter("wall_speed", False, (0.35, 1), (0.3, 1)),
]

# The templates whose amplitude is `omega0`,
SHAPES = {
    "power-law": [slope("n", -3, 4)],
    "running-power-law": [slope("n", -2, 2), Parameter("alpha", False, (-0.8, 0.3), (-1, 1))],
    "broken-power-law": [frequency("f_break"), slope("n1", 0, 4), slope("n2", -4, 0)],
    "double-broken-power-law": [frequency("f1", (3e-4, 3e-3)), frequency("f2", (3e-3, 2e-2))],
    "sound-waves": [frequency("f_peak")],
    "log-normal": [frequency("f_peak"), Parameter("sigma", True, (0.12, 1.5), (0.1, 3))],
}
# and those whose parameters set their height.
PHYSICAL = {
    "pt-sound-2020": TRANSITION,
    "pt-sound-2024": [*TRANSITION, Parameter("turbulence", False, (0, 0.5), (0, 1))],
    "pt-bubbles-2024": [TEMPERATURE, RATE],
    "cosmic-strings": [Parameter("g_mu", True, (1e-17, 1e-11), (1e-18, 1e-9))],
    "induced-log-normal": [
        Parameter("amplitude", True, (1e-4, 1e-2), (1e-5, 0.1)),
        Parameter("f_peak", True, (5e-4, 2e-2), (1e-4, 0.1)),
    ],
}
# Each noise model, with the links that it can fit and how often it is drawn.
NOISES = {
    "spline": ("uncorrelated", 3),
    "known-shape": ("correlated", 3),
    "flexible": ("correlated", 3),
    "two-splines": ("correlated", 0.5),
}
SNRS = (0.1, 3000)
# The chances that a parameter is free, and that each foreground is there.
FREE = 0.7
FOREGROUND = 0.2
FOREGROUNDS = ("injection.galaxy", "injection.binaries", "injection.white_dwarfs")
# An amplitude's prior spans so many decades.
DECADES = 5
# Likelihood calls. It is a fifth of the default, so that a job that stalls is flagged within minutes.
BUDGET = 10_000_000


def log_uniform(random: Random, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def rounded(value: float) -> float:
    return float(f"{value:.3g}")


def amplitude_of(job: Job) -> str:
    return "omega0" if job["injection.signal.template"] in SHAPES else "factor"


def draw(random: Random, templates: list[str]) -> Job:
    """A job with one of `templates`, which still lacks its amplitude."""
    template = random.choice(templates)
    noise = random.choices(list(NOISES), [weight for _, weight in NOISES.values()])[0]
    job: Job = {
        "seed": random.randrange(1, 1_000_000),
        "observation.duration": f"{log_uniform(random, 0.25, 4):.2f} yr",
        "observation.bins": random.choice([48, 64, 128]),
        "injection.noise.links": NOISES[noise][0],
        "model.noise.kind": noise,
        "evidence.ladder": False,
        "evidence.budget": BUDGET,
        "injection.signal.template": template,
    }
    parameters = (SHAPES | PHYSICAL)[template]
    # Something must be free where there is no amplitude to fit.
    surely_free = random.choice(parameters) if template in PHYSICAL else None
    for parameter in parameters:
        value = parameter.draw(random)
        is_free = random.random() < FREE or parameter == surely_free
        job[f"injection.signal.{parameter.name}"] = value
        job[f"model.signal.{parameter.name}"] = list(parameter.prior) if is_free else value
    if random.random() < FOREGROUND:
        job["injection.galaxy.amplitude"] = 1.15e-44
    if random.random() < FOREGROUND:
        job["injection.binaries.omega0"] = 1.84e-12
    # Drawn apart, so that a job is the same with them and without.
    if Random(job["seed"]).random() < FOREGROUND / 2:
        job["injection.white_dwarfs.omega0"] = 9.3e-12
    return job


def with_amplitude(job: Job, amplitude: float, random: Random) -> Job:
    """With a prior around that amplitude, if the template has one to fit."""
    name = amplitude_of(job)
    low = amplitude * 10 ** -random.uniform(1, DECADES - 1)
    prior = [rounded(low), rounded(low * 10**DECADES)] if name == "omega0" else rounded(amplitude)
    return job | {f"injection.signal.{name}": rounded(amplitude), f"model.signal.{name}": prior}


def kind_of(job: Job) -> str:
    """Jobs of one kind should cost about the same."""
    free = sum(isinstance(value, list) for key, value in job.items() if key.startswith("model.signal."))
    has_foregrounds = any(key.startswith(FOREGROUNDS) for key in job)
    return f"{job['model.noise.kind']}, {free} free{', foregrounds' if has_foregrounds else ''}"


def as_toml(job: Job) -> str:
    """JSON is TOML too, but for the colons of a table."""
    return "".join(f"{key} = {json.dumps(value, separators=(', ', ' = '))}\n" for key, value in job.items())
