"""Text matrices as spreadsheets and pandas save them."""

import numpy as np
import pytest

from mps_cli import MpsWarning, read_hard, read_mask, write_grid
from tests.formats.grids.test_grid_files import same
from tests.support import write

pytestmark = pytest.mark.usefixtures("folder")

RANDOM = np.random.default_rng(1)
FACIES, POROSITY, GREY = RANDOM.integers(0, 2, (9, 8)), RANDOM.random((9, 8)), RANDOM.integers(0, 30, (14, 16))


def text(rows, delimiter=","):
    return "".join(delimiter.join(str(value) if value == value else "" for value in row) + "\n" for row in rows)


def emptied(values, row):
    values = values.astype(float)
    values[row] = np.nan
    return values


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_row_of_empty_fields_is_missing(delimiter):
    values = emptied(FACIES, [2, 3, 7])
    same(write("a.csv", "A title\n" + text(values, delimiter).replace("\n", "\r\n\r\n")), values)
    same("a.csv", np.delete(values, [2, 3, 7], axis=0), size=(8, 6))


@pytest.mark.parametrize("row", [0, -1])
def test_an_empty_row_at_either_end_counts_only_if_the_size_says_so(row):
    values = emptied(FACIES, row)
    with pytest.warns(MpsWarning, match="1 row of empty fields .* left out"):
        same(write("a.csv", text(values)), np.delete(values, row, axis=0))
    same("a.csv", values, size=(8, 9))
    np.testing.assert_array_equal(read_mask("a.csv", values.shape), values == 1)


@pytest.mark.parametrize("values", [FACIES, POROSITY, GREY])
@pytest.mark.parametrize(("first", "step"), [(0, 1), (1, 1), (6200000, -25)])
@pytest.mark.parametrize("corner", ["", "y"])
def test_numbers_and_coordinates_around_a_matrix_are_left_out(values, first, step, corner):
    across, down = (list(range(first, first + step * size, step)) for size in values.shape[::-1])
    labelled = [[label, *row] for label, row in zip(down, values.tolist(), strict=True)]
    for rows in ([across, *values], labelled, [[corner, *across], *labelled]):
        with pytest.warns(MpsWarning, match="left out"):
            same(write("a.csv", text(rows)), values)


@pytest.mark.parametrize(
    "values", [np.arange(400).reshape(20, 20), np.arange(400).reshape(20, 20) % 25, *np.indices((15, 15)), np.eye(13)]
)
def test_a_trend_is_not_a_header(values):
    write_grid("a.csv", values)
    same("a.csv", values)


def test_the_size_keeps_a_row_that_looks_like_a_header():
    values = np.vstack([np.arange(8), FACIES])
    same(write("a.csv", text(values)), values, size=(8, 10))


def test_points_may_count_up():
    rows = [[x, 0, x % 2] for x in range(20)]
    assert read_hard(write("a.csv", text(rows)), (5, 20)).values.tolist() == [0, 1] * 10
