"""Views of 3D grids, in depth and from above."""

import numpy as np
import pytest
from PIL import Image

from mps_cli import MpsError, generate, write_grid
from mps_cli.plotting import Views, bodies_from_above, view_in_depth


def test_from_above_each_body_has_a_colour_and_the_upper_hides_the_lower():
    grid = np.zeros((9, 20, 30), np.uint8)
    grid[1, 5:10] = grid[7, :, 10:15] = 1
    picture = bodies_from_above(grid, 1)
    assert ((picture != 255).any(axis=2) == grid.any(axis=0)).all()
    assert picture[7, 12].tolist() == picture[15, 12].tolist() != picture[7, 25].tolist()
    assert Views().of(grid)[2].title == "category 1 from above: 2 bodies"
    red, _, blue = bodies_from_above(grid, 0)[0, 0]
    assert blue > red  # the largest body has its category's colour, and 0 is blue


def test_in_depth_the_near_hides_the_far_without_seams():
    def shown(grid):
        """The pixels of category 1, which is yellow, and of 2, which is green."""
        red, green, _ = np.moveaxis(view_in_depth(grid, [0], pixels=120).astype(int), 2, 0)
        return red > green, red < green

    grid = np.ones((10, 10, 10), np.uint8)
    grid[0, -1, -1], grid[0, -1, -2] = 2, 0
    yellow, green = shown(grid)
    assert not green.any() and (np.abs(np.diff(yellow.astype(int), axis=1)).sum(axis=1) <= 2).all()
    grid[-1, -1, -1] = 2
    yellow, green = shown(grid)
    assert np.nonzero(green)[0].max() < np.nonzero(yellow)[0].mean() / 2
    with pytest.raises(MpsError, match="needs a 3D grid"):
        view_in_depth(grid[0])


def test_plot_adds_the_views_for_3d_categories_only(mps):
    for kind in ("channels", "texture"):
        write_grid("a.npy", generate(kind, (16, 16, 16)))
        mps("plot", "a.npy", "-o", f"{kind}.png")
    with Image.open("channels.png") as channels, Image.open("texture.png") as texture:
        assert channels.width == texture.width and channels.height > 1.7 * texture.height
