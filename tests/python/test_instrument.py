"""Our simulation of lisainstrument's noises against a file that it wrote, in NumPy alone."""

import os
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.signal.windows import tukey

TO_AET = np.array([[-1, 0, 1] / np.sqrt(2), [1, -2, 1] / np.sqrt(6), [1, 1, 1] / np.sqrt(3)])
# Below the first null of TDI, and between that and the next.
EDGES = np.concatenate([np.geomspace(2e-4, 2.8e-2, 31), np.linspace(3.2e-2, 5e-2, 5)])
BINS = [(low, high) for low, high in zip(EDGES, EDGES[1:], strict=False) if not low < 3e-2 < high]


def periodograms(series, step):
    """The 3 × 3 matrix of A, E, T in each bin, and its degrees of freedom."""
    window = tukey(series.shape[1], 0.1)
    transform = np.fft.rfft(TO_AET @ series * window) * np.sqrt(2 * step / np.sum(window**2))
    f = np.fft.rfftfreq(len(window), step)
    independent = np.sum(window**2) ** 2 / np.sum(window**4) / len(window)
    parts = [transform[:, (low <= f) & (f < high)] for low, high in BINS]
    # A spectrum that changes within a bin leaves fewer independent values in it.
    evenness = [np.mean(np.mean(power, 1) ** 2 / np.mean(power**2, 1)) * 2 for power in (abs(p) ** 2 for p in parts)]
    freedom = independent * np.array([p.shape[1] for p in parts]) * np.minimum(evenness, 1)
    return np.array([p @ p.conj().T / p.shape[1] for p in parts]), freedom


@pytest.mark.skipif("SGWB_SAMPLES" not in os.environ, reason="needs a file from lisainstrument")
def test_instrument_noise_has_the_spectra_and_cross_spectra_of_the_sample(tmp_path):
    with h5py.File(Path(os.environ["SGWB_SAMPLES"]) / "instrument_20days.h5") as file:
        sample = np.array([file[f"tdis/{name}2"] for name in "XYZ"]) / file.attrs["laser_frequency"]
        start, step = (file["tdis/sampling"].attrs[name] for name in ("t0", "dt"))
    theirs, freedom = periodograms(sample, step)

    def chi2(*settings):
        """Per degree of freedom, and the excess of power in A, E and T in its standard errors."""
        out = tmp_path / f"{len(settings)}.h5"
        # What leaks from A and E into T depends on the arms, so these must be the sample's.
        span = [f"observation.start={start}", f"observation.duration={sample.shape[1] * step}"]
        keys = ["injection.signal.omega0=0", *span, *settings]
        subprocess.run([os.environ["SGWB"], "simulate", "-q", *(f"--set={key}" for key in keys), "--out", out], check=True)
        with h5py.File(out) as file:
            ours, _ = periodograms(np.array([file[f"{name}2"] for name in "XYZ"]), file["t"][1] - file["t"][0])
        whiten = np.linalg.inv(np.linalg.cholesky((ours + theirs) / 2))
        pulls = whiten @ (ours - theirs) @ whiten.conj().transpose(0, 2, 1) * np.sqrt(freedom / 2)[:, None, None]
        excess = np.einsum("j,jii->i", np.sqrt(freedom), pulls).real / np.sqrt(freedom.sum())
        print(settings, np.mean(abs(pulls) ** 2), excess)
        return np.mean(abs(pulls) ** 2), excess

    found, excess = chi2("injection.noise.links=instrument")
    assert abs(found - 1) < 3 * np.sqrt(2 / (9 * len(BINS))) and max(abs(excess)) < 3
    # The same levels without the backlink's routing can be told from it.
    found, _ = chi2("injection.noise.links=correlated", "injection.noise.readout=7.77e-12", "injection.noise.test_mass=2.4e-15")
    assert found > 1.5
