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
    assert made == shipped
    for path in Path("TI").iterdir():
        if path.name.startswith("texture"):
            np.testing.assert_allclose(read_grid(path).values, read_grid(ROOT / path).values, atol=2e-4)
        else:
            assert path.read_bytes() == (ROOT / path).read_bytes()


PLACE = ["--origin", "562000,6225000,-1520", "--cell-size", "25,40,0.5", "--crs", "EPSG:25832"]


@pytest.mark.parametrize("place", [[], PLACE])
@pytest.mark.parametrize(("size", "layers"), [("40x30", 1), ("40x30x12", 12)])
def test_boreholes_and_points_read_back_as_the_truth(mps, size, layers, place):
    names = {"clay": 0, "sand": 1, "silt": 2}
    files = ["-o", "a.nc", "--wells", "w.csv", "--hard", "h.csv", "--points", 20]
    mps("generate", "channels", "--size", size, "--categories", 3, "--names", ",".join(names), *files, *place)
    truth = read_grid("a.nc")
    assert truth.categories == {0: "clay", 1: "sand", 2: "silt"} and truth.geometry.is_placed == bool(place)
    for path, cells in (("w.csv", 20 * layers), ("h.csv", 20)):
        hard = read_hard(path, truth.shape, truth.geometry, categories=names)
        assert len(hard.cells) == cells and (truth.values.flat[hard.cells] == hard.values).all()
        assert len(set(hard.values)) > 1


def test_an_attribute_lies_on_the_truth_and_tells_only_part_of_it(mps):
    mps("generate", "channels", "--size", "80x60x16", "-o", "a.npy", "--attribute", "b.tif", *PLACE)
    attribute = read_grid("b.tif")
    assert attribute.geometry == ((562000, 6225000, -1520), (25, 40, 0.5)) and attribute.geometry.crs == "EPSG:25832"
    assert -0.8 < np.corrcoef(attribute.values.ravel(), np.load("a.npy").ravel())[0, 1] < -0.5


def test_a_section_is_a_grey_picture_of_the_middle_layer(mps):
    mps("generate", "spheres", "--size", "70x60x9", "-o", "a.npy", "--section", "b.png")
    grey = read_grid("b.png").values
    assert len(np.unique(grey)) > 100 and 0.97 < ((grey > 120) == np.load("a.npy")[4]).mean() < 1


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("texture --wells w.csv", "leave out --wells"),
        ("channels --names clay,sand,silt", "needs 2 different names"),
        ("channels --names sand,Sand", "needs 2 different names"),
        ("channels --wells w.las", "end w.las in .csv"),
        ("channels --section s.xyz", "which format"),
        ("channels --wells w.csv --points 101", "cannot sample 101"),
    ],
)
def test_data_that_cannot_be_made_leave_no_file(refused, folder, flags, cause):
    assert cause in refused("generate", *flags.split(), "--size", "10x10", "-o", "a.npy")
    assert not list(folder.iterdir())
