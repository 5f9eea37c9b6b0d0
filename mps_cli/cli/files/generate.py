"""`mps generate`."""

import click
import numpy as np

from ... import synthetic
from ...errors import MpsError
from ...formats.dataset import Dataset
from ...formats.parameters import kinds
from ...formats.parameters.settings import Passed, Setting, Settings, optional
from ...formats.table import writable
from ...formats.writer import write_dataset, write_grid
from ...grid import Array, CellData, numbers_text, shape_3d, shape_of, size_of, size_text
from ...seeds import fresh_seed
from ..command import command
from ..options import (
    required,
)
from ..reporting import Reporter
from ..running.settings import OVERWRITE


class GenerateSettings(Settings):
    output = Setting(kinds.OUTPUT_FILE, None, "The file to write; its extension names the format.", "-o")
    format = Setting(kinds.choice(*writable()), None, "The format, if not the extension's.")
    size = Setting(kinds.SIZE, None, "The size in cells; by default 250x250, or 64x64x64 for spheres.")
    seed = Setting(kinds.whole(), 1, "The seed; 0 draws a fresh one.")
    categories = Passed(synthetic.generate, kinds.whole(2, 3), "For channels: 2, or 3 with levees along them.")
    fraction = Passed(
        synthetic.generate,
        optional(kinds.real(0.001, 0.95)),
        "The share of channel, discs or spheres; by default 0.28, 0.4 or 0.25.",
    )
    scale = Passed(
        synthetic.generate,
        optional(kinds.real(1, 1e4)),
        "In cells: the channels' width, the grains' diameter or the layers' thickness.",
    )
    overlap = Passed(synthetic.generate, kinds.SWITCH, "Let discs and spheres overlap.")
    hard = Setting(kinds.OUTPUT_FILE, None, "Also write points sampled from the image to this file.")
    soft = Setting(kinds.OUTPUT_FILE, None, "Also write the local proportions around sampled points to this file.")
    points = Setting(kinds.whole(1), 50, "How many points --hard and --soft get.")
    overwrite = OVERWRITE


@command([click.Argument(["kind"], type=click.Choice(synthetic.KINDS))], GenerateSettings)
def generate(reporter: Reporter, settings: GenerateSettings, kind: str) -> None:
    """Make a synthetic training image.

    Channels are sinuous, in 2D or 3D. Discs and spheres are packs of grains, labelled 1. The texture is
    continuous, like folded layers.

    \b
    Example:
      mps generate channels --categories 3 --size 100x100x30 -o channels.gslib
    """
    path = required(settings.output, "output", "a file to write")
    if kind == "texture" and settings.soft:
        raise MpsError("a texture has no categories, so it has no soft data; leave out --soft")
    seed = settings.seed or fresh_seed()
    image = synthetic.generate(
        kind,
        shape_of(settings.size) if settings.size else None,
        seed=seed,
        **settings.keywords(synthetic.generate),
    )
    write_grid(path, image, name="value" if kind == "texture" else "facies", format=settings.format)
    if settings.hard:
        _write_points(settings.hard, synthetic.sample_hard(image, settings.points, seed), image, ["value"])
    if settings.soft:
        soft = synthetic.sample_soft(image, settings.points, seed)
        _write_points(settings.soft, soft, image, [f"p{k}" for k in range(soft.values.shape[1])])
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
