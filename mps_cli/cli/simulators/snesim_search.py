"""SNESIM's search as Stanford's program has it: an ellipsoid or a list of nodes, and maps that turn and stretch."""

from collections.abc import Sequence

import numpy as np

from ...conditioning import region_numbers
from ...errors import MpsError, counted, errors_about
from ...formats.parameters import kinds
from ...formats.parameters.settings import Heading, Repeated, Setting
from ...formats.reader import read_dataset
from ...grid import Array, shape_3d
from ...sequential.snesim.turning import turned_zones
from ...sequential.template import DEFAULT_NODES, ellipsoid_offsets
from ...zones import MAX_ZONES, Zone
from ..running.settings import RunSettings
from .zones import ZoneSettings


class SearchSettings(RunSettings, ZoneSettings):
    search_radii = Setting(
        kinds.triple("MAJOR,MINOR[,VERTICAL]", ",", kinds.parse_positive, 0.0),
        None,
        "In place of --template, the nodes in this ellipsoid, in world units on the finest level.",
        arguments=["radii"],
    )
    search_angles = Setting(
        kinds.triple("AZIMUTH[,DIP[,RAKE]]", ",", kinds.parse_real, 0.0, fewest=1),
        (0.0, 0.0, 0.0),
        "The ellipsoid's angles as in GSLIB: the azimuth runs clockwise from +y.",
    )
    template_nodes = Setting(kinds.whole(1, 10_000), DEFAULT_NODES, "How many of the ellipsoid's nodes, nearest first.")
    template_file = Setting(kinds.FILE, None, "In place of --template, a table of x, y, z offsets in cells, in order.")
    azimuth_map = Setting(
        kinds.FILE,
        None,
        "Turn the bodies clockwise by each cell's degrees, less the azimuth of --search-angles.",
        heading=Heading.ZONES,
    )
    affinity_map = Setting(kinds.FILE, None, "Each cell's class of --affinity, from 1.", heading=Heading.ZONES)
    affinity = Repeated(
        kinds.triple("FX,FY[,FZ]", ",", kinds.parse_positive, 1.0),
        "For each class, factors that divide the bodies' lengths along the image's axes.",
        heading=Heading.ZONES,
    )


def chosen_search(settings: SearchSettings, is_high: bool) -> dict[str, None]:
    """The settings to unset: a flag, or else `--quality high`, replaces the template of a parameter file."""
    values = settings.by_name()
    given = [name for name in ("template", "search-radii", "template-file") if values[name]]
    kept = [name for name in given if name in settings.flagged] or [name for name in given if name in settings.explicit]
    if len(kept) > 1:
        raise MpsError(f"--{kept[0]} and --{kept[1]} each set the template; give one")
    return {name: None for name in given if name not in kept and (kept or (is_high and name != "template"))}


def read_offsets(settings: SearchSettings, shape: tuple[int, ...]) -> Array | None:
    """The template's (z, y, x) offsets, if it is no box."""
    if settings.search_radii:
        radii, angles, cell_size = settings.search_radii, settings.search_angles, settings.geometry.cell_size
        return ellipsoid_offsets(shape, radii[: 2 + bool(radii[2])], angles, cell_size, settings.template_nodes)
    if not (path := settings.template_file):
        return None
    table = read_dataset(path, settings.data_options()._replace(kind="points"))
    with errors_about(path):
        table = table.as_table()
        if len(table.names) not in (2, 3):
            raise MpsError(
                f"has {counted(len(table.names), 'column')}, but a template lists x, y and perhaps z offsets"
            )
        return np.column_stack([table.values(i).reshape(-1) for i in range(len(table.names))][::-1])


def with_maps(
    settings: SearchSettings, shape: tuple[int, ...], regions: Array | None, zones: list[Zone], mask: Array | None
) -> tuple[Array | None, list[Zone]]:
    """The regions and zones, split further by the maps of azimuth and affinity."""
    factors: Sequence[Sequence[float]] = settings.affinity or [(1.0, 1.0, 1.0)]
    if bool(settings.affinity_map) != bool(settings.affinity) and (settings.affinity_map or len(factors) > 1):
        raise MpsError("--affinity-map and --affinity go together: the map picks each cell's factors")
    if not (settings.azimuth_map or settings.affinity):
        return regions, zones
    grid = shape_3d(shape)
    inside = None if mask is None else mask.reshape(grid)
    numbers = 0 if regions is None else region_numbers(regions, grid, len(zones), "zone", MAX_ZONES, inside)
    angles = (
        _read_map(settings, settings.azimuth_map, 0, shape) - settings.search_angles[0] if settings.azimuth_map else 0
    )
    classes = _read_map(settings, settings.affinity_map, 1, shape) if settings.affinity_map else 1
    with errors_about("; ".join(dict.fromkeys(filter(None, (settings.azimuth_map, settings.affinity_map))))):
        return turned_zones(grid, numbers, zones, angles, classes, factors, inside)


def _read_map(settings: SearchSettings, path: str, column: int, shape: tuple[int, ...]) -> Array:
    """One file that serves as both maps has the angles in its first column, and the classes in its second."""
    from ...formats.data.maps import read_cell_map

    variable = column + 1 if settings.azimuth_map == settings.affinity_map else None
    return read_cell_map(path, shape, settings.geometry, settings.data_options()._replace(variable=variable))
