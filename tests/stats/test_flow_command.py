"""`mps flow`."""

import json

import numpy as np
import pytest

from mps_cli import Geometry, flow, write_grid

LAYERS = np.repeat([[0], [1], [1], [1]], 6, axis=1)


def test_an_ensemble_has_its_mean_spread_and_picture(mps, folder):
    np.save("a.npy", LAYERS)
    np.save("b.npy", 1 - LAYERS)
    line = ("flow", "a.npy", "b.npy", "--conductivity", "0=1,1=5")
    found = json.loads(mps(*line, "--json", "--plot", "--strict").stdout)
    assert found["grids"][0] == {"file": "a.npy", **flow(LAYERS, conductivity={0: 1, 1: 5})}
    assert found["ensemble"]["conductivity"]["x"] == pytest.approx(
        {"grids": 2, "mean": 3, "standard_deviation": 2**0.5, "lowest": 2, "highest": 4}
    )
    assert (folder / "a.npy_flow.png").read_bytes().startswith(b"\x89PNG")
    assert ["mean", "3", "1.875"] in map(str.split, mps(*line).stdout.splitlines())


def test_a_phase_that_does_not_percolate_is_said_so(mps):
    np.save("a.npy", LAYERS)
    done = mps("flow", "a.npy", "--phase", 0, "--strict")
    assert ["formation", "factor", "4", "-"] in map(str.split, done.stdout.splitlines())
    assert done.stderr == "a.npy: phase 0 does not percolate along y\n"


def test_cell_sizes_come_from_the_file_unless_given(mps):
    field = np.random.default_rng(0).lognormal(size=(6, 8))
    write_grid("a.vti", field, geometry=Geometry(cell_size=(10, 2, 1)))
    for flags, sizes in (((), (10, 2)), (("--cell-size", "1,3"), (1, 3))):
        found = json.loads(mps("flow", "a.vti", "--json", *flags).stdout)["grids"][0]
        assert found["conductivity"] == pytest.approx(flow(field, cell_size=sizes)["conductivity"])


@pytest.mark.parametrize(
    "flags, message",
    [
        ("--conductivity 0=1", "a.png: --conductivity has no value for label 255"),
        ("--conductivity 0=1,0=2", "given twice"),
        ("--conductivity 0=1,255=1,5", "LABEL=VALUE"),
        ("--conductivity 0=-1", "at least 0"),
        ("-o a.png", "would replace the grid"),
    ],
)
def test_bad_flags_are_refused(refused, flags, message):
    write_grid("a.png", LAYERS * 255)
    assert message in refused("flow", "a.png", *flags.split())
