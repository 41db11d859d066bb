"""The rows of the hunt that test the sampler. Each draws a job, and checks what must hold whatever its right answer is."""

import math
from random import Random

import draws
import numpy as np
from draws import Job
from runs import Outcome, Result, Runner

# Two numbers agree within so many standard errors. By chance, one pair in 16,000 does not.
SIGMAS = 4
# The same for the many quantiles of two posteriors, and those quantiles.
SIGMAS_OF_QUANTILES = 4.5
LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]
# Two forms of a job may differ by this share of ln B, beside their errors.
BETWEEN_FORMS = 0.02
EFFECTIVE_DRAWS = 400
DATA_SETS = 3


def drawn(random: Random, runner: Runner, templates: list[str] | None = None) -> Job:
    job = draws.draw(random, templates or list(draws.SHAPES | draws.PHYSICAL))
    return draws.with_amplitude(job, draws.log_uniform(random, *draws.SNRS) / runner.snr_per_amplitude(job), random)


def compared(job: Job, a: Result, b: Result, share: float, what: str) -> Outcome:
    allowed = SIGMAS * math.hypot(a.error, b.error) + share * max(abs(a.ln_b), abs(b.ln_b))
    fault = f"ln B is {a.ln_b:.3f} ± {a.error:.3f}, and {b.ln_b:.3f} ± {b.error:.3f} {what}"
    return Outcome(job, [fault] * (abs(a.ln_b - b.ln_b) > allowed), sorted({*a.flags, *b.flags}), a.calls)


def two_seeds(random: Random, runner: Runner) -> Outcome:
    """Two seeds give the same ln B and the same quantiles, within their errors."""
    job = drawn(random, runner) | {"evidence.draws": EFFECTIVE_DRAWS}
    a, first = runner.analysis("first", job)
    b, second = runner.analysis("second", job | {"seed": job["seed"] + 1})
    outcome = compared(job, a, b, 0, "with the next seed")
    for name in first:
        samples = [first[name][0], second[name][0]]
        variance = 1 / first[name][1] + 1 / second[name][1]
        for level, edge in zip(LEVELS, np.quantile(np.concatenate(samples), LEVELS), strict=True):
            own, other = (float(np.mean(sample < edge)) for sample in samples)
            if abs(own - other) > SIGMAS_OF_QUANTILES * math.sqrt(level * (1 - level) * variance):
                outcome.faults.append(f"{own:.3f} of {name} is below {edge:.4g}, and {other:.3f} with the next seed")
    return outcome


def ranks(random: Random, runner: Runner) -> Outcome:
    """On random data from the prior, the truth has a uniform rank. That is tested on all such jobs together."""
    job = drawn(random, runner)
    amplitude = draws.amplitude_of(job)
    job |= {"realizations.generator": "spectral", "realizations.per_point": 0, "realizations.noise_only": 0}
    job |= {"realizations.from_prior": DATA_SETS, f"grid.{amplitude}": job[f"injection.signal.{amplitude}"]}
    columns = runner.coverage("ranks", job)
    names = [name for name in columns if name.startswith("signal.")]
    converged = np.flatnonzero(columns["converged"])
    flags = ["converged"] * (len(converged) < DATA_SETS)
    return Outcome(job, flags=flags, ranks=[float(columns[random.choice(names)][i]) for i in converged])


def in_segments(random: Random, runner: Runner) -> tuple[Job, Job]:
    # Segments follow arms that change, and cannot hold the lowest frequencies in bins of their own.
    job = drawn(random, runner) | {"observation.orbits": "equal-arm", "observation.bins": 48}
    if job["model.noise.kind"] == "flexible":
        job["model.noise.drift"] = 0
    years = float(str(job["observation.duration"]).split()[0])
    return job, job | {"observation.segment": f"{years / random.choice([2, 3])} yr"}


def as_a_sum(random: Random, runner: Runner) -> tuple[Job, Job]:
    job = drawn(random, runner)
    return job, {key.replace(".signal.", ".signal.parts.only."): value for key, value in job.items()}


def as_a_table(random: Random, runner: Runner) -> tuple[Job, Job]:
    job = drawn(random, runner, ["log-normal"])
    peak, sigma, height = (job[f"injection.signal.{name}"] for name in ("f_peak", "sigma", "omega0"))
    job |= {"model.signal.f_peak": peak, "model.signal.sigma": sigma, "conventions.pivot": peak}
    hertz = np.geomspace(5e-5, 0.1, 3000)
    omega = height * np.exp(np.maximum(-0.5 * (np.log(hertz / peak) / sigma) ** 2, -100))
    np.savetxt(runner.folder / "spectrum.csv", np.column_stack([hertz, omega]), delimiter=",", header="f_Hz,omega", comments="")
    other = {key: value for key, value in job.items() if not key.endswith(("f_peak", "sigma"))}
    return job, other | {"injection.signal.template": "table", "injection.signal.file": "spectrum.csv"}


def in_more_bins(random: Random, runner: Runner) -> tuple[Job, Job]:
    job = drawn(random, runner) | {"observation.bins": 128}
    return job, job | {"observation.bins": 256}


def equal_forms(random: Random, runner: Runner) -> Outcome:
    """Two jobs that mean the same give the same ln B."""
    form = random.choice([in_segments, as_a_sum, as_a_table, in_more_bins])
    job, other = form(random, runner)
    return compared(
        job, runner.point("first", job), runner.point("second", other), BETWEEN_FORMS, form.__name__.replace("_", " ")
    )
