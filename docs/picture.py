"""Draws the README's pictures into a folder: a reservoir, and a generated image above each method's result."""

import sys
from pathlib import Path

from matplotlib.colors import ListedColormap
from PIL import Image

import mps_cli
from mps_cli.palette import category_colours
from mps_cli.plotting import drawing, view_in_depth

channels = mps_cli.generate("channels", (250, 250), categories=3, fraction=0.2, seed=2)
discs = mps_cli.generate("discs", (500, 500), scale=24, fraction=0.35, overlap=True)
texture = mps_cli.generate("texture", (200, 200))
spheres = mps_cli.generate("spheres", (100, 100, 100), scale=8, fraction=0.3, overlap=True)
reference = mps_cli.generate("spheres", (20, 100, 100), scale=8, fraction=0.3, overlap=True, seed=2)[10]

PAIRS = {
    "patchsim": (channels, mps_cli.Patchsim(channels).sample(1)),
    "snesim-tree": (channels, mps_cli.Snesim(channels, **mps_cli.high_quality(channels)).sample(1)),
    "genesim": (texture, mps_cli.Genesim(texture, distance_power=1).sample(1)),
    "anneal": (discs, mps_cli.Anneal(discs).sample(1)),
    "texture": (texture, mps_cli.Texture(texture).sample(1)),
    "superdim (x, z)": (spheres[:, 50], mps_cli.Superdim(spheres, reference, depth=100).sample(1)[:, 50]),
}
CATEGORIES = {"cmap": ListedColormap([[part / 255 for part in c] for c in category_colours(3)]), "vmin": 0, "vmax": 2}

with drawing((10, 3.5)) as (figure, picture):
    for column, (name, grids) in zip(figure.subplots(2, len(PAIRS)).T, PAIRS.items(), strict=True):
        for axes, grid in zip(column, grids, strict=True):
            axes.imshow(
                grid, interpolation="nearest", **({"vmin": -3, "vmax": 3} if grid.dtype.kind == "f" else CATEGORIES)
            )
            axes.set(xticks=[], yticks=[])
        column[0].set_title(name)
    for axes, label in zip(figure.axes[:: len(PAIRS)], ("training image", "realization"), strict=True):
        axes.set_ylabel(label)
Image.open(picture).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(
    Path(sys.argv[1], "methods.png"), optimize=True
)

reservoir = mps_cli.generate("channels", (30, 200, 200), categories=3, fraction=0.1, scale=11, seed=3)
shape = (20, 130, 130)
shares = [(reservoir[:20, :130, :130] == label).mean() for label in range(3)]
VOLUMES = {
    "part of the training image": reservoir[:20, :130, :130],
    "snesim-tree": mps_cli.Snesim(reservoir, shape, proportions=shares, realizations=1).sample(1),
    "patchsim": mps_cli.Patchsim(reservoir, shape, proportions=shares).sample(1),
}
with drawing((10, 2.6)) as (figure, picture):
    for axes, (name, volume) in zip(figure.subplots(1, len(VOLUMES)), VOLUMES.items(), strict=True):
        axes.imshow(view_in_depth(volume, [0], stretch=1.5))
        axes.set_title(name)
        axes.set_axis_off()
Image.open(picture).convert("RGB").quantize(255).save(Path(sys.argv[1], "reservoir.png"), optimize=True)
