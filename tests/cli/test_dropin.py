"""Our commands in place of MPSlib's programs, driven by its own Python wrapper."""

import importlib
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mps_cli import Genesim, Snesim, read_grid, simulate
from tests.support import BIN, TI, realizations, snesim_lines, write_lines

IMAGE = read_grid(TI).values[:120, :140]
PROGRAMS = ["mps_snesim_tree", "mps_snesim_list", "mps_genesim"]

# The wrapper leaves its pipes and its pool of processes open.
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")


@pytest.fixture(params=PROGRAMS)
def client(request, folder, monkeypatch):
    """A wrapper whose arrays are (x, y, z)."""
    peer = Path(sys.prefix) / "peer"
    if not (peer / "mpslib").exists():
        pytest.skip("scikit-mps is not installed; `make test` installs it")
    monkeypatch.syspath_prepend(peer)
    monkeypatch.setattr(np, "NaN", np.nan, raising=False)
    # It flushes every disk before each run.
    monkeypatch.setattr(subprocess, "run", lambda command: None)
    wrapper = importlib.import_module("mpslib").mpslib(
        method=request.param, n_real=2, simulation_grid_size=np.array([30, 20, 1]), verbose_level=-1
    )
    wrapper.mpslib_exe_folder = str(BIN)
    wrapper.ti = IMAGE.T[:, :, None]
    assert wrapper.which(request.param) == str(BIN / request.param)
    return wrapper


def results(client):
    return np.array(client.sim)[..., 0].transpose(0, 2, 1)


def model(client, **data):
    if client.method == "mps_genesim":
        options = {"max_points": 16, "max_iterations": 10**6, "max_count": client.par["n_max_cpdf_count"]}
        return Genesim(IMAGE, (20, 30), distance_power=1, path="preferential", **options, **data)
    return Snesim(IMAGE, (20, 30), template=(7, 8), max_points=16, path="preferential", **data)


def test_unconditional(client):
    assert client.run()
    np.testing.assert_array_equal(results(client), simulate(model(client), 2, seed=1))


def test_hard_data_in_columns_that_touch(client):
    client.par["origin"], client.par["grid_cell_size"] = np.array([0, -1.3e6, 0]), np.array([1, 1e4, 1])
    client.d_hard = np.array([[3, -1234567, 0, 1], [4, -1234567, 0, 0], [20, -1.15e6, 0, 1]])
    assert client.run()
    assert "3-1.23457e+06" in Path("hard.dat").read_text()
    assert results(client)[:, [6, 6, 15], [3, 4, 20]].tolist() == [[1, 0, 1]] * 2


def test_soft_data(client):
    client.d_soft = np.array([[5, 5, 0, 0, 1], [25, 15, 0, 1, 0], [9, 2, 0, 0.3, 0.7]])
    soft = np.full((20, 30, 2), np.nan)
    soft[[5, 15, 2], [5, 25, 9]] = client.d_soft[:, 3:]
    assert client.run()
    np.testing.assert_array_equal(results(client), simulate(model(client, soft=soft), 2, seed=1))


def test_mask(client):
    client.d_mask = np.tri(30, 20)[:, :, None]
    assert client.run()
    assert (np.isnan(results(client)) == (np.tri(30, 20).T == 0)).all()


def test_entropy(client):
    client.par["do_entropy"], client.par["n_max_cpdf_count"] = 1, 10
    assert client.run()
    expected = [model(client).sample_grids(1, index, entropy=True)["entropy"] for index in range(2)]
    np.testing.assert_allclose(client.Hcond[..., 0].T, expected[0])
    np.testing.assert_allclose(client.SI, np.sum(expected, axis=(1, 2)))


def test_estimation(client):
    client.par["do_estimation"], client.par["n_max_cpdf_count"] = 1, -1
    client.d_hard = np.array([[10, 10, 0, 1], [25, 3, 0, 0]])
    assert client.run()
    shale, channel = (grid[..., 0].T for grid in client.est)
    np.testing.assert_allclose(shale + channel, 1)
    assert channel[10, 10] == 1 > channel[10, 11] > 0.8 > 0.1 > channel[3, 26]


def test_run_parallel(client):
    client.par["n_real"], client.par["n_threads"] = 4, 2
    client.run_parallel()
    np.testing.assert_array_equal(results(client), np.concatenate([simulate(model(client), 2, seed=s) for s in (1, 2)]))


@pytest.mark.parametrize("program", PROGRAMS)
def test_default_file_and_output_names(folder, program):
    default, lines = "mps_snesim.txt", snesim_lines(folder=".")
    if program == "mps_genesim":  # its older layout
        default, lines = "mps_genesim.txt", [*lines[:2], ("count", 1), ("points", 9), ("iterations", 500), *lines[8:]]
    missing = subprocess.run([BIN / program], capture_output=True, text=True)
    assert (missing.returncode, default in missing.stderr) == (2, True)
    write_lines(lines, default)
    assert "Elapsed time" not in subprocess.run([BIN / program], capture_output=True, text=True, check=True).stdout
    assert Path("mps_ti.dat_sg_1.gslib").read_text().startswith("30 20 1\n1\n")
    assert realizations(".").shape == (2, 20, 30)
