"""Each method's picture: a training image beside its results."""

from typing import BinaryIO

import numpy as np
from matplotlib.patches import Rectangle

import mps_cli
from mps_cli import generate
from mps_cli.grid import Array
from mps_cli.plotting import drawing, view_in_depth
from mps_cli.synthetic import with_holes

from .canvas import row, show


def snesim() -> BinaryIO:
    image = generate("channels")
    return row(
        {
            "training image": image,
            "realization": mps_cli.Snesim(image).sample(1),
            "with --quality high": mps_cli.Snesim(image, **mps_cli.high_quality(image)).sample(1),
        }
    )


def genesim() -> BinaryIO:
    image = generate("texture", (200, 240))
    model = mps_cli.Genesim(image, (200, 140), distance_power=1)
    return row({"training image": image, "realization 0": model.sample(1, 0), "realization 1": model.sample(1, 1)})


def _reservoirs(count: int) -> list[Array]:
    """Views of a part of a training image, and of realizations of that size."""
    image = generate("channels", (30, 160, 200), categories=3, fraction=0.14, scale=9, seed=3)
    part = image[:18, :100, :130]
    model = mps_cli.Patchsim(image, part.shape, proportions=np.bincount(image.ravel()) / image.size)
    return [view_in_depth(each, [0], stretch=1.5) for each in (part, *mps_cli.simulate(model, count, seed=1))]


def patchsim() -> BinaryIO:
    titles = ("part of the training image", "realization 0", "realization 1")
    return row(dict(zip(titles, _reservoirs(2), strict=True)), 9)


def anneal() -> BinaryIO:
    large = generate("discs", (768, 768), scale=64, fraction=0.2)
    image = large | generate("discs", (768, 768), scale=14, fraction=0.15, seed=2)
    return row(
        {"training image, 768×768": image, "realization, 1536×768": mps_cli.Anneal(image, (768, 1536)).sample(1)}
    )


def _rock() -> tuple[Array, Array]:
    """Part of a section through grains (1) and cement (2), and a view of the volume that is made from it."""
    grains = generate("spheres", (3, 260, 260), scale=16, fraction=0.6, overlap=True)[1]
    cement = generate("spheres", (3, 260, 260), scale=9, fraction=0.35, overlap=True, seed=2)[1]
    section = np.where(grains, 1, 2 * cement).astype(np.uint8)
    return section[:140, :140], view_in_depth(mps_cli.Anneal(section, (80, 80, 80)).sample(1), [])


def sections() -> BinaryIO:
    section, volume = _rock()
    return row({"part of a section with three phases": section, "realization, 80×80×80": volume}, 6)


def superdim() -> BinaryIO:
    rock, other = (generate("spheres", (80, 80, 80), scale=8, fraction=0.7, overlap=True, seed=seed) for seed in (1, 2))
    volume = mps_cli.Superdim(rock, other[0], depth=80).sample(1)
    return row(
        {
            "training volume": view_in_depth(rock, []),
            "slice": other[0],
            "realization, slice on top": view_in_depth(volume[::-1], []),
        }
    )


def texture() -> BinaryIO:
    image = generate("texture", (160, 160), seed=6)
    holes = with_holes(image)
    return row(
        {
            "training image": image,
            "mps texture": mps_cli.Texture(image).sample(1),
            "with holes": holes,
            "mps infill": mps_cli.Infill(holes).sample(1),
        },
        9,
    )


def match() -> BinaryIO:
    image, random = generate("texture", (160, 160), seed=6), np.random.default_rng(1)
    template = image[90:122, 40:72] + random.normal(0, 0.3, (32, 32))
    template[random.random(template.shape) > 0.3] = np.nan
    matcher = mps_cli.Matcher(image)
    y, x = matcher.find(template).index
    with drawing((7.5, 2.75), has_long_labels=True) as (figure, picture):
        left, middle, right = figure.subplots(1, 3)
        show(left, image, "image, and the best match")
        left.add_patch(Rectangle((x - 0.5, y - 0.5), 32, 32, fill=False, edgecolor="red", linewidth=1.5))
        show(middle, template, "template: noisy, 30% known")
        right.imshow(matcher.score_map(template, "sad"), "magma_r", origin="lower", interpolation="nearest")
        right.set(title="score: lighter fits better", xticks=[], yticks=[])
    return picture


def overview() -> BinaryIO:
    """The README's."""
    channels = generate("channels", (250, 250))
    columns = {
        "a reservoir: mps patchsim": _reservoirs(1),
        "a rock from a section: mps anneal": _rock(),
        "a map: mps snesim-tree": (channels, mps_cli.Snesim(channels, **mps_cli.high_quality(channels)).sample(1)),
    }
    with drawing((9, 4.5), has_long_labels=True) as (figure, picture):
        grid = figure.subplots(2, len(columns), width_ratios=[1.6, 1.1, 1])
        for (above, below), (title, (image, realization)) in zip(grid.T, columns.items(), strict=True):
            show(above, image, title)
            show(below, realization)
        for axes, label in zip(grid[:, 0], ("training image", "realization"), strict=True):
            axes.set_ylabel(label, fontsize=11)
    return picture


DRAWINGS = {
    each.__name__: each for each in (overview, snesim, genesim, patchsim, anneal, sections, superdim, texture, match)
}
