"""One simulated series, saved in every layout by NumPy, SciPy, h5py and xarray, must give one ln B."""

import json
import os
import subprocess

import h5py
import numpy as np
import pytest
import xarray as xr
from scipy import signal

LASER = 2.816e14
LINKS = ["12", "23", "31", "13", "32", "21"]
TO_AET = np.array([[-1, 0, 1] / np.sqrt(2), [1, -2, 1] / np.sqrt(6), [1, 1, 1] / np.sqrt(3)])
MODEL = ["model.noise.kind=spline", "model.signal.omega0=[1e-15,1e-9]", "evidence.ladder=false"]


def sgwb(*arguments, settings=(), code=0):
    done = subprocess.run(
        [os.path.abspath(os.environ["SGWB"]), *arguments, *(f"--set={key}" for key in settings)], capture_output=True, text=True
    )
    assert done.returncode == code, done.stderr
    return done.stdout + done.stderr


def simulate(path, *settings):
    sgwb("simulate", "--out", path, settings=["observation.duration=8d", "injection.signal.omega0=4e-12", *settings])
    with h5py.File(path) as file:
        return file["t"][:], np.array([file[name] for name in sorted(file) if name[0] in "XYZ"]), file["ltt"][:]


def analyze(folder, *files, settings=()):
    screen = sgwb("analyze", *files, "--out", folder / "out", settings=[*MODEL, *settings])
    return json.loads((folder / "out/summary.json").read_text()), screen


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    """Times 2.5 s apart, X, Y, Z and travel times, then the summary of their analysis."""
    folder = tmp_path_factory.mktemp("series")
    return *simulate(folder / "plain.h5", "observation.sampling=2.5"), analyze(folder, folder / "plain.h5")[0]


def compound(file, name, t, xyz, with_times=True):
    columns = [t, *xyz] if with_times else list(xyz)
    file[name] = np.rec.fromarrays(columns, names=["t", "X", "Y", "Z"][-len(columns) :])
    file[name].attrs.update(t0=t[0], dt=t[1] - t[0], coord="t", units="dimensionless")


def mojito(path, t, xyz, ltt=None):
    with h5py.File(path, "w") as file:
        file.attrs["laser_frequency"] = LASER
        file["tdis/X2"], file["tdis/Y2"], file["tdis/Z2"] = xyz * LASER
        file["tdis/tdi_flags"] = np.zeros(len(t), int)
        for link, column in zip(LINKS, [] if ltt is None else ltt.T, strict=False):
            file[f"ltts/ltt_{link}"] = column
        for group in ("tdis", "ltts"):
            file.create_group(f"{group}/sampling").attrs.update(t0=t[0], dt=t[1] - t[0], size=len(t))
    return path


def write_bricks(path, t, xyz, ltt):
    source = np.where((t > 2e5) & (t < 3e5), 1e-20 * np.sin(0.02 * t), 0) * np.ones((3, 1))
    return [mojito(path, t, source), mojito(path.with_name("noise.h5"), t, xyz - source, ltt)], []


def write_blind_ldc(path, t, xyz, _):
    with h5py.File(path, "w") as file:
        compound(file, "obs/tdi", t, xyz)
    return [path], []


def write_training_ldc(path, t, xyz, _):
    with h5py.File(path, "w") as file:
        compound(file, "obs/tdi", t, 2 * xyz)
        compound(file, "clean/tdi", t, xyz)
    return [path], ["data.group=clean"]


def write_saved_tdi(path, t, xyz, _):
    with h5py.File(path, "w") as file:
        compound(file, "data", t, xyz, with_times=False)
    return [path], []


def write_time_dataset(path, t, xyz, _):
    with h5py.File(path, "w") as file:
        file["time"], file["X"], file["Y"], file["Z"] = t, *xyz
    return [path], []


def write_aet_with_attributes(path, t, xyz, _):
    with h5py.File(path, "w") as file:
        file["A2"], file["E2"], file["T2"] = TO_AET @ xyz
        file.attrs.update(dt=2.5, t0=t[0])
    return [path], []


def write_attributes_on_channels(path, t, xyz, _):
    with h5py.File(path, "w") as file:
        for name, channel in zip("XYZ", xyz, strict=True):
            file[f"run/{name}"] = channel
            file[f"run/{name}"].attrs.update(dt=2.5, t0=t[0])
    return [path], []


def write_xarray_with_dates(path, t, xyz, _):
    dates = np.datetime64("2035-01-01") + (1000 * t).astype("timedelta64[ms]")
    xr.Dataset({name: ("epoch", channel) for name, channel in zip("XYZ", xyz, strict=True)}, {"epoch": dates}).to_netcdf(path)
    return [path], []


def write_aet_text(path, t, xyz, _):
    np.savetxt(path.with_suffix(".txt"), np.column_stack([t, *(TO_AET @ xyz)]), header="t A E T")
    return [path.with_suffix(".txt")], []


@pytest.mark.parametrize(
    "write",
    [
        write_bricks,
        write_blind_ldc,
        write_training_ldc,
        write_saved_tdi,
        write_time_dataset,
        write_aet_with_attributes,
        write_attributes_on_channels,
        write_xarray_with_dates,
        write_aet_text,
    ],
)
def test_every_layout_gives_the_same_bayes_factor(tmp_path, series, write):
    *data, expected = series
    files, settings = write(tmp_path / "data.h5", *data)
    found, screen = analyze(tmp_path, *files, settings=settings)
    print(write.__name__, found["ln_b"] - expected["ln_b"])
    assert expected["ln_b"] > 10 and "WARN" not in screen and "2.5 s apart" in screen
    assert abs(found["ln_b"] - expected["ln_b"]) < 3 * np.hypot(found["ln_b_err"], expected["ln_b_err"])


@pytest.mark.parametrize("window", ["tukey", "hann", "blackmanharris", None])
def test_processed_segments_give_the_bayes_factor_of_the_series_with_their_gaps(tmp_path, series, window):
    t, xyz, ltt, _ = series
    filtered = signal.sosfiltfilt(signal.butter(2, [5e-6, 0.08], "bandpass", fs=0.4, output="sos"), xyz)
    resampled = signal.resample_poly(filtered, 1, 2, axis=1, window=("kaiser", 31))
    # As the package does, the ends are trimmed.
    first, size = 2000, 66000
    weights = signal.get_window({"tukey": ("tukey", 0.0125), None: "boxcar"}.get(window, window), size, fftbins=False)
    with h5py.File(tmp_path / "processed.h5", "w") as file:
        file.create_group("pipeline_params/filter").attrs.update(lowpass_cutoff=0.08)
        file.create_group("pipeline_params/downsample").attrs.update(target_fs=0.2)
        file.create_group("pipeline_params/window").attrs.update({"window": window, "alpha": 0.0125} if window else {})
        for number, start in enumerate([first, first + size]):
            segment = file.create_group(f"processed/segment{number}")
            segment["X"], segment["Y"], segment["Z"] = resampled[:, start : start + size] * weights
            segment["t"] = t[2 * start : 2 * (start + size) : 2]
            segment.attrs.update(dt=5.0, t0=segment["t"][0])
            for name, column in zip([*LINKS, "times"], [*ltt.T, t], strict=True):
                file[f"raw/segment{number}/ltts/{name}"] = column[2 * start : 2 * (start + size)]
    found, screen = analyze(tmp_path, tmp_path / "processed.h5")

    whole = signal.resample_poly(xyz, 1, 2, axis=1, window=signal.firwin(401, 0.5, window=("kaiser", 20)))
    same = np.where(np.tile(weights, 2) > 1e-4, whole[:, first : first + 2 * size], np.nan)
    (tmp_path / "same").mkdir()
    part = slice(2 * first, 2 * (first + 2 * size), 2)
    expected, _ = analyze(tmp_path / "same", mojito(tmp_path / "same.h5", t[part], same, ltt[part]))
    print(window, found["ln_b"], expected["ln_b"])
    # The two are not quite the same series: the package's filter lets a little noise fold into the band.
    assert "WARN" not in screen and abs(found["chi2_per_dof"] - expected["chi2_per_dof"]) < 0.02
    assert abs(found["ln_b"] - expected["ln_b"]) < 0.2


def test_a_blind_release_of_the_first_generation_is_recognised(tmp_path):
    t, xyz, ltt = simulate(tmp_path / "first.h5", "observation.tdi_generation=1", "observation.orbits=equal-arm")
    found, screen = analyze(tmp_path, *write_blind_ldc(tmp_path / "blind.h5", t, xyz, ltt)[0])
    assert "first generation TDI (as the data show)" in screen and found["good_fit"]

    (tmp_path / "radler").mkdir()
    with h5py.File(tmp_path / "radler.h5", "w") as file:
        file["H5LISA/PreProcess/TDIdata"] = np.column_stack([t, *xyz])
    as_matrix, screen = analyze(tmp_path / "radler", tmp_path / "radler.h5")
    assert "Radler" in screen and abs(as_matrix["ln_b"] - found["ln_b"]) < 4 * np.hypot(as_matrix["ln_b_err"], found["ln_b_err"])


@pytest.mark.parametrize(
    ("factor", "settings", "warning"),
    [
        (1, [], "The samples would be 2."),
        (1, ["observation.sampling=2.5", "observation.tdi_generation=1"], "their spectrum is that of the second"),
        (30, ["observation.sampling=2.5"], "check their units"),
    ],
)
def test_what_disagrees_with_the_data_is_said(tmp_path, series, factor, settings, warning):
    with h5py.File(tmp_path / "bare.h5", "w") as file:
        file["X"], file["Y"], file["Z"] = factor * series[1]
    found, screen = analyze(tmp_path, tmp_path / "bare.h5", settings=[*settings, "evidence.budget=100000"])
    assert warning in screen and not found["good_fit"]


def test_what_cannot_be_read_is_refused_with_the_way_out(tmp_path, series):
    t, xyz, _, _ = series
    with h5py.File(tmp_path / "plugin.h5", "w") as file:
        for name in "XYZ":
            dataset = file.create_dataset(name, (1000,), float, chunks=(1000,), compression=32015, allow_unknown_filter=True)
            dataset.id.write_direct_chunk((0,), b"compressed")
    with h5py.File(tmp_path / "odd.h5", "w") as file:
        file["two/A"], file["two/E"] = xyz[:2, :1000]
        compound(file, "spectrum", t[:1000], xyz[:, :1000])
        file["spectrum"].attrs["coord"] = "f"
    for files, settings, cause in [
        (["plugin.h5"], [], "X: is compressed by Zstandard (filter 32015)"),
        (["odd.h5"], [], "set data.group to one of spectrum, two"),
        (["odd.h5"], ["data.group=two"], "A and E alone do not give X, Y, Z"),
        (["odd.h5"], ["data.group=spectrum"], "this is a spectrum"),
        ([mojito(tmp_path / "a.h5", t, xyz), mojito(tmp_path / "b.h5", t + 1, xyz)], [], "b.h5: cannot be added to"),
    ]:
        paths = [tmp_path / file for file in files]
        assert cause in sgwb("analyze", *paths, "--out", tmp_path / "out", settings=settings, code=2)
