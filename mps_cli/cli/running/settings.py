"""The settings that all simulators share."""

import re
from typing import Any, ClassVar, Self

from ...formats.parameters import kinds, mpslib
from ...formats.parameters.kinds import Kind
from ...formats.parameters.settings import Heading, Setting, Settings
from ...formats.table import Holds, writable
from ...grid import UNIT_GEOMETRY, Geometry, Triple
from ..options import CRS

TI = Setting(kinds.FILE, None, "The training image.")
SIZE = Setting(
    kinds.SIZE, None, "The realizations' size in cells; by default the training image's.", arguments=["shape"]
)
OUTPUT = Setting(
    kinds.FOLDER,
    "output",
    "The folder for results. With --seed S and no -o, they go to its subfolder seed_S.",
    "-o",
    shapes_results=False,
    heading=Heading.RESULTS,
)
PLOT = Setting(kinds.SWITCH, False, "Also draw an overview, as a PNG.", shapes_results=False, heading=Heading.RESULTS)
# A command that has this setting keeps every result that it would replace.
OVERWRITE = Setting(
    kinds.SWITCH,
    False,
    "Replace earlier results, in place of moving them to earlier/.",
    shapes_results=False,
    heading=Heading.RESULTS,
)


class Level(tuple[float, float, float]):
    """An origin or a cell size that was given without its z."""


def _noting_level(kind: Kind[Triple]) -> Kind[Triple]:
    def parse(text: str) -> Triple:
        value = kind.parse(text)
        return Level(value) if len(re.findall(r"[^\sxX×,;]+", text)) == 2 else value

    return kind._replace(parse=parse)


class Seeded(Settings):
    heading = Heading.RUNNING

    seed = Setting(mpslib.ANY_WHOLE, 0, "The same seed gives the same realizations; 0 draws a fresh one.")
    threads = Setting(mpslib.ANY_WHOLE, 0, "How many threads; 0 or less means every usable core.", shapes_results=False)


class EnsembleSettings(Seeded):
    """Which realizations are made, and where."""

    heading = Heading.RUNNING

    realizations = Setting(mpslib.COUNT, 1, "How many realizations to make.", "-n", shapes_results=False)
    first = Setting(
        kinds.whole(0, 2**62),
        0,
        "The number of the first realization, to make a slice of an ensemble.",
        shapes_results=False,
    )
    resume = Setting(
        kinds.SWITCH,
        False,
        "Keep what an earlier run of this job has finished, and make the rest.",
        shapes_results=False,
    )
    overwrite = OVERWRITE
    summary = Setting(
        kinds.SWITCH,
        False,
        "Also write the ensemble's probabilities or percentiles, and each realization's volumes.",
        shapes_results=False,
        heading=Heading.RESULTS,
    )
    scheduler = Setting(
        kinds.NAME._replace(metavar="ADDRESS|local"),
        None,
        "Run on a Dask cluster (extra `cluster`).",
        shapes_results=False,
    )

    @property
    def indices(self) -> range:
        return range(self.first, self.first + self.realizations)


class RunSettings(EnsembleSettings):
    """A simulator that writes into a folder."""

    heading = Heading.RESULTS
    basics: ClassVar[Any] = ("ti", "size", "hard", "realizations", "seed", "output", "plot")

    output = OUTPUT
    format = Setting(kinds.choice(*writable(Holds.REALIZATIONS)), "gslib", "The realizations' file format.")
    plot = PLOT
    grid = Setting(
        kinds.NAME._replace(metavar="FILE|data"),
        None,
        "Take the size, origin, cell size and coordinate system from this grid. `data` fits cells of --cell-size "
        "around the hard data.",
        shapes_results=False,  # those four do
        heading=Heading.PLACE,
    )
    origin = Setting(
        _noting_level(kinds.ORIGIN),
        UNIT_GEOMETRY.origin,
        "The outer corner of the first cell, in world units.",
        heading=Heading.PLACE,
    )
    cell_size = Setting(
        _noting_level(kinds.CELL_SIZE),
        UNIT_GEOMETRY.cell_size,
        "The size of a cell, in world units.",
        heading=Heading.PLACE,
    )
    crs = Setting(
        CRS,
        None,
        "The coordinate system of the grid and the points, such as EPSG:25832 or a .prj file.",
        heading=Heading.PLACE,
    )

    _seed_count = 1

    def for_seeds(self, count: int) -> Self:
        """A copy to learn with, for the runs of so many seeds. Nothing can be drawn with its own seed."""
        changed = self.resolved(seed=0)
        vars(changed)["_seed_count"] = count
        return changed

    @property
    def realizations_in_all(self) -> int:
        """How many the model will make, which tells what learning can repay."""
        return self.realizations * self._seed_count

    @property
    def geometry(self) -> Geometry:
        return Geometry((*self.origin,), (*self.cell_size,), self.crs)


class ModelSettings(Settings):
    model = Setting(kinds.FILE, None, "A saved model, in place of a training image.", arguments=["load_model"])
    save_model = Setting(kinds.OUTPUT_FILE, None, "Save what was learned to this file.", shapes_results=False)
