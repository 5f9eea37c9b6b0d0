"""`mps generate`."""

import click
import numpy as np

from .. import synthetic
from ..errors import MpsError
from ..formats import settings as kinds
from ..formats.dataset import Dataset
from ..formats.settings import Setting
from ..formats.writer import FORMATS, write_dataset, write_grid
from ..grid import Array, CellData, numbers_text, shape_3d, shape_of, size_of, size_text
from ..seeds import fresh_seed
from .command import command
from .options import Flags, defaults, keywords, required
from .reporting import Reporter

_SETTINGS = [
    Setting("output", kinds.OUTPUT_FILE, None, "The file to write; its extension names the format.", "-o"),
    Setting("format", kinds.choice(*FORMATS), None, "The format, if not the extension's."),
    Setting("size", kinds.SIZE, None, "The size in cells; by default 250x250, or 64x64x64 for spheres."),
    Setting("seed", kinds.whole(), 1, "The seed; 0 draws a fresh one."),
    Setting("categories", kinds.whole(2, 3), 2, "For channels: 2, or 3 with levees along them."),
    Setting(
        "fraction",
        kinds.real(0.001, 0.95),
        None,
        "The share of channel, discs or spheres; by default 0.28, 0.4 or 0.25.",
    ),
    Setting(
        "scale",
        kinds.real(1, 1e4),
        None,
        "In cells: the channels' width, the grains' diameter or the layers' thickness.",
    ),
    Setting("overlap", kinds.SWITCH, False, "Let discs and spheres overlap."),
    Setting("hard", kinds.OUTPUT_FILE, None, "Also write points sampled from the image to this file."),
    Setting("soft", kinds.OUTPUT_FILE, None, "Also write the local proportions around sampled points to this file."),
    Setting("points", kinds.whole(1), 50, "How many points --hard and --soft get."),
]


@command([click.Argument(["kind"], type=click.Choice(synthetic.KINDS))], _SETTINGS)
def generate(reporter: Reporter, flags: Flags, kind: str) -> None:
    """Make a synthetic training image.

    Channels are sinuous, in 2D or 3D. Discs and spheres are packs of grains, labelled 1. The texture is
    continuous, like folded layers.

    \b
    Example:
      mps generate channels --categories 3 --size 100x100x30 -o channels.gslib
    """
    values = defaults(_SETTINGS) | flags
    path = required(values, "output", "a file to write")
    if kind == "texture" and values["soft"]:
        raise MpsError("a texture has no categories, so it has no soft data; leave out --soft")
    seed = values["seed"] or fresh_seed()
    image = synthetic.generate(
        kind,
        shape_of(values["size"]) if values["size"] else None,
        seed=seed,
        **keywords(values, ("categories", "fraction", "scale", "overlap")),
    )
    write_grid(path, image, name="value" if kind == "texture" else "facies", format=values["format"])
    if values["hard"]:
        _write_points(values["hard"], synthetic.sample_hard(image, values["points"], seed), image, ["value"])
    if values["soft"]:
        soft = synthetic.sample_soft(image, values["points"], seed)
        _write_points(values["soft"], soft, image, [f"p{k}" for k in range(soft.values.shape[1])])
    shares = (
        ""
        if kind == "texture"
        else f", proportions {numbers_text(np.round(np.bincount(image.ravel()) / image.size, 3))}"
    )
    reporter.say(f"Wrote {path}: {size_text(image.shape)} cells, seed {seed}{shares}.")
    reporter.result({"file": path, "size": size_of(image.shape), "seed": seed})


def _write_points(path: str, data: CellData, image: Array, names: list[str]) -> None:
    z, y, x = np.unravel_index(data.cells, shape_3d(image.shape))
    columns = [x, y, z, *data.values.reshape(len(x), -1).T]
    write_dataset(path, Dataset("", "table", ["x", "y", "z", *names], columns))
