"""One sky, saved by healpy in every frame, order and format, must be read as the same map."""

import os
import subprocess

import h5py
import healpy as hp
import numpy as np
import pytest
from astropy.io import fits

NSIDE = 32
JOB = "observation.duration=2months model.noise.kind=known-shape injection.noise.links=correlated grid.omega0=1e-12 grid.n=0"


def power(longitude, latitude):
    """Of ecliptic degrees. Its mean is 1, and no rotation or reflection leaves it alike."""
    x, y, z = hp.dir2vec(longitude, latitude, lonlat=True)
    return 1 + 0.3 * x + 0.5 * y * z + 0.2 * z + 0.4 * x * y


def pixels(frame, nest=False):
    place = hp.pix2ang(NSIDE, np.arange(hp.nside2npix(NSIDE)), nest=nest, lonlat=True)
    return 3e-7 * power(*(place if frame == "E" else hp.Rotator(coord=[frame, "E"])(*place, lonlat=True)))


def sgwb(folder, *settings):
    arguments = [f"--set={key}" for key in [*JOB.split(), *settings]]
    command = [os.path.abspath(os.environ["SGWB"]), "map", "--out=out", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def assert_reads(folder, name, *settings):
    done = sgwb(folder, f"injection.signal.sky={name}", *settings)
    assert done.returncode == 0, done.stderr
    with h5py.File(folder / "out/map.h5") as file:
        longitude, latitude = np.meshgrid(file["sky/longitude"][:], file["sky/latitude"][:])
        read = file["sky/injection_signal"][:]
    assert np.abs(read.ravel() - power(longitude.ravel(), latitude.ravel())).max() < 0.02


@pytest.mark.parametrize(
    ("name", "frame", "options"),
    [
        ("map.fits", "E", {"dtype": np.float64}),
        ("map.fits", "G", {"dtype": np.float32, "nest": True}),
        ("map.fits.gz", "C", {"dtype": np.float32, "fits_IDL": False}),
        ("map.fits", "G", {"dtype": np.float64, "partial": True}),
    ],
)
def test_fits(tmp_path, name, frame, options):
    hp.write_map(tmp_path / name, pixels(frame, options.get("nest", False)), coord=frame, **options)
    assert_reads(tmp_path, name)


def test_text(tmp_path):
    np.savetxt(tmp_path / "map.txt", pixels("G", nest=True), header="COORDSYS = G, ORDERING = NESTED")
    assert_reads(tmp_path, "map.txt")


def test_the_job_says_what_the_file_does_not(tmp_path):
    values = pixels("C", nest=True)
    np.savetxt(tmp_path / "map.csv", np.c_[np.arange(len(values)), values], "%d,%e", header="pixel,power", comments="")
    assert_reads(tmp_path, "map.csv", "injection.signal.sky_frame=equatorial", "injection.signal.sky_ordering=nested")


def test_a_file_that_is_cut_off_is_refused(tmp_path):
    hp.write_map(tmp_path / "whole.fits", pixels("E"), coord="E", dtype=np.float64)
    (tmp_path / "cut.fits").write_bytes((tmp_path / "whole.fits").read_bytes()[:20_000])
    done = sgwb(tmp_path, "injection.signal.sky=cut.fits")
    assert done.returncode == 2
    assert "cut.fits" in done.stderr


def test_a_partial_map_needs_no_indxschm_and_a_short_one_is_refused(tmp_path):
    path = tmp_path / "map.fits"
    hp.write_map(path, pixels("G"), coord="G", dtype=np.float64, partial=True)
    fits.delval(path, "INDXSCHM", ext=1)
    assert_reads(tmp_path, "map.fits")
    hp.write_map(path, pixels("G"), coord="G", dtype=np.float64, overwrite=True)
    fits.setval(path, "NSIDE", value=2 * NSIDE, ext=1)
    assert "where NSIDE = 64 needs" in sgwb(tmp_path, "injection.signal.sky=map.fits").stderr


@pytest.mark.parametrize(
    ("frame", "stated", "key"), [("G", "GAL", None), ("C", "CEL", None), ("C", "EQU", None), ("G", "unknown", "galactic")]
)
def test_frames_by_other_names_and_the_key_above_the_file(tmp_path, frame, stated, key):
    hp.write_map(tmp_path / "map.fits", pixels(frame), coord=stated, dtype=np.float64)
    if key:
        assert "set injection.signal.sky_frame" in sgwb(tmp_path, "injection.signal.sky=map.fits").stderr
    assert_reads(tmp_path, "map.fits", *([f"injection.signal.sky_frame={key}"] if key else []))
