"""Our files in the Python packages that analysts use."""

import re
from pathlib import Path

import h5py
import numpy as np
import xarray
from pytdi.michelson import X2_ETA, Y2_ETA, Z2_ETA

LINKS = (12, 23, 31, 13, 32, 21)


def test_the_lines_in_the_docs_read_the_same_numbers_from_every_file(runs, monkeypatch):
    monkeypatch.chdir(runs)
    page = (Path(__file__).parents[2] / "docs/results.md").read_text()
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    table, grid = names["table"], names["grid"]
    assert grid["ln_b"].dims == ("omega0", "n") and table["converged"].dtype == bool
    assert (table["ln_b"].to_numpy() == grid["ln_b"].to_numpy().ravel()).all()
    assert (names["ln_b"] == grid["ln_b"]).all() and "[observation]" in names["job"]
    assert list(names["thresholds"]["n"]) == [-1, -2 / 3, 0, 2 / 3, 1]
    assert names["summary"].loc["n", "r_hat"] < 1.05 and names["summary"].loc["n", "ess_bulk"] > 1000


def test_a_simulation_opens_with_labelled_axes(runs):
    with xarray.open_dataset(runs / "days.h5", engine="h5netcdf") as series:
        assert series["ltt"].dims == ("t", "link") and tuple(series["link"]) == LINKS
        assert series["X2"].sizes == {"t": 69_120}


def test_our_tdi_is_that_of_pytdi_on_the_same_links(runs):
    with h5py.File(runs / "days.h5") as file:
        delays = {f"d_{link}": file["ltt"][:, i] for i, link in enumerate(LINKS)}
        links = {f"eta_{link}": file[f"eta_{link}"][:] for link in LINKS}
        for name, combination in (("X2", X2_ETA), ("Y2", Y2_ETA), ("Z2", Z2_ETA)):
            ours, theirs = file[name][200:-200], combination.build(delays, 0.2)(links)[200:-200]
            difference = np.abs(ours - theirs).max() / theirs.std()
            print(f"{name} differs by at most {difference:.1e} of its spread")
            assert difference < 1e-6
