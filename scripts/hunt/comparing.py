"""The rows of the hunt that test comparisons and free forms."""

import math
from random import Random

import draws
from draws import Job
from runs import Outcome, Result, Runner, parsed, result_of, table
from sampling import compared

# Those of the injection, and the nodes of a free form.
SNRS = (3, 300)
NODES = [2, 3, 4, 5, "auto"]
# Under the fourth noise model a free form takes minutes.
NOISES = ["spline", "known-shape", "flexible"]
EFFECTIVE_DRAWS = 200


def injection(random: Random, runner: Runner) -> Job:
    """A job with no fitted signal yet."""
    job = draws.draw(random, list(draws.SHAPES))
    while job["model.noise.kind"] not in NOISES:
        job = draws.draw(random, list(draws.SHAPES))
    job["injection.signal.omega0"] = draws.rounded(draws.log_uniform(random, *SNRS) / runner.snr_per_amplitude(job))
    job = {key: value for key, value in job.items() if not key.startswith("model.signal.")}
    return job | {"evidence.draws": EFFECTIVE_DRAWS, "evidence.free_form": False}


def null_or_rank(random: Random, runner: Runner) -> Outcome:
    """Two templates differ by as much in a comparison as in a map of one against the other."""
    job = injection(random, runner)
    own = job["injection.signal.template"]
    other = random.choice([name for name in ("power-law", "sound-waves", "log-normal") if name != own])
    out = runner.run("ranks", ["compare", "--job"], job | {"models.own.template": own, "models.other.template": other})
    rows = {row["model"]: row for row in table(out / "compare.csv")}
    first, second = rows["own"], rows["other"]
    flags = sorted({flag for row in (first, second) for flag in ["converged"] if row[flag] == "false"})
    error = math.hypot(float(first["ln_z_err"]), float(second["ln_z_err"]))
    ranked = Result(float(first["ln_z"]) - float(second["ln_z"]), error, result_of(parsed(first)).calls, flags)
    job["model.null.template"] = other
    outcome = compared(job, ranked, runner.point("null", job), 0, "against a null")
    outcome.calls = None
    return outcome


def free_form(random: Random, runner: Runner) -> Outcome:
    """On one data set, two seeds give a free form the same ln B, and medians inside each other's bands."""
    job = injection(random, runner)
    job |= {"model.signal.template": "free-form", "model.signal.nodes": random.choice(NODES)}
    names = ["first", "second"]
    a, b = (result_of(runner.summary(name, job | {"seed": job["seed"] + step})) for step, name in enumerate(names))
    outcome = compared(job, a, b, 0, "with the next seed")
    outcome.calls = None
    for own, other in zip(*(table(runner.folder / name / "background.csv") for name in names), strict=True):
        if not float(own["omega_low_68"]) <= float(other["omega_median"]) <= float(own["omega_high_68"]):
            outcome.faults.append(f"at {own['frequency']} Hz the next seed's median lies outside the 68% band")
            break
    return outcome
