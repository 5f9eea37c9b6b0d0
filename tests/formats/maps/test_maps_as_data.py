"""Masks, soft maps, hard grids and zone maps lie where their files say."""

import json
from pathlib import Path

import numpy as np
import pytest

from mps_cli import Geometry, read_grid, read_hard, read_mask, read_soft, write_grid
from mps_cli.formats.data.maps import read_cell_map
from mps_cli.formats.dataset import ReadOptions
from tests.support import ROOT

pytestmark = pytest.mark.usefixtures("folder")

GRID = (2, 3), Geometry((1000, 2000, 0), (10, 10, 1))
FINER = Geometry((990, 2000, 0), (5, 5, 1), "EPSG:25832")
NORTH = np.repeat([[0], [0], [1], [1]], 8, axis=1)


def test_maps_of_another_extent_and_resolution_are_resampled():
    write_grid("north.tif", NORTH, geometry=FINER)
    expected = [[0, 0, 0], [1, 1, 1]]
    assert (
        read_mask("north.tif", *GRID).tolist() == read_cell_map("north.tif", *GRID, ReadOptions()).tolist() == expected
    )
    assert read_mask("north.tif", (2, 2, 3), GRID[1]).tolist() == [expected] * 2
    assert read_hard("north.tif", *GRID).values.tolist() == [0, 0, 0, 1, 1, 1]
    write_grid("p0.asc", np.roll(NORTH, 1, axis=0) * np.array([[0], [0], [0], [1]]), geometry=FINER)
    assert read_soft("p0.asc", *GRID, categories=[0, 1]).values[:, 0].tolist() == [0] * 3 + [0.5] * 3


def test_flip_turns_a_map_and_leaves_points():
    Path("map.csv").write_text("1,1,1\n0,0,0\n")
    assert read_mask("map.csv", *GRID, options=ReadOptions(flip="y"))[:, 0].tolist() == [False, True]
    Path("points.csv").write_text("1005,2005,0,1\n1005,2015,0,0\n1015,2015,0,0\n")
    assert read_hard("points.csv", *GRID, options=ReadOptions(flip="y")).values.tolist() == [1, 0, 0]


def test_a_released_run_that_mirrored_a_map_is_not_resumed(mps, refused):
    write_grid("north.asc", NORTH)
    line = f"snesim-tree --ti {ROOT}/TI/mps_ti.dat --size 8x4 --mask north.asc --seed 1 -o o --format asc".split()
    mps(*line)
    assert np.isnan(read_grid("o/mps_ti.dat_sg_0.asc").values).tolist() == (NORTH == 0).tolist()
    record = Path("o/mps_ti.dat_run.json")
    record.write_text(json.dumps(json.loads(record.read_text()) | {"version": "0.2.0"}))
    assert "north and south swapped" in refused(*line, "-n", 2, "--resume")
