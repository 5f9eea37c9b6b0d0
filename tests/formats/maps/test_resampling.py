"""Resampling, against a cell-by-cell twin, and against GDAL where the coordinate system changes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rasterio.warp import transform

from mps_cli import Geometry, Grid, MpsError, MpsWarning
from mps_cli.formats.maps.resampling import onto_grid

SOURCE = Geometry((100, 200, -8), (4, 2, 2))
CUBE = np.random.default_rng(1).random((4, 6, 6))


@settings(max_examples=25)
@given(shift=st.tuples(*[st.integers(-2, 3)] * 3), cell=st.tuples(*[st.sampled_from([1, 2, 4])] * 3))
def test_categories_take_the_value_at_each_centre(shift, cell):
    labels, target = (CUBE * 5).astype(np.uint8), Geometry(tuple(np.add(SOURCE.origin, shift)), cell)
    found = onto_grid(Grid(labels, SOURCE), (3, 4, 5), target, "a").values
    for index, value in np.ndenumerate(found):
        centre = target.origin + (np.array(index[::-1]) + 0.5) * cell
        place = ((centre - SOURCE.origin) // SOURCE.cell_size)[::-1].astype(int)
        assert value == labels[tuple(place)] if ((place >= 0) & (place < labels.shape)).all() else np.isnan(value)


def test_larger_cells_average_what_is_known():
    values = np.where(CUBE < 0.1, np.nan, CUBE)
    found = onto_grid(Grid(values, SOURCE), (4, 6, 2), SOURCE._replace(cell_size=(12, 2, 2)), "a").values
    np.testing.assert_allclose(found, np.nanmean(values.reshape(4, 6, 2, 3), axis=3))


def test_smaller_cells_keep_a_slope_and_a_map_stays_one_layer(caplog):
    def plane(geometry, shape):
        y, x = np.indices(shape) + 0.5
        return geometry.origin[0] + x * geometry.cell_size[0] + np.pi * (geometry.origin[1] + y * geometry.cell_size[1])

    target = Geometry((103, 201.5, 77), (1.5, 0.7, 1))
    with caplog.at_level("INFO", "mps_cli"):
        found = onto_grid(Grid(plane(SOURCE, (6, 6)), SOURCE), (5, 9, 10), target, "a")
    np.testing.assert_allclose(found.values, plane(target, (9, 10)))
    assert "resampled from 6x6 to the grid's 10x9 cells" in caplog.text


@pytest.mark.parametrize("are_categories", [True, False])
def test_another_system_is_reprojected(are_categories):
    source = Geometry((9.9, 56.0, 0), (0.001, 0.001, 1), "EPSG:4326")
    target = Geometry((562000, 6225200, 0), (500, 500, 1), "EPSG:25832")
    rows = np.repeat(np.arange(300.0)[:, None], 300, axis=1)
    found = onto_grid(Grid(rows, source), (4, 3), target, "a", are_categories).values
    _, latitudes = transform(target.crs, source.crs, [562250] * 4, 6225450 + 500 * np.arange(4))
    np.testing.assert_allclose(found[:, 0], (np.array(latitudes) - 56) * 1000 - 0.5, atol=0.6)


def test_what_has_no_place_or_lies_elsewhere():
    far, grid = SOURCE._replace(origin=(0, 0, 0)), Grid(CUBE, SOURCE)
    assert onto_grid(grid, CUBE.shape, Geometry(), "a") is grid
    assert onto_grid(bare := Grid(CUBE), (2, 2, 2), far, "a") is bare
    with pytest.warns(MpsWarning, match="taken cell by cell"):
        assert onto_grid(grid, CUBE.shape, far, "a") is grid
    with pytest.raises(MpsError, match=r"a covers x 100 to 124, .* do not overlap"):
        onto_grid(grid, (2, 2, 2), far, "a")
