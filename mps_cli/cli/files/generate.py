"""`mps generate`."""

import csv
import io
from collections.abc import Sequence

import click
import numpy as np

from ... import synthetic
from ...errors import MpsError
from ...formats.atomic import write_bytes
from ...formats.data.categories import word_key
from ...formats.dataset import Dataset
from ...formats.parameters import kinds
from ...formats.parameters.settings import Heading, Passed, Setting, Settings, optional
from ...formats.table import writable
from ...formats.writer import format_of, write_dataset, write_grid
from ...grid import (
    UNIT_GEOMETRY,
    Array,
    CellData,
    Geometry,
    number_text,
    numbers_text,
    shape_3d,
    shape_of,
    size_of,
    size_text,
)
from ...seeds import fresh_seed
from ..command import command
from ..options import CRS, required
from ..reporting import Reporter
from ..running.settings import OVERWRITE

_OF_CATEGORIES = ("names", "soft", "wells", "attribute", "section")


class _Place(Settings):
    heading = Heading.PLACE

    origin = Setting(kinds.ORIGIN, UNIT_GEOMETRY.origin, "The outer corner of the first cell, in world units.")
    cell_size = Setting(kinds.CELL_SIZE, UNIT_GEOMETRY.cell_size, "The size of a cell, in world units.")
    crs = Setting(CRS, None, "The coordinate system, such as EPSG:25832 or a .prj file.")


class _Files(Settings):
    heading = Heading.RESULTS

    format = Setting(kinds.choice(*writable()), None, "The format, if not the extension's.")
    hard = Setting(kinds.OUTPUT_FILE, None, "Also write points sampled from the image to this file.")
    soft = Setting(kinds.OUTPUT_FILE, None, "Also write the local proportions around sampled points to this file.")
    wells = Setting(kinds.OUTPUT_FILE, None, "Also write a CSV table of boreholes; in 3D, of their depth intervals.")
    points = Setting(kinds.whole(1), 50, "How many points --hard and --soft get, and how many boreholes --wells.")
    attribute = Setting(kinds.OUTPUT_FILE, None, "Also write a blurred and noisy grid, like seismic impedance.")
    section = Setting(kinds.OUTPUT_FILE, None, "Also write a grey picture of the middle layer, like a micrograph.")
    overwrite = OVERWRITE


class GenerateSettings(_Files, _Place):
    basics = ("output", "size", "seed")

    output = Setting(kinds.OUTPUT_FILE, None, "The file to write; its extension names the format.", "-o")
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
    holes = Setting(kinds.SWITCH, False, "Cut two holes of missing cells in the image, to try `mps infill` on.")
    names = Setting(
        kinds.NAMES,
        None,
        "The labels' names, such as clay,sand, for --wells. A .nc, .vti, .tif or .png image keeps them too.",
    )

    @property
    def geometry(self) -> Geometry:
        return Geometry(self.origin, kinds.cells_of(self.cell_size, bool(self.size and self.size[2] > 1)), self.crs)


@command([click.Argument(["kind"], type=click.Choice(synthetic.KINDS))], GenerateSettings)
def generate(reporter: Reporter, settings: GenerateSettings, kind: str) -> None:
    """Make a synthetic training image, and data to practise on.

    Channels are sinuous, in 2D or 3D. Discs and spheres are packs of grains, labelled 1. The texture is
    continuous, like folded layers. Data are sampled from the image, which is then the truth to hold results against.

    \b
    Example:
      mps generate channels --categories 3 --size 100x100x30 -o channels.gslib
      mps generate channels --names clay,sand --cell-size 50 -o truth.gslib --wells boreholes.csv
    """
    path = required(settings.output, "output", "a file to write")
    _check(settings, kind)
    seed = settings.seed or fresh_seed()
    image = synthetic.generate(
        kind,
        shape_of(settings.size) if settings.size else None,
        seed=seed,
        **settings.keywords(synthetic.generate),
    )
    settings = settings.resolved(size=size_of(image.shape))
    samples = _samples(settings, image, seed)  # these may be refused, so they come before any file
    write_grid(
        path,
        synthetic.with_holes(image) if settings.holes else image,
        geometry=settings.geometry,
        name="value" if kind == "texture" else "facies",
        format=settings.format,
        categories=dict(enumerate(settings.names or ())),
    )
    for target, content in samples.items():
        write_bytes(target, content) if isinstance(content, bytes) else write_dataset(target, content)
    shares = (
        ""
        if kind == "texture"
        else f", proportions {numbers_text(np.round(np.bincount(image.ravel()) / image.size, 3))}"
    )
    reporter.say(f"Wrote {path}: {size_text(image.shape)} cells, seed {seed}{shares}.")
    if samples:
        reporter.say(f"Wrote data from it: {', '.join(samples)}.")
    reporter.result({"file": path, "size": size_of(image.shape), "seed": seed})


def _check(settings: GenerateSettings, kind: str) -> None:
    values = settings.by_name()
    if kind == "texture" and (given := [name for name in _OF_CATEGORIES if values[name]]):
        raise MpsError(f"a texture has no categories; leave out --{given[0]}")
    if settings.names and not len(settings.names) == len(set(map(word_key, settings.names))) == settings.categories:
        raise MpsError(f"--names needs {settings.categories} different names, one for each category")
    if settings.wells and not settings.wells.lower().endswith(".csv"):
        raise MpsError(f"--wells writes a CSV table, so end {settings.wells} in .csv")
    for path in filter(None, (settings.hard, settings.soft, settings.attribute, settings.section)):
        format_of(path)


def _samples(settings: GenerateSettings, image: Array, seed: int) -> dict[str, Dataset | bytes]:
    """The content of each file of data."""
    files, geometry = dict[str, Dataset | bytes](), settings.geometry
    if settings.hard:
        files[settings.hard] = _points(synthetic.sample_hard(image, settings.points, seed), image, geometry, ["value"])
    if settings.soft:
        soft = synthetic.sample_soft(image, settings.points, seed)
        files[settings.soft] = _points(soft, image, geometry, [f"p{k}" for k in range(soft.values.shape[1])])
    if settings.wells:
        holes = synthetic.drill(image, geometry, settings.points, seed)
        files[settings.wells] = _borehole_table(holes, settings.names or "012", image.ndim == 3)
    if settings.attribute:
        attribute = synthetic.blurred_attribute(image, seed)
        files[settings.attribute] = Dataset("", "grid", ["impedance"], [attribute], geometry)
    if settings.section:
        files[settings.section] = Dataset("", "grid", ["grey"], [synthetic.grey_section(image, seed)])
    return files


def _points(data: CellData, image: Array, geometry: Geometry, names: list[str]) -> Dataset:
    """At their cells' centres, or counted in cells if the image has no place."""
    places: list[Array] = list(np.unravel_index(data.cells, shape_3d(image.shape))[::-1])
    if geometry.is_placed:
        places = [origin + (cells + 0.5) * step for cells, origin, step in zip(places, *geometry, strict=True)]
    return Dataset("", "table", ["x", "y", "z", *names], [*places, *data.values.reshape(len(data.cells), -1).T])


def _borehole_table(holes: Sequence[synthetic.Borehole], names: Sequence[str], has_depths: bool) -> bytes:
    table = csv.writer(text := io.StringIO(), lineterminator="\n")
    table.writerow(["borehole", "easting", "northing", *["elevation", "depth_from", "depth_to"] * has_depths, "facies"])
    for number, hole in enumerate(holes, 1):
        for top, bottom, label in hole.layers:
            place = [hole.x, hole.y, *[hole.elevation, top, bottom] * has_depths]
            table.writerow([f"BH-{number:02}", *map(number_text, place), names[label]])
    return text.getvalue().encode()
