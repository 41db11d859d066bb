"""Runs the built program once for all the tests here. SGWB names it."""

import os
import subprocess

import pytest

TITLE = "</title></h1><script>document.title = 'owned'</script> & \"co\""


@pytest.fixture(scope="session")
def title():
    return TITLE


@pytest.fixture(scope="session")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    for arguments in (
        ["map", "--set", "grid.omega0.points=5", "--set", "grid.n=[-1,0,1]", "--set", f"title={TITLE}", "--out", "map"],
        ["simulate", "--set", "observation.duration=4d", "--set", "simulation.save_links=true", "--out", "days.h5"],
        ["analyze", "days.h5", "--out", "analysis"],
    ):
        subprocess.run([os.path.abspath(os.environ["SGWB"]), *arguments], cwd=folder, check=True)
    return folder
