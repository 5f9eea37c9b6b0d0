"""Tables with the centre of a cell in each row."""

import numpy as np
import pytest

from mps_cli import Geometry, MpsError, MpsWarning, read_grid
from tests.support import write

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.filterwarnings("error")]

VALUES = np.arange(4) + 10.0 * np.arange(3)[:, None]
NORTH_FIRST = [(1005 + 10 * x, 2010 + 20 * y, x + 10 * y) for y in (2, 1, 0) for x in range(4)]


def table(header, rows):
    return write("cells.xyz", header + "".join(" ".join(map(str, row)) + "\n" for row in rows))


@pytest.mark.parametrize("header", ["X Y Z\n", "Easting Northing facies\n"])
@pytest.mark.parametrize("rows", [NORTH_FIRST, sorted(NORTH_FIRST)])
def test_rows_go_where_their_coordinates_say(header, rows):
    grid = read_grid(table(header, rows))
    assert grid.values.tolist() == VALUES.tolist()
    assert grid.geometry == Geometry((1000, 2000, 0), (10, 20, 1))


def test_cells_that_are_not_listed_are_missing():
    values = read_grid(table("x y v\n", NORTH_FIRST[1:])).values
    np.testing.assert_array_equal(values, np.where(VALUES == 20, np.nan, VALUES))


@pytest.mark.parametrize(("name", "layers", "bottom"), [("z", [1, 3], 0), ("depth", [3, 1], -4)])
def test_z_grows_upward(name, layers, bottom):
    grid = read_grid(table(f"x y {name} v\n", [(x, y, z, z) for x, y, _ in NORTH_FIRST for z in (1, 3)]))
    assert grid.values.shape == (2, 3, 4) and grid.values[:, 0, 0].tolist() == layers
    assert grid.geometry.origin == (1000, 2000, bottom)


def test_indexes_from_0_give_no_place():
    grid = read_grid(table("x y z v\n", [(x, y, 0, x + 10 * y) for x in range(4) for y in range(3)]))
    assert grid.values.tolist() == VALUES.tolist() and not grid.geometry.is_placed


@pytest.mark.parametrize(
    "rows",
    [[*NORTH_FIRST, NORTH_FIRST[0]], [*NORTH_FIRST, (1038, 2010, 0)], [(i, i, 0) for i in range(5)]],
    ids=["repeated", "uneven", "sparse"],
)
def test_other_points_are_no_grid(rows):
    with pytest.raises(MpsError, match="holds points"):
        read_grid(table("x y v\n", rows))


def test_a_size_keeps_the_order_of_the_file_and_warns_if_that_is_wrong():
    with pytest.warns(MpsWarning, match="do not go where their coordinates say"):
        assert read_grid(table("x y v\n", NORTH_FIRST), size=(4, 3), variable="v").values[0, 0] == 20
    in_order = sorted(NORTH_FIRST, key=lambda row: row[2])
    assert read_grid(table("x y v\n", in_order), size=(4, 3), variable="v").values.tolist() == VALUES.tolist()


def test_without_a_header_it_is_a_matrix_with_a_warning():
    with pytest.warns(MpsWarning, match="looks like coordinates"):
        assert read_grid(table("", NORTH_FIRST)).values.shape == (12, 3)
    assert read_grid(table("", np.random.default_rng(0).integers(0, 2, (12, 3)))).values.shape == (12, 3)
