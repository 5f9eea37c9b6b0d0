"""How a picture shows a grid: in which units, which way up, and under which names."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import MpsError
from ..formats.naming import NO_NAMES, Names
from ..grid import UNIT_GEOMETRY, Array, Geometry, Grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.image import AxesImage

_SYMBOLS = {"metre": "m", "meter": "m", "foot": "ft", "US survey foot": "US ft", "kilometre": "km"}
_FLATTEST_SECTION = 0.3  # height over width; z is exaggerated to reach it


class Frame(NamedTuple):
    """North and z are up, except that a plain picture or a seismic line keeps row 0 on top.

    A grid that has a place is drawn in its units, and any other in cells.
    """

    geometry: Geometry = UNIT_GEOMETRY
    is_picture: bool = False
    names: Names = NO_NAMES

    def at(self, axis: str, cells: Any) -> Any:
        """The coordinate of a position in cells, where a whole number is a cell's centre."""
        if not self.geometry.is_placed:
            return cells
        origin, step = (part["xyz".index(axis)] for part in self.geometry)
        return origin + (cells + 0.5) * step

    def step(self, axis: str) -> float:
        return self.geometry.cell_size["xyz".index(axis)]

    def label(self, axis: str) -> str:
        unit = _unit(self.geometry.crs) if self.geometry.crs and axis != "z" else None
        if unit == "degree":
            return "longitude (°)" if axis == "x" else "latitude (°)"
        return f"{axis} ({_SYMBOLS.get(unit, unit)})" if unit else axis

    def tallness(self, names: str, extent: Sequence[int]) -> float:
        """Height over width of a slice along these axes, with so many cells across and up."""
        true = extent[1] * self.step(names[1]) / (extent[0] * self.step(names[0]))
        return max(true, _FLATTEST_SECTION) if names[1] == "z" and self.geometry.is_placed else true

    def show(
        self, axes: "Axes", values: Array, names: str, extent: Sequence[int], most: float = 10, **style: Any
    ) -> "AxesImage":
        """Draw a slice. One that is over `most` times as long as it is wide fills the axes."""
        from matplotlib.ticker import MaxNLocator

        left, right, low, high = (self.at(a, x) for a, n in zip(names, extent, strict=True) for x in (-0.5, n - 0.5))
        tallness, is_placed = self.tallness(names, extent), self.geometry.is_placed
        stretch = tallness * (right - left) / (high - low) if high > low else 1
        is_sliver = not 1 / most < tallness < most
        aspect: Any = "auto" if is_sliver else stretch
        image = axes.imshow(values, origin="lower", extent=(left, right, low, high), aspect=aspect, **style)
        axes.yaxis.set_inverted(self.is_picture and names[1] == "y")
        axes.set(xlabel=self.label(names[0]), ylabel=self.label(names[1]))
        if stretch > 1.05 and not is_sliver and not self.is_in_degrees:
            axes.set_ylabel(f"z, stretched {float(f'{stretch:.2g}'):g} times")
        digits = math.log10(max(abs(left), abs(right), 1) / min(right - left or 1, 1))
        for axis in (axes.xaxis, axes.yaxis):
            count: Any = 4 if is_placed and digits > 3 and axis is axes.xaxis else "auto"
            axis.set_major_locator(MaxNLocator(count, integer=not is_placed, steps=[1, 2, 2.5, 5, 10], min_n_ticks=1))
        axes.ticklabel_format(useOffset=False, scilimits=(-3, 9))
        return image

    @property
    def is_in_degrees(self) -> bool:
        return self.geometry.crs is not None and _unit(self.geometry.crs) == "degree"


CELLS = Frame()


def frame_of(grid: Grid, beside: Frame = CELLS) -> Frame:
    """A grid that states no direction is turned as the one `beside` it, and takes the names that it lacks from it."""
    is_picture = (grid.is_picture or beside.is_picture) and not (grid.is_oriented or grid.geometry.is_placed)
    return Frame(grid.geometry, is_picture, {**beside.names, **grid.categories})


@lru_cache(maxsize=8)
def _unit(crs: str) -> str | None:
    from ..formats.maps.crs import system_of

    try:
        system = system_of(crs)
    except MpsError:
        return None
    return "degree" if system.is_geographic else str(system.linear_units) if system.is_projected else None
