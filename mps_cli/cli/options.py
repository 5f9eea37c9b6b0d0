"""The settings that commands of several kinds share."""

from typing import Any, TypeVar

import numpy as np

from ..errors import MpsError, warn
from ..formats.dataset import FLIPS, ReadOptions
from ..formats.maps.crs import crs_name, differ, parse_crs
from ..formats.numbers import is_number
from ..formats.parameters import kinds
from ..formats.parameters.settings import Heading, Setting, Settings
from ..grid import Geometry, numbers_text

Value = TypeVar("Value")

LABEL = kinds.REAL._replace(metavar="LABEL")
TYPE = kinds.NAME._replace(metavar="TYPE")
CRS = kinds.Kind("EPSG:N|FILE", parse_crs, choices=["EPSG:4326"])  # what the shell completes, as an example
PHASE_HELP = "The label of the pore phase; by default the largest."
THRESHOLD_HELP = "Make values binary: those above this are 1, the others 0."
_RAW = "as a raw volume of this type, such as uint8 or >int16."


def _parse_missing(text: str) -> float | tuple[float, ...]:
    """One number stays a number, as run records have it. Its comma, if any, is a decimal mark."""
    values = kinds.LABELS.parse(text) if not is_number(text) else (kinds.REAL.parse(text),)
    if not values:
        raise MpsError("expected a number, or several")
    return values[0] if len(values) == 1 else values


def _show_missing(values: Any) -> str:
    return numbers_text(np.ravel(values), ";")


def _join_missing(given: Any) -> float | tuple[float, ...]:
    values = tuple(dict.fromkeys(np.hstack(given).tolist()))
    return values[0] if len(values) == 1 else values


_MISSING = kinds.Kind("X[,X...]", _parse_missing, _show_missing, join=_join_missing)


class Reading(Settings):
    """How to read all input files."""

    heading = Heading.READING

    missing = Setting(_MISSING, None, "No-data values, such as -99, beside those that the file declares.")
    decimal = Setting(kinds.choice("point", "comma"), None, "The decimal mark, where text is ambiguous.")
    encoding = Setting(kinds.NAME, None, "The code page of text that is neither Unicode nor Windows-1252.")
    flip = Setting(
        kinds.choice(*FLIPS),
        None,
        "For grids that do not state their direction: y if the north row is first, z if the top layer is.",
    )

    def data_options(self, name: str = "") -> ReadOptions:
        """For the file of the setting `name`, such as "hard", whose own flags start with that name."""
        prefix = f"--{name}-" if name else "--"
        return ReadOptions(
            decimal=self.decimal, encoding=self.encoding, missing=self.missing, prefix=prefix, flip=self.flip
        )


class GridReading(Reading):
    """For commands whose arguments are grids."""

    heading = Heading.READING

    variable = Setting(kinds.NAME, None, "The variable of a grid to use: its name, or its number from 1.")
    size = Setting(kinds.SIZE, None, "The size of a grid, if its file does not state it.")
    dtype = Setting(TYPE, None, f"Read a grid {_RAW}")

    @property
    def grid_options(self) -> ReadOptions:
        return self.data_options()._replace(size=self.size, variable=self.variable, dtype=self.dtype)


class FileReading(GridReading):
    """For commands that take grids and points alike."""

    heading = Heading.READING

    kind = Setting(kinds.choice("grid", "points"), None, "What a table of bare numbers holds.")

    @property
    def grid_options(self) -> ReadOptions:
        return super().grid_options._replace(kind=self.kind)


class ImageReading(Reading):
    """For commands with a training image, whose --size is the output's."""

    heading = Heading.READING

    variable = Setting(kinds.NAME, None, "The variable of the training image to use: its name, or its number from 1.")
    ti_size = Setting(kinds.SIZE, None, "The size of the training image, if its file does not state it.")
    ti_dtype = Setting(TYPE, None, f"Read the training image {_RAW}")

    @property
    def image_options(self) -> ReadOptions:
        return self.data_options("ti")._replace(size=self.ti_size, variable=self.variable, dtype=self.ti_dtype)


class OtherPlace(Settings):
    """For commands whose grids bring their own place."""

    heading = Heading.PLACE

    origin = Setting(kinds.ORIGIN, None, "The outer corner of the first cell; by default the file's.")
    cell_size = Setting(kinds.CELL_SIZE, None, "The size of a cell; by default the file's.")
    crs = Setting(CRS, None, "The coordinate system, such as EPSG:25832 or a .prj file; by default the file's.")

    def geometry_for(self, stored: Geometry, shape: tuple[int, ...]) -> Geometry:
        if self.crs and stored.crs and differ(self.crs, stored.crs) and not self.origin:
            warn(
                f"--crs puts {crs_name(self.crs)} in place of the file's {crs_name(stored.crs)}; no cell is reprojected"
            )
        cell_size = kinds.cells_of(self.cell_size or stored.cell_size, len(shape) == 3)
        return Geometry(self.origin or stored.origin, cell_size, self.crs or stored.crs)


def required(value: Value | None, name: str, what: str) -> Value:
    if value is None:
        raise MpsError(f"{what} is needed; give --{name}")
    return value
