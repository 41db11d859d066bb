"""The Python package, as it is installed from its wheel."""

import os
import signal
import subprocess
import sys
import time
import traceback
import unittest.mock
from pathlib import Path

import arviz
import emcee
import h5py
import nbclient
import nbformat
import numpy as np
import pandas
import pytest
import sgwb_sweep as sgwb

REPOSITORY = Path(__file__).parent.parent.parent
KNOWN_SHAPE = {"injection.noise.links": "correlated", "model.noise.kind": "known-shape", "evidence.ladder": False}
PAPERS_PRIOR = sgwb.LogUniform(np.exp(-35), np.exp(-28))
MPIRUN = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo"]

pytestmark = pytest.mark.filterwarnings("ignore::sgwb_sweep.ResultWarning")


def power_law(f, omega0, n):
    return omega0 * (f / 10**-2.5) ** n


def test_a_map_has_the_numbers_of_the_command(runs):
    with pytest.warns(sgwb.ResultWarning, match="outside the prior") as caught:
        result = sgwb.map({"grid": {"omega0": {"points": np.int64(5)}, "n": np.array([-1, 0, 1])}})
    assert caught[0].filename == __file__
    theirs = sgwb.open(runs / "map")
    pandas.testing.assert_frame_equal(result.table, theirs.table, check_exact=True)
    pandas.testing.assert_frame_equal(result.thresholds, theirs.thresholds, check_exact=True)
    assert result.complete and result.dataset.ln_b.dims == ("omega0", "n")
    assert result.dataset.ln_b.values.ravel().tolist() == result.table.ln_b.tolist()
    assert "<script>" not in theirs._repr_html_() and "data:image/png" in result._repr_html_()
    tasks = 15 + len(pandas.read_csv(runs / "map" / "refined.csv"))
    assert f"{tasks} of {tasks} tasks done" in sgwb.status(result)


def test_a_job_may_be_a_dict_a_path_or_text(tmp_path):
    text = "[observation]\nbins = 64\n[grid]\nomega0 = 1e-13\nn = 0"
    (tmp_path / "job.toml").write_text(text)
    jobs = [text, tmp_path / "job.toml", {"observation": {"bins": 64}, "grid.omega0": 1e-13, "grid": {"n": 0}}]
    assert len({sgwb.check(job).split("# estimated")[0] for job in jobs}) == 1
    assert sgwb.init("table", tmp_path / "table.toml") == [tmp_path / "table.toml", tmp_path / "spectrum.csv"]


@pytest.mark.parametrize(
    ("job", "message"),
    [
        ({"observation": {"binz": 3}}, "job: observation.binz: unknown key; the nearest known one is observation.bins"),
        ({"grid": {"n": {1, 2}}}, "grid.n: expected a number, text or a list"),
        ({"grid": {"n": float("nan")}}, "NaN is outside the limits"),
        ("absent.toml", "absent.toml: No such file"),
        ("seed = = 2", "job:1: this is not valid TOML"),
    ],
)
def test_bad_input_is_an_input_error(job, message):
    with pytest.raises(ValueError, match=message) as caught:
        sgwb.map(job)
    assert caught.type is sgwb.InputError


@pytest.mark.parametrize("tabulate", [True, False])
def test_a_python_power_law_is_the_built_in_one(tabulate):
    template = sgwb.template(omega0=PAPERS_PRIOR, n=sgwb.Uniform(-5, 7), tabulate=tabulate)(power_law)
    job = {"grid": {"omega0": [1e-13, 4e-13], "n": [-1, 2]}}
    ours = sgwb.map(job, overrides={"injection.signal.template": template}).table
    theirs = sgwb.map(job).table
    assert np.allclose(ours.snr, theirs.snr, rtol=1e-9)
    assert (abs(ours.ln_b - theirs.ln_b) < 4 * np.hypot(ours.ln_b_err, theirs.ln_b_err)).all()


def test_a_function_serves_in_scans_and_campaigns():
    template = sgwb.template(omega0=PAPERS_PRIOR, n=0.0)(power_law)
    job = KNOWN_SHAPE | {"injection.signal.template": template}
    points = pandas.DataFrame({"label": ["NA", "007"], "omega0": [1e-14, 6e-13], "n": [0.5, -1]})
    table = sgwb.scan(points, job).table
    assert table.label.tolist() == ["NA", "007"] and table.detected.tolist() == [False, True] and table.in_prior.all()
    # Nearly four times the threshold, so that no draw falls short.
    campaign = {"grid": {"omega0": 6e-13, "n": 2}, "realizations": {"generator": "spectral", "per_point": 3, "noise_only": 3}}
    summary = sgwb.realizations(job | campaign).summary
    assert (summary["detection"]["count"], summary["false_alarm"]["count"]) == (3, 0)


def test_functions_serve_as_parts_and_as_a_foreground():
    def peak(f, omega0):
        return omega0 * np.exp(-0.5 * (np.log(f / 3e-3) / 0.5) ** 2)

    def steep(f, omega0):
        return power_law(f, omega0, -3)

    # All three have the same prior, so only the formula tells their tables apart.
    wide = sgwb.template(omega0=sgwb.LogUniform(1e-15, 1e-9))
    flat = wide(lambda f, omega0: omega0 + 0 * f)

    def analysis(tail, bump, foreground, model):
        parts = {"tail": tail | {"omega0": 1e-12}, "peak": bump | {"omega0": 2e-12}}
        injection = {"signal.parts": parts, "foregrounds.steep": foreground | {"omega0": 1e-13}}
        return sgwb.analyze(job=KNOWN_SHAPE | {"injection": injection, "evidence.relative_tolerance": 0} | model)

    ours = analysis({"template": flat}, {"template": wide(peak)}, {"template": wide(steep)}, {})
    fixed = {"signal.parts": {"tail.n": 0, "peak": {"f_peak": 3e-3, "sigma": 0.5}}, "foregrounds.steep.n": -3}
    built_in = analysis({}, {"template": "log-normal"}, {"n": -3}, {"model": fixed})
    error = np.hypot(ours.summary["ln_b_err"], built_in.summary["ln_b_err"])
    assert ours.summary["ln_b"] > 30 and abs(ours.summary["ln_b"] - built_in.summary["ln_b"]) < 3 * error
    assert {"peak.omega0", "tail.omega0", "steep_omega0"} <= set(ours.posterior)
    assert ours.summary["signal"]["peak.omega0"]["median"] == pytest.approx(2e-12, rel=0.1)


def test_a_function_is_compared_with_built_in_models():
    own = sgwb.template(omega0=sgwb.LogUniform(1e-15, 1e-9), n=sgwb.Uniform(-5, 7))(power_law)
    models = {"own": {"template": own}, "power-law": {}, "free-form": {"nodes": 4}}
    result = sgwb.compare(job={**KNOWN_SHAPE, "injection.signal.omega0": 1e-12, "models": models, "evidence.draws": 100})
    ln_z = result.table.set_index("model").ln_z
    assert abs(ln_z["own"] - ln_z["power-law"]) < 0.3 < 30 < ln_z["own"] - ln_z["noise"]
    assert result.summary["preferred"] is None and "draw" in result.verdict
    assert set(result.posteriors) == {*models, "noise"} and abs(result.posteriors["own"].n.median()) < 0.1
    assert (result.posteriors["free-form"].f_2 <= result.posteriors["free-form"].f_3).all()
    measured = result.background[result.background.measured]
    assert len(measured) > 20 and (measured.omega_low < 1e-12).all() and (measured.omega_high > 1e-12).all()
    pandas.testing.assert_frame_equal(sgwb.open(result.path).table, result.table)
    with pytest.raises(sgwb.InputError, match="needs a number of nodes"):
        sgwb.Likelihood(job={"model.signal.template": "free-form"})


def test_the_parameters_of_the_noise_have_the_same_names_in_a_posterior_and_in_the_likelihood():
    job = {"injection.noise.links": "correlated", "model.noise.kind": "flexible", "observation.bins": 24}
    likelihood = sgwb.Likelihood(job=job)
    posterior = sgwb.analyze(job=job).posterior
    assert likelihood.names[:3] == ["ln_omega0", "n", "noise_0"] and likelihood.labels[2] == "test_mass_level"
    assert len(likelihood.labels) == 2 + posterior.sizes["noise_parameter"]
    for place, label in enumerate(likelihood.labels[2:]):
        block, _, term = label.rpartition("_")
        named = posterior[block][..., int(term)] if term.isdigit() else posterior[label]
        assert np.array_equal(named, posterior.noise[..., place])


def test_an_exception_in_a_template_comes_back_with_its_traceback(tmp_path):
    calls = []

    @sgwb.template(height=PAPERS_PRIOR)
    def fragile(f, height):
        # Late enough to be on a worker's thread.
        calls.append(height)
        return height * np.ones_like(f) * (1 // (len(calls) < 80))

    with pytest.raises(ZeroDivisionError) as caught:
        sgwb.map({"injection.signal.template": fragile}, tmp_path)
    text = "".join(traceback.format_exception(caught.value))
    assert "in fragile" in text and "the template fragile, at height = " in text
    assert "not running" in sgwb.status(tmp_path)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (lambda omega: omega * np.nan, "Ω is NaN at"),
        (lambda omega: -omega, "Ω is -"),
        (lambda omega: omega[1:], r"float64 of shape \(\d+,\), and must give"),
        (lambda omega: omega[0], r"of shape \(\)"),
        (lambda omega: omega + 0j, "complex128"),
    ],
)
def test_a_wrong_spectrum_is_an_error_that_names_the_parameters(wrong, message):
    @sgwb.template(height=1e-13, n=sgwb.Uniform(-5, 7, value=0))
    def partly_wrong(f, height, n):
        return wrong(power_law(f, height, n)) if n > 6 else power_law(f, height, n)

    with pytest.raises(sgwb.InputError, match=f"partly_wrong, at height = 1e-13, n = [67].*{message}"):
        sgwb.analyze(job={"injection.signal.template": partly_wrong})


def test_a_folder_refuses_a_changed_formula(tmp_path):
    def job(factor):
        return {"injection.signal.template": sgwb.template(height=PAPERS_PRIOR)(lambda f, height: factor * height * f**0)}

    sgwb.map(job(1), tmp_path)
    with pytest.raises(sgwb.InputError, match="its formula gives other values"):
        sgwb.map(job(2), tmp_path)


def test_arrays_give_the_analysis_of_their_file(runs):
    with h5py.File(runs / "days.h5") as file:
        arrays = {name: file[name][:] for name in ["t", "X2", "Y2", "Z2", "ltt"]}
    result = sgwb.analyze(arrays, {"evidence": {"ladder": False}})
    theirs = sgwb.open(runs / "analysis")
    assert result.summary["ln_b"] == theirs.summary["ln_b"]
    assert result.to_arviz().posterior.omega0.equals(theirs.posterior.omega0)
    with unittest.mock.patch.object(arviz, "__version__", "1.0.0"):
        assert result.to_arviz()["posterior"].to_dataset().equals(theirs.posterior)
    assert arviz.summary(result.posterior, var_names=["n"]).r_hat.item() < 1.1
    with pytest.raises(sgwb.InputError, match="the arrays: .*Y2"):
        sgwb.analyze(arrays | {"Y2": arrays["Y2"][1:]})


@pytest.mark.parametrize("file", sorted((REPOSITORY / "tests/stored").glob("*/*.h5")), ids=lambda file: file.parent.name)
def test_every_stored_result_opens_whole(file):
    result = sgwb.open(file if file.parent.name.startswith("simulation") else file.parent)
    opened = {f"{group}/{name}".strip("/") for group, dataset in result.groups.items() for name in dataset.variables}
    names = []
    with h5py.File(file) as stored:
        stored.visititems(lambda name, item: names.append(name) if isinstance(item, h5py.Dataset) else None)
    assert opened == set(names) and result.job["seed"] >= 0


def test_the_likelihood_can_be_rebuilt_from_the_matrices_and_the_spectra():
    likelihood = sgwb.Likelihood(job=KNOWN_SHAPE)
    assert likelihood.names == ["ln_omega0", "n", "ln_readout_factor", "ln_test_mass_factor"]
    f = likelihood.frequency
    matrices, spectra = sgwb.transfer_matrices(f), sgwb.noise_spectra(f)
    strain = 3 * (67.4e3 / 3.085677581491367e22) ** 2 / (4 * np.pi**2 * f**3) * power_law(f, 3e-13, 0.5)
    terms = [("readout", 1.01 * spectra["readout"]), ("test_mass", spectra["test_mass"]), ("sky", strain)]
    covariance = sum(matrices[name] * spectrum[:, None, None] for name, spectrum in terms)
    ratio = np.linalg.solve(covariance, likelihood.periodogram)
    plain = -likelihood.degrees_of_freedom @ (np.trace(ratio, axis1=1, axis2=2).real - np.linalg.slogdet(ratio)[1] - 3)
    theta = [np.log(3e-13), 0.5, np.log(1.01), 0]
    assert likelihood(theta) == pytest.approx(plain, rel=1e-5) and plain < -10
    assert np.allclose(likelihood.covariance(theta), covariance, rtol=1e-7, atol=0)
    assert likelihood.log_prior(theta) == pytest.approx(-np.log(7 * 12 * np.log(100) ** 2))
    assert np.allclose(sgwb.noise_covariance(f), matrices["link"] * spectra["link"][:, None, None], rtol=1e-9, atol=0)


@pytest.mark.parametrize("kind", ["spline", "flexible"])
def test_the_prior_holds_its_own_draws_and_no_stray(kind):
    likelihood = sgwb.Likelihood(job={"model.noise.kind": kind})
    draws = likelihood.draw_prior(20)
    assert np.isfinite(likelihood.log_prior(draws)).all()
    draws[:, 2] = -50
    assert (likelihood.log_posterior(draws) == -np.inf).all()


def test_emcee_on_the_likelihood_gives_the_posterior_of_analyze():
    job = KNOWN_SHAPE | {"injection.signal.omega0": 2e-12, "model.signal.omega0": [1e-14, 1e-10]}
    posterior = sgwb.analyze(job=job).posterior
    ours = np.stack([np.log(posterior.omega0), posterior.n, np.log(posterior.readout_factor), np.log(posterior.test_mass_factor)])
    ours = ours.reshape(4, -1)
    start = [np.log(2e-12), 0, 0, 0] + 1e-4 * np.random.default_rng(1).standard_normal((24, 4))
    sampler = emcee.EnsembleSampler(24, 4, sgwb.Likelihood(job=job).log_posterior, vectorize=True)
    sampler.run_mcmc(emcee.State(start, random_state=np.random.RandomState(1).get_state()), 2000)
    theirs = sampler.get_chain(discard=300, flat=True).T
    shifts = (ours.mean(1) - theirs.mean(1)) / ours.std(1)
    print(f"the means differ by {shifts} standard deviations, and those by the factors {ours.std(1) / theirs.std(1)}")
    assert (abs(shifts) < 0.15).all() and np.allclose(ours.std(1), theirs.std(1), rtol=0.1)


def test_ctrl_c_keeps_finished_work_and_the_next_call_finishes(tmp_path):
    script = """
import signal
import sgwb_sweep as sgwb
# A shell's background jobs inherit an ignored SIGINT.
signal.signal(signal.SIGINT, signal.default_int_handler)
job = {"grid": {"omega0": {"points": 30}, "n": 0}, "evidence": {"tolerance": 0.02}}
try:
    sgwb.map(job, "out", threads=1)
except KeyboardInterrupt:
    print(sgwb.status("out"), flush=True)
assert sgwb.map(job, "out").table.equals(sgwb.map(job).table)
"""
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        journal = tmp_path / "out/journal"
        while process.poll() is None and not (journal.exists() and b"finished" in journal.read_bytes()):
            time.sleep(0.002)
        process.send_signal(signal.SIGINT)
        status = process.stdout.read()
    assert process.returncode == 0
    assert 0 < int(status.splitlines()[1].split()[0]) < 30, status


def test_two_ranks_give_the_bytes_of_threads(tmp_path):
    script = REPOSITORY / "examples/own_template.py"
    subprocess.run([sys.executable, script, tmp_path / "threads"], check=True)
    run = subprocess.run([*MPIRUN, "-n", "2", sys.executable, script, tmp_path / "ranks"], capture_output=True, text=True)
    assert run.returncode == 0 and "on 2 rank(s)" in run.stderr and run.stdout.count("Detection thresholds") == 1, run.stderr
    for name in ["map.csv", "thresholds.csv"]:
        assert (tmp_path / "ranks" / name).read_bytes() == (tmp_path / "threads" / name).read_bytes()


def test_every_rank_hears_of_an_error_and_goes_on(tmp_path):
    script = """
import sgwb_sweep as sgwb
try:
    sgwb.map({"binz": 1})
except sgwb.InputError:
    open(f"rank-{sgwb.rank()}", "w").write(str(sgwb.map({"grid": {"omega0": 1e-13, "n": 0}}).verdict))
"""
    subprocess.run([*MPIRUN, "-n", "2", sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=200)
    assert (tmp_path / "rank-0").read_text() == (tmp_path / "rank-1").read_text() != ""


def test_the_wheels_command_joins_ranks_and_refuses_them_without_mpi4py(tmp_path):
    command = [*MPIRUN, "-n", "2", Path(sys.executable).with_name("sgwb"), "map", "--set", "grid.omega0=1e-13", "--out"]
    run = subprocess.run([*command, tmp_path / "ranks"], capture_output=True, text=True)
    assert run.returncode == 0 and "on 2 rank(s)" in run.stderr, run.stderr

    (tmp_path / "mpi4py.py").write_text("raise ImportError('hidden')")
    without = os.environ | {"PYTHONPATH": str(tmp_path)}
    script = [*MPIRUN, "-n", "2", sys.executable, REPOSITORY / "examples/own_template.py"]
    for arguments, code in [(command, 2), (script, 1)]:
        run = subprocess.run([*arguments, tmp_path / "copies"], env=without, capture_output=True, text=True)
        assert run.returncode == code and "without mpi4py each would run a copy" in run.stderr
    assert not (tmp_path / "copies").exists()


def test_the_wheel_links_neither_mpi_nor_hdf5():
    libraries = subprocess.run(["ldd", sgwb._core.__file__], capture_output=True, text=True, check=True).stdout
    assert "libc.so" in libraries and "mpi" not in libraries and "hdf5" not in libraries


def test_the_notebook_runs_and_shows_its_figures(tmp_path):
    notebook = nbformat.read(REPOSITORY / "examples/formula.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    pages = [output.data["text/html"] for output in outputs if "text/html" in output.get("data", {})]
    assert "Detection thresholds" in pages[0] and "<img" in pages[0] and "Detection: B is above 30" in pages[2]
    assert any("task/s" in output.get("text", "") or "s/task" in output.get("text", "") for output in outputs)
