"""Users' own functions: in pools of processes, as h²Ω, and from PTArcade's model files."""

import pickle
import signal
import subprocess
import sys

import numpy as np
import pytest
import sgwb_sweep as sgwb
from scipy import stats

KNOWN_SHAPE = {"injection.noise.links": "correlated", "model.noise.kind": "known-shape", "evidence.ladder": False}

pytestmark = pytest.mark.filterwarnings("ignore::sgwb_sweep.ResultWarning")

POOL = f"""
import multiprocessing, sys
import emcee, numpy as np, sgwb_sweep as sgwb

@sgwb.template(height=sgwb.LogUniform(1e-14, 1e-10, 2e-12), tilt=sgwb.Uniform(-2, 2))
def own(f, height, tilt):
    return height * (f / 3e-3) ** tilt

def chain(likelihood, pool):
    start = [np.log(2e-12), 0, 0, 0] + 1e-3 * np.random.default_rng(1).standard_normal((12, 4))
    sampler = emcee.EnsembleSampler(12, 4, likelihood.log_posterior, pool=pool)
    sampler.run_mcmc(emcee.State(start, random_state=np.random.RandomState(1).get_state()), 40)
    assert sampler.acceptance_fraction.min() > 0
    return sampler.get_log_prob()

if __name__ == "__main__":
    likelihood = sgwb.Likelihood(job={KNOWN_SHAPE} | {{"injection.signal.template": own}})
    with multiprocessing.get_context(sys.argv[1]).Pool(2) as pool:
        assert (chain(likelihood, pool) == chain(likelihood, None)).all()
"""

MODEL = """
from ptarcade.models_utils import prior

parameters = {"log_height": prior("Uniform", -14, -10), "tilt": %s, "pivot": prior("Constant", 10**-2.5)}

def spectrum(f, log_height, tilt, pivot):
    return 0.674**2 * 10**log_height * (f / pivot) ** tilt
"""


def model_with(folder, prior, **parameters):
    (folder / "model.py").write_text(MODEL % prior)
    return sgwb.ptarcade_model(folder / "model.py", **parameters)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_emcee_with_a_pool_gives_the_chain_of_one_process(tmp_path, method):
    (tmp_path / "script.py").write_text(POOL)
    subprocess.run([sys.executable, "script.py", method], cwd=tmp_path, check=True, timeout=300)


def test_a_pickled_likelihood_needs_its_data_file_no_more(tmp_path, runs):
    (tmp_path / "days.h5").write_bytes((runs / "days.h5").read_bytes())
    likelihood = sgwb.Likelihood(tmp_path / "days.h5", {"model.noise.kind": "flexible"})
    likelihood.remark = "mine"
    (tmp_path / "days.h5").unlink()
    copy = pickle.loads(pickle.dumps(likelihood))
    theta = likelihood.draw_prior(3)
    assert (copy(theta) == likelihood(theta)).all() and copy.names == likelihood.names and copy.remark == "mine"


def test_a_model_of_ptarcade_is_the_power_law_with_its_priors(tmp_path):
    template = pickle.loads(pickle.dumps(model_with(tmp_path, 'prior("Uniform", pmin=-2, pmax=2)')))
    ours = sgwb.map(KNOWN_SHAPE | {"injection.signal.template": template, "grid": {"log_height": -12.5, "tilt": 0.4}}).table
    priors = {"omega0": [1e-14, 1e-10], "n": [-2, 2]}
    formula = sgwb.map(KNOWN_SHAPE | {"model.signal": priors, "grid": {"omega0": 10**-12.5, "n": 0.4}}).table
    assert ours.snr[0] == pytest.approx(formula.snr[0], rel=1e-6)
    assert abs(ours.ln_b[0] - formula.ln_b[0]) < 4 * np.hypot(ours.ln_b_err[0], formula.ln_b_err[0])


@pytest.mark.parametrize(
    ("prior", "expected"),
    [
        ('prior("Normal", 1, 0.5)', stats.norm(1, 0.5).ppf(0.2)),
        ('prior("TruncNormal", 1, 0.5, 0.8, 2)', stats.truncnorm(-0.4, 2, 1, 0.5).ppf(0.2)),
        ('prior("LinearExp", -1, 1)', np.log10(stats.uniform(0.1, 9.9).ppf(0.2))),
    ],
)
def test_a_prior_that_is_not_flat_is_kept_by_its_quantile(tmp_path, prior, expected):
    with pytest.warns(sgwb.ResultWarning, match="tilt_quantile"):
        template = model_with(tmp_path, prior)
    low, high = template(np.array([1e-3, 1e-2]), log_height=-12, tilt_quantile=0.2, pivot=1)
    assert np.log10(high / low) == pytest.approx(expected)


def test_what_cannot_be_followed_is_refused_with_the_way_out(tmp_path):
    gamma = 'prior("Gamma", 2, 0, 1)'
    with pytest.raises(sgwb.InputError, match=r"tilt=sgwb\.Uniform"):
        model_with(tmp_path, gamma)
    assert "tilt" in repr(model_with(tmp_path, gamma, tilt=sgwb.Uniform(0, 3)))
    with pytest.raises(sgwb.InputError, match="not one of 'omega'"):
        sgwb.template(quantity="h2")(lambda f: f)


def test_slurms_notice_between_two_studies_gives_the_exit_code_75(tmp_path):
    script = f"""
import signal
from sgwb_sweep import *
assert list(map(str, [1])) == ["1"] and open.__module__ in ("io", "_io")
sensitivity()
signal.raise_signal({int(signal.SIGUSR1)})
sensitivity()
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == 75
