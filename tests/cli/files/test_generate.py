"""Synthetic training images."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

from mps_cli import MpsWarning, generate, read_grid, read_hard, read_soft
from tests.support import ROOT


@pytest.mark.parametrize("shape", [(200, 240), (30, 70, 90)])
@pytest.mark.parametrize("categories", [2, 3])
def test_channels_cross_the_image_at_the_wanted_share(shape, categories):
    image = generate("channels", shape, categories=categories, fraction=0.25, seed=3)
    assert np.unique(image).tolist() == list(range(categories))
    assert 0.25 <= (image == 1).mean() < 0.3
    bodies = ndimage.label(image == 1)[0]
    crossing = np.intersect1d(bodies[..., 0], bodies[..., -1])
    assert np.isin(bodies[bodies > 0], crossing).mean() > 0.8
    assert (image[..., 20:] != image[..., :-20]).mean() > 0.1  # they wind


@pytest.mark.parametrize(("kind", "whole"), [("discs", np.pi * 7**2), ("spheres", 4 / 3 * np.pi * 7**3)])
def test_grains_stay_apart_unless_they_may_overlap(kind, whole):
    def largest(**options):
        return np.bincount(ndimage.label(generate(kind, **options))[0].ravel())[1:].max()

    assert whole < largest() < 2.1 * whole < largest(overlap=True)


def test_a_jammed_pack_says_so():
    with pytest.warns(MpsWarning, match="jam"):
        generate("discs", (60, 60), fraction=0.9)


def test_the_texture_is_continuous_and_layered():
    image = generate("texture", (120, 120))
    assert len(np.unique(image)) > 1000
    assert np.diff(image, axis=0).std() > 1.3 * np.diff(image, axis=1).std()


@pytest.mark.parametrize("kind", ["channels", "texture"])
@pytest.mark.parametrize("shape", [(1, 1), (2, 3), (1, 50), (50, 1), (2, 2, 2)])
def test_tiny_sizes(kind, shape):
    assert np.isfinite(generate(kind, shape)).sum() == np.prod(shape)


def test_sampled_data_agree_with_the_image(mps):
    mps("generate", "channels", "--size", "90x60", "-o", "a.npy", "--hard", "h.csv", "--soft", "s.dat")
    image = np.load("a.npy")
    hard, soft = read_hard("h.csv", image.shape), read_soft("s.dat", image.shape, categories=[0, 1])
    assert len(hard.cells) == 50 and (image.flat[hard.cells] == hard.values).all()
    assert (soft.values.argmax(axis=1) == image.flat[soft.cells]).mean() > 0.9


def test_the_shipped_images_are_what_make_ti_makes(mps):
    for line in re.findall(r"\$\(MPS\) (generate .*)", (ROOT / "Makefile").read_text()):
        mps(*shlex.split(line))
    made, shipped = ({path.name for path in folder.iterdir()} for folder in (Path("TI"), ROOT / "TI"))
    assert made | {"texture_holes.dat"} == shipped
    for path in Path("TI").iterdir():
        if path.name == "texture.dat":
            np.testing.assert_allclose(read_grid(path).values, read_grid(ROOT / path).values, atol=2e-4)
        else:
            assert path.read_bytes() == (ROOT / path).read_bytes()
