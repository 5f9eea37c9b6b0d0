"""The names and contents of a run's grid files."""

import os
from collections.abc import Sequence

from ...formats.naming import Names
from ...formats.reader import read_grid
from ...formats.runs.variables import file_words, read_variables, write_variables
from ...formats.table import Holds, extension_of
from ...formats.writer import format_of, write_grid
from ...grid import UNIT_GEOMETRY, Array, Geometry


class GridFiles:
    """Those that start with `stem`. A tag says what a grid is, and "sg" is a realization.

    `place` is where they lie. With `is_title_bare`, GSLIB files leave it to the run record.
    """

    def __init__(
        self, stem: str, format: str, place: Geometry, names: Names, variables: Sequence[str], is_title_bare: bool
    ) -> None:
        self.stem, self.format, self.place, self.names, self.variables = stem, format, place, names, variables
        self.geometry = UNIT_GEOMETRY if is_title_bare and format == "gslib" else place  # what the files state

    def grid_format(self, tag: str) -> str:
        """Fractions that the run's format cannot hold go into a TIFF."""
        return self.format if tag == "sg" or Holds.FRACTIONS in format_of("", self.format).holds else "tif"

    def grid_path(self, tag: str, number: int) -> str:
        return f"{self.stem}_{tag}_{number}.{extension_of(self.grid_format(tag))}"

    def _grid_paths(self, tag: str, number: int) -> list[str]:
        """A format that holds one variable takes a file for each."""
        if tag != "sg" or len(self.variables) < 2 or Holds.VARIABLES in format_of("", self.format).holds:
            return [self.grid_path(tag, number)]
        return [f"{self.stem}_{word}_sg_{number}.{extension_of(self.format)}" for word in file_words(self.variables)]

    def _write_grid(self, tag: str, number: int, values: Array, name: str) -> list[str]:
        """Returns the files."""
        paths, names = self._grid_paths(tag, number), self.names if tag == "sg" else {}
        if tag == "sg" and self.variables:
            write_variables(paths, values, self.variables, self.geometry, self.format, names)
        else:
            format = self.grid_format(tag)
            write_grid(paths[0], values, geometry=self.geometry, name=name, format=format, categories=names)
        return with_sidecars(paths, self.geometry)

    def _read_grid(self, tag: str, number: int, shape: tuple[int, ...]) -> Array:
        paths = self._grid_paths(tag, number)
        return read_variables(paths, shape) if tag == "sg" and self.variables else read_grid(paths[0]).values


def with_sidecars(paths: Sequence[str], geometry: Geometry) -> list[str]:
    """These grid files, and the .prj that an ESRI grid with a coordinate system has."""
    return [*paths, *(f"{os.path.splitext(path)[0]}.prj" for path in paths if geometry.crs and path.endswith(".asc"))]
