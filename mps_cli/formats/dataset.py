"""What a data file holds, whatever its format, and the options that settle how to read it."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from ..errors import MpsError, counted, note, quoted, warn
from ..grid import UNIT_GEOMETRY, Array, Geometry, Grid, shape_of, size_text

_AXIS_NAMES = (
    {"x", "east", "easting", "utmx", "utme"},
    {"y", "north", "northing", "utmy", "utmn"},
    {"z", "elevation", "elev", "depth", "utmz"},
)
FLIPS = ("y", "z", "yz")


class ReadOptions(NamedTuple):
    size: Sequence[int] | None = None  # (nx, ny[, nz]), for files that do not state it
    variable: str | int | None = None  # a name, or a number from 1
    dtype: str | None = None  # makes the file a raw volume
    decimal: str | None = None  # "point" or "comma"
    encoding: str | None = None
    missing: float | Sequence[float] | None = None
    kind: str | None = None  # "grid" or "points"; "data" is either, as the file suggests
    prefix: str = "--"  # what the flags of this file start with, such as "--ti-"
    flip: str | None = None  # the axes to reverse, such as "y", in a grid whose file does not state its direction

    def __repr__(self) -> str:
        """The fields after `prefix` show only if they are set."""
        fields, last = list(self._asdict().items()), self._fields.index("prefix")
        later = [(name, value) for name, value in fields[last + 1 :] if value != self._field_defaults[name]]
        return f"ReadOptions({', '.join(f'{name}={value!r}' for name, value in fields[: last + 1] + later)})"

    def argument(self, name: str, value: str = "") -> str:
        """How a message names this file's `size`, `columns` and so on, perhaps with a value to give it."""
        return f"`{self.prefix[2:].replace('-', '_')}{name}{value and '='}{value}`"

    @property
    def variable_argument(self) -> str:
        """How users pick a variable of this file. Files that have no flag for it must be split first."""
        if self.prefix.strip("-") in ("hard", "soft"):
            return self.argument("columns")
        return "`mps convert --variable`" if self.kind == "data" else self.argument("variable")


DEFAULTS = ReadOptions()


class Dataset(NamedTuple):
    """`kind` is one of:

    - "grid": each variable is an array in grid order.
    - "matrix": one bare rectangle of numbers, which is a grid unless the reader needs points.
    - "table": each variable is a column. These are points, or a grid of unknown size.
    """

    format: str
    kind: str
    names: list[str]
    arrays: list[Array]
    geometry: Geometry = UNIT_GEOMETRY
    faults: Mapping[int, str] = MappingProxyType({})  # why a column is not all numbers
    line_of: Callable[[int], int] | None = None  # a row's line in the file
    encoding: str | None = None
    no_data: Sequence[float] = ()  # what the file declares to mean missing
    default: int | None = None  # the variable that is plainly meant, of several
    remark: str = ""  # what users are told when that one is taken
    remedy: str = ""  # ends the warning about several variables
    colours: Array | None = None  # of a picture's pixels, as 0xRRGGBB
    is_picked: bool = False  # only the variable that was asked for has been read
    cells: Callable[[tuple[int, ...] | None], Array] | None = None  # a matrix as a grid, whose shape may be known
    texts: Mapping[int, Sequence[str]] = MappingProxyType({})  # the fields of the columns that have `faults`
    is_oriented: bool = False  # the file stated its place or direction, so y grows northward and z upward
    is_picture: bool = False  # a plain picture or a seismic line, which is seen with row 0 on top
    categories: Mapping[float, str] = MappingProxyType({})  # the name of each label that has one

    def grid(self, variable: int) -> Grid:
        return Grid(
            self.values(variable),
            self.geometry,
            self.names[variable],
            is_oriented=self.is_oriented,
            is_picture=self.is_picture,
            categories=self.categories,
        )

    units: Mapping[int, str] = MappingProxyType({})  # those that stand apart from the columns' names
    well: Mapping[str, str] = MappingProxyType({})  # what the header of one well's file says, such as its name

    def values(self, variable: int) -> Array:
        if variable in self.faults:
            raise MpsError(self.faults[variable])
        return self.arrays[variable]

    def is_text(self, variable: int) -> bool:
        column = self.arrays[variable]
        return variable in self.faults and bool((column != column).all())

    def is_coordinate(self, variable: int) -> bool:
        return self.kind == "table" and axis_of(self.names[variable]) is not None

    def place(self, row: int) -> str:
        return f"row {row + 1}" if self.line_of is None else f"line {self.line_of(row)}"

    def find(self, variable: str | int) -> int:
        """The position of a variable given by name, in any letter case, or by its number from 1."""
        wanted = str(variable).strip()
        for spell in (str, str.casefold):
            matches = [i for i, name in enumerate(self.names) if spell(name) == spell(wanted)]
            if len(matches) == 1 and isinstance(variable, str):
                return matches[0]
        if re.fullmatch(r"[0-9]{1,9}", wanted) and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        raise MpsError(f"{quoted(wanted)} does not name one variable; the file has {self.listing()}")

    def listing(self) -> str:
        listed = ", ".join(f"{number} {quoted(name)}" for number, name in enumerate(self.names[:12], 1))
        return listed + (f", ... {len(self.names)}" if len(self.names) > 12 else "")

    def choose(self, variable: str | int | None, path: object, argument: str = "`variable`") -> int:
        if self.is_picked:
            return 0
        if variable is not None:
            return self.find(variable)
        if self.default is not None:
            note(f"{path}: {self.remark}; {argument} picks another of {self.listing()}")
            return self.default
        if len(self.names) > 1:
            warn(
                f"{path} has several variables ({self.listing()}); using the first; {argument} picks another"
                + self.remedy
            )
        return 0

    def as_cells(self, shape: tuple[int, ...] | None) -> "Dataset":
        """A text matrix as it is meant if it is a grid. Anything else stays as it is."""
        return self if self.cells is None else self._replace(arrays=[self.cells(shape)], cells=None)

    def as_table(self) -> "Dataset":
        """A matrix as unnamed columns. Anything else stays as it is."""
        if self.kind != "matrix":
            return self
        columns = list(self.arrays[0].T)
        return self._replace(
            kind="table", names=[f"column {i + 1}" for i in range(len(columns))], arrays=columns, cells=None
        )

    def sized(self, size: Sequence[int]) -> "Dataset":
        """A table or matrix as a grid of this size: with a variable in each column, or all cells in a row."""
        shape, table = shape_of(size), self.as_table()
        rows, columns = len(table.arrays[0]), len(table.arrays)
        if rows == math.prod(shape):
            names = ["value"] if self.kind == "matrix" and columns == 1 else table.names
            return table._replace(kind="grid", names=names, arrays=[a.reshape(shape) for a in table.arrays])
        if rows * columns != math.prod(shape):
            raise MpsError(
                f"a {size_text(shape)} grid has {math.prod(shape):,} cells, but the file has "
                f"{counted(rows, 'row')} of {counted(columns, 'value')}"
            )
        cells = np.column_stack([table.values(i) for i in range(columns)]).reshape(shape)
        return self._replace(kind="grid", names=["value"], arrays=[cells])


def plain_name(name: str) -> str:
    """A column's name without letter case, unit or punctuation: "X_coord (m)" is "xcoord"."""
    return re.sub(r"[\W_]+", "", re.sub(r"[(\[].*", "", name.casefold()))


def axis_of(name: str) -> int | None:
    """0, 1 or 2 if a column's name says that it is x, y or z."""
    core = re.sub(r"coord(inate)?s?|loc(ation)?|pos(ition)?|(?<=^[xyz])(utm|m|ft)$", "", plain_name(name))
    return next((axis for axis, names in enumerate(_AXIS_NAMES) if core in names), None)


def names_coordinates(names: Sequence[str]) -> bool:
    return {0, 1} <= set(map(axis_of, names))
