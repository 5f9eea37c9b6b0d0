"""The place that a simulation takes from its inputs, if it was given none. It changes no value of any cell.

Points are placed by the settings alone, so a run with points never takes an origin or a cell size.
"""

import os

import numpy as np

from ...errors import MpsError, holding_warnings, note
from ...formats.dataset import ReadOptions, names_coordinates
from ...formats.reader import read_dataset
from ...grid import CellData, Geometry, Grid, Shape, size_of
from .settings import RunSettings

# The settings whose files lie on the simulation grid.
_ON_THE_GRID = ("hard", "reference", "mask", "regions", "soft", "aux", "proportion-map", "attribute")


def inherited(settings: RunSettings, shape: tuple[int, ...], image: Grid | None, hard: CellData | None) -> Geometry:
    """That of the maps which the run fills, or else the training image's. An image of another size gives its cells'."""
    own, size = settings.geometry, size_of(shape)
    is_stated = bool({"origin", "cell-size", "grid"} & (settings.explicit | settings.positional))
    if image is not None and image.is_picture and len(shape) == 2 and (own.crs or any(own.origin)):
        note("the training image is a plain picture, so its top row is south; `flip='y'` makes it north")
    if is_stated and (own.crs or "origin" in settings.positional):
        return own
    maps, has_points = _maps(settings)
    systems = {geometry.crs for geometry, _ in maps.values()} - {None}
    if is_stated:
        return own._replace(crs=systems.pop()) if len(systems) == 1 and own.is_placed else own
    found = {path: geometry for path, (geometry, cells) in maps.items() if cells[:2] == size[:2]}
    if not found and image is not None and image.geometry.is_placed and not settings.by_name().get("reference"):
        found = {np.ravel(settings.by_name()["ti"])[0]: image.geometry}
        if size_of(image.shape) != size:
            is_alike = not has_points and len(image.shape) == len(shape)
            return own._replace(cell_size=image.geometry.cell_size) if is_alike else own
    if not found:
        return own
    (path, geometry), *others = found.items()
    if has_points:
        if hard is None or not len(hard.cells):
            note(f"points count in cells from 0, and not in the units of {path}; --grid {path} takes its place")
        return own
    if other := next((name for name, each in others if _flat(each) != _flat(geometry)), None):
        note(f"{path} and {other} lie in different places, and are taken cell by cell; --grid {path} resamples")
        return own
    if settings.by_name().get("reference") and not geometry.crs and geometry.cell_size[2] == 1:
        geometry = geometry._replace(cell_size=(*geometry.cell_size[:2], geometry.cell_size[0]))  # voxels are cubes
    return geometry._replace(crs=own.crs or geometry.crs or next(iter(systems), None))


def _flat(geometry: Geometry) -> list[tuple[float, ...]]:
    return [part[:2] for part in geometry]


def _maps(settings: RunSettings) -> tuple[dict[str, tuple[Geometry, Shape]], bool]:
    """The place and size of each of those files that has a place, and whether any may hold points."""
    values, maps, has_points = settings.by_name(), {}, False
    options: ReadOptions = getattr(settings, "image_options", ReadOptions())
    paths = (str(path) for name in _ON_THE_GRID for path in np.ravel(values.get(name) or ()) if path != "+")
    for path in (path for path in paths if path not in ("x", "y", "z")):  # these are trends along an axis
        try:
            if not os.path.isfile(path):  # a folder of wells, or a pipe that has been read
                raise MpsError
            with holding_warnings():
                dataset = read_dataset(path, options._replace(size=None, dtype=None, variable=None, kind="data"))
        except MpsError:
            has_points = True
            continue
        has_points |= dataset.kind != "grid" or names_coordinates(dataset.names)
        if dataset.kind == "grid" and dataset.geometry.is_placed:
            maps[path] = dataset.geometry, size_of(dataset.arrays[0].shape)
    return maps, has_points
