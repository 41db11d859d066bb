"""The rows of the hunt that test verdicts: in noise that no model has, a signal is announced only if it is there."""

from random import Random

import draws
import noises
from draws import Job
from runs import Outcome, Runner, result_of

# The share of the jobs of noise alone that are time series.
AS_SERIES = 0.1
# And that in which a free form is sought.
AS_FREE_FORM = 0.15
# These fit such noise badly, which is slow, so they get only this share of the jobs, and so many calls.
NARROW_MODELS = ["known-shape", "spline"]
WITH_NARROW_MODELS = 0.2
NARROW_BUDGET = 500_000
# A true signal is so many times its threshold, in so many time series of one noise.
OVER_THRESHOLD = 3
SERIES = 2
# Of `shape_uncertainty`. A noise is drawn for any but the last.
SHAPES = [0.03, 0.1, 0.3, 1]


def in_noise(random: Random, templates: list[str]) -> tuple[Job, noises.Noise]:
    """A search for one of `templates` with no amplitude yet, and a noise that the job knows only roughly."""
    job = draws.draw(random, templates)
    job["model.noise.kind"] = "flexible"
    job["model.noise.shape_uncertainty"] = random.choice(SHAPES[:-1])
    job["observation.band"] = [random.choice([1e-4, 1e-4, 2e-4, 3e-4]), random.choice([0.02, 0.05, 0.05])]
    job |= {"model.noise.readout": noises.READOUT, "model.noise.test_mass": noises.TEST_MASS}
    if draws.amplitude_of(job) == "omega0":
        job["model.signal.omega0"] = [1e-15, 1e-9]
    return job, noises.Noise.draw(random, job["model.noise.shape_uncertainty"])


def injecting(random: Random, runner: Runner, job: Job, noise: noises.Noise) -> Job:
    """`job` with that `noise`, and perhaps with gaps, segments and a Galaxy that is a little off."""
    noise.write_table(runner.folder / "noise.csv")
    job |= {
        "injection.noise.links": "instrument" if noise.has_backlink else "correlated",
        "injection.noise.file": "noise.csv",
        "injection.noise.readout_factors": noise.readout_factors,
        "injection.noise.test_mass_factors": noise.test_mass_factors,
    }
    if random.random() < 0.3:
        job["injection.gaps"] = [{"length": length, "per_day": per_day} for length, per_day in noises.draw_gaps(random)]
    if random.random() < 0.1:
        job["observation.segment"] = f"{float(str(job['observation.duration']).split()[0]) / random.choice([2, 3, 4])} yr"
    if "injection.galaxy.amplitude" in job:
        job["injection.galaxy.knee_factor"] = round(random.uniform(0.95, 1.05), 3)
    return job


def noise_alone(random: Random, runner: Runner) -> Outcome:
    """Nothing is announced under "flexible" or "auto". What the narrow models announce is only counted."""
    is_series = random.random() < AS_SERIES
    job, noise = in_noise(random, list(draws.SHAPES | draws.PHYSICAL))
    if Random(f"{job['seed']} nodes").random() < AS_FREE_FORM:
        job = {key: value for key, value in job.items() if not key.startswith("model.signal.")}
        job |= {"model.signal.template": "free-form", "model.signal.nodes": 4}
    runner.folder.mkdir(parents=True, exist_ok=True)
    if is_series:
        noises.write_series(random, noise, draws.log_uniform(random, 10, 120), runner.folder / "series.h5")
        job = {key: value for key, value in job.items() if not key.startswith(draws.FOREGROUNDS)}
        job |= {"data.file": "series.h5", "model.noise.kind": random.choice(["auto", "flexible"])}
        del job["observation.duration"]
    else:
        job = injecting(random, runner, job, noise)
        job |= {"realizations.generator": "spectral", "realizations.per_point": 0, "realizations.noise_only": 1}
        job[f"grid.{draws.amplitude_of(job)}"] = 1e-12 if draws.amplitude_of(job) == "omega0" else 1
    own = job["model.noise.kind"]
    verdicts = {own: runner.verdict(own, job)}
    for kind in NARROW_MODELS if random.random() < WITH_NARROW_MODELS else []:
        verdicts[kind] = runner.verdict(kind, job | {"model.noise.kind": kind, "evidence.budget": NARROW_BUDGET})
    announced = {kind: detected for kind, (detected, _) in verdicts.items()}
    result = verdicts[own][1]
    if is_series and not announced[own]:
        (runner.folder / "series.h5").unlink()
    faults = [f"noise alone is announced, with ln B = {result.ln_b:.1f}"] * announced[own]
    # No flag excuses a false detection.
    return Outcome(job, faults, [] if faults else result.flags, announced=announced)


def flat_signal(random: Random, runner: Runner) -> Outcome:
    """A signal well above the threshold of the model that fits the noise is found, and measured without bias."""
    job, noise = in_noise(random, ["power-law"])
    # The Galaxy's spectrum is known from a quarter of a year on.
    years = draws.log_uniform(random, 0.25 if "injection.galaxy.amplitude" in job else 0.1, 1)
    job |= {"injection.signal.n": 0, "observation.duration": f"{years:.2f} yr"}
    job["model.signal.n"] = [-5, 7]
    runner.folder.mkdir(parents=True, exist_ok=True)
    job = injecting(random, runner, job, noise)
    grid = {"grid.omega0": {"from": 3e-13, "to": 1e-10, "points": 6}, "refine.accuracy": 0.1, "evidence.tolerance": 0.3}
    # The model that fits is the narrowest with a threshold that may be quoted.
    for shape in SHAPES[SHAPES.index(job["model.noise.shape_uncertainty"]) :]:
        job["model.noise.shape_uncertainty"] = shape
        fitting = job | {"model.noise.red_excess": noise.is_red}
        if threshold := runner.threshold(f"threshold-{shape}", fitting | grid):
            break
    else:
        return Outcome(fitting | grid, ["no model fits this noise"], ["good_fit"])
    truth = {"omega0": draws.rounded(OVER_THRESHOLD * threshold), "n": 0}
    job = random.choice([fitting, job | {"model.noise.kind": "auto"}]) | {"injection.signal.omega0": truth["omega0"]}
    outcome = Outcome(job)
    for number in range(SERIES):
        seeded = job | {"seed": job["seed"] + number, "evidence.draws": 400}
        series = runner.run(f"series-{number}.h5", ["simulate"], seeded)
        summary = runner.summary(f"analysis-{number}", seeded | {"data.file": series.name})
        series.unlink()
        outcome.flags += result_of(summary).flags
        outcome.found.append(summary["detected"])
        outcome.covered += [interval["low"] < truth[name] < interval["high"] for name, interval in summary["signal"].items()]
    return outcome
