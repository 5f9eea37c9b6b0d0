"""`--grid`: the simulation grid's size and place, from another grid or from the hard data."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ...errors import MpsError, errors_about, holding_warnings, note
from ...formats.dataset import ReadOptions, names_coordinates
from ...formats.maps.crs import crs_name, differ
from ...formats.parameters.kinds import Side, cells_of
from ...formats.placement import shortest
from ...formats.reader import as_grid, read_dataset
from ...grid import Geometry, number_text, numbers_text, size_of, size_text
from ..data import HardSettings, hard_extent, placed_hard
from .job import grid_file
from .settings import Level, RunSettings

Run = TypeVar("Run", bound=RunSettings)

_MOST_CELLS = 2**31 - 1  # along one axis


class _Axis(NamedTuple):
    origin: float = 0.0
    step: float = 1.0
    cells: int = 1


class _Asked(NamedTuple):
    """What other settings say of one axis."""

    origin: float | None
    step: float | None
    cells: int | None


def with_grid(settings: Run) -> Run:
    """The settings as if the size, origin, cell size and coordinate system of --grid had been given."""
    if isinstance(settings.cell_size, Side) and (settings.by_name().get("size") or (1, 1, 1))[2] > 1:
        settings = settings.restated({"cell-size": cells_of(settings.cell_size, True)})
    if settings.grid is None:
        return settings
    asked, path = _asked(settings), grid_file(settings)
    axes, crs = _of_file(settings, path, asked) if path else (_around_data(settings, asked), settings.crs)
    origin, cell_size, size = zip(*axes, strict=True)
    values = {"origin": origin, "cell-size": cell_size, "crs": crs, "size": size}
    if not path or any(part is not None for axis in asked for part in axis):
        shown = 2 + (size[2] > 1)
        note(
            f"the grid has {numbers_text(size[:shown], 'x')} cells of {numbers_text(cell_size[:shown], ' x ')}, from "
            f"the origin {numbers_text(origin[:shown])}"
        )
    if settings.by_name().get("depth", 0) is None and size[2] > 1:  # of a volume that grows from a slice
        values["depth"] = size[2]
    return settings.restated(values)


def check_filled(settings: RunSettings, shape: tuple[int, ...]) -> None:
    """Refuse a --grid or a --cell-size that does not suit the size which a simulator took from its other inputs."""
    if isinstance(settings.cell_size, Side) and len(shape) == 3:
        side = number_text(settings.cell_size[0])
        raise MpsError(f"the grid has {size_text(shape)} cells, so give their height too: --cell-size {side},{side},DZ")
    if settings.grid and (size := settings.by_name()["size"])[:2] != size_of(shape)[:2]:
        raise MpsError(
            f"--grid has {size_text(size[::-1])} cells, but the other inputs make {size_text(shape)}; give --origin "
            "and --cell-size in its place"
        )


def _asked(settings: RunSettings) -> list[_Asked]:
    """Flags win over --grid, and so do the labelled lines of a parameter file that has the grid too."""
    given = settings.flagged if "grid" in settings.flagged else settings.explicit
    if settings.grid == "data":
        given |= (settings.explicit | settings.positional) & {"cell-size"}
    values, parts = settings.by_name(), []
    for name in ("origin", "cell-size", "size"):
        x, y, z = values[name] if name in given else (None,) * 3
        parts.append((x, y, None if isinstance(values.get(name), Level | Side) else z))
    return [_Asked(*axis) for axis in zip(*parts, strict=True)]


def _of_file(settings: RunSettings, path: str, asked: Sequence[_Asked]) -> tuple[list[_Axis], str | None]:
    options: ReadOptions = getattr(settings, "image_options", ReadOptions())
    if path not in np.ravel(settings.by_name().get("ti") or ()):
        options = options._replace(size=None, dtype=None, variable=None)
    with errors_about("--grid"):
        dataset = read_dataset(path, options)
        if dataset.kind == "table" and names_coordinates(dataset.names) and options.size is None:
            raise MpsError(f"{path} holds points; to fit the grid around them, give --hard {path} --grid data")
        with errors_about(path):
            dataset = as_grid(dataset, options, path)
    geometry, size = dataset.geometry, size_of(dataset.arrays[0].shape)
    if geometry.crs and settings.crs and differ(geometry.crs, settings.crs):
        raise MpsError(
            f"--crs is {crs_name(settings.crs)}, but the --grid {path} is in {crs_name(geometry.crs)}; leave out "
            "--crs, or give --origin, --cell-size and --size in place of --grid"
        )
    if not geometry.is_placed:
        note(f"{path} states no place, so --grid takes only its size")
        asked = [each._replace(cells=each.cells or cells) for each, cells in zip(asked, size, strict=True)]
    axes = [_covering(*each) for each in zip("xyz", map(_Axis, *geometry, size), asked, strict=True)]
    # A map has no layers. Given their height, they are those of the wells.
    if size[2] == 1 and asked[2].step and asked[2].origin is None:
        spans = _spans(settings) if isinstance(settings, HardSettings) and settings.hard else []
        axes[2] = _layers(settings, spans, asked[2]) if len(spans) == 3 else axes[2]
    return axes, geometry.crs or settings.crs


def _covering(name: str, stated: _Axis, asked: _Asked) -> _Axis:
    """Other cells reach as far as the file's."""
    origin, step = stated.origin if asked.origin is None else asked.origin, asked.step or stated.step
    if asked.cells or (name == "z" and stated.cells == 1):
        return _Axis(origin, step, asked.cells or 1)
    length = stated.origin - origin + stated.step * stated.cells
    return _Axis(origin, step, _checked(name, np.ceil(length / step - 1e-6)))


def _around_data(settings: RunSettings, asked: Sequence[_Asked]) -> list[_Axis]:
    if not (isinstance(settings, HardSettings) and settings.hard):
        raise MpsError("--grid data fits the grid around the hard data; give --hard, or for a file of that name ./data")
    if asked[0].step is None:
        raise MpsError("--grid data needs a --cell-size, such as 50,50 for a map or 50,50,2 for a volume")
    spans = _spans(settings)
    axes = [_around(name, *span, each) for name, span, each in zip("xy", spans, asked, strict=False)]
    origin, step, cells = asked[2]
    if len(spans) == 3 and (step or (cells or 1) > 1):
        return [*axes, _layers(settings, spans, asked[2])]
    if len(spans) == 3 and spans[2][0] < spans[2][1]:
        low, high = map(number_text, spans[2])
        note(f"the grid is 2D, though the data reach from z = {low} to {high}; for layers, give --cell-size DX,DY,DZ")
    return [*axes, _Axis(origin or 0.0, step or 1.0, cells or 1)]


def _spans(settings: HardSettings) -> list[tuple[float, float]]:
    return list(zip(*(ends.tolist() for ends in hard_extent(settings)), strict=True))


def _layers(settings: RunSettings, spans: Sequence[tuple[float, float]], asked: _Asked) -> _Axis:
    """A point on the top of a layer needs the next one. An interval that ends there, as at the ground, does not."""
    (west, east), (south, north), (low, high) = spans
    origin, step, cells = _around("z", low, high, asked._replace(cells=None))
    if cells > 1 and high - origin - (cells - 1) * step < 1e-6 * step and isinstance(settings, HardSettings):
        column = Geometry((west - 1, south - 1, origin), (east - west + 2, north - south + 2, step))
        with holding_warnings():
            filled = placed_hard(settings, (cells, 1, 1), column, None, False).data.cells
        high -= step / 2 * (cells - 1 not in filled)
    return _around("z", min(low, high), high, asked)


def _around(name: str, low: float, high: float, asked: _Asked) -> _Axis:
    """The fewest cells that hold both ends, with edges at whole multiples of their size. More go to both sides."""
    step = asked.step or 1.0

    def cell_of(position: float, origin: float) -> float:
        return float(Geometry((origin,) * 3, (step,) * 3).cell_of(np.full(3, position))[0])

    origin = asked.origin
    if origin is None:
        first = float(np.floor(low / step + 1e-9))
        fitted = _checked(name, cell_of(high, first * step) + 1)
        first -= ((asked.cells or fitted) - fitted) // 2
        origin = shortest(first * step, 4e-16 * abs(first * step))
    return _Axis(origin, step, asked.cells or _checked(name, cell_of(high, origin) + 1))


def _checked(name: str, cells: float) -> int:
    if not math.isfinite(cells) or cells > _MOST_CELLS:
        raise MpsError(f"--grid would have over {_MOST_CELLS:,} cells along {name}; check --cell-size")
    if cells < 1:
        raise MpsError(f"--origin lies beyond the end of --grid along {name}; correct it, or leave it out")
    return int(cells)
