"""Hard data from any files: points, grids and wells, brought together in the cells of the simulation grid."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...errors import MpsError, counted, holding_warnings, note, quoted, warn
from ...grid import Array, CellData, Geometry, cell_text, number_text, numbers_text, size_of
from ..wells.layouts import Sorted, sorted_tables
from ..wells.tables import HardFiles, listed
from ..wells.values import value_columns
from .hard_points import Samples, point_extent, point_samples
from .placing import NO_DATA
from .points import Site

if TYPE_CHECKING:
    from ..wells.boreholes import Well, Wells


class Hard(NamedTuple):
    data: CellData
    wells: Array | None  # the name of each cell's well, if any file tells


def place_hard(files: HardFiles, site: Site, labels: Array | None, continuous: bool) -> Hard:
    """With `labels`, any other value is refused."""
    found = _sorted(files)
    points = [_checked(point_samples(table, files, site, labels, continuous), labels) for table in found.points]
    layers = [_upscaled(points, labels, continuous)] if files.upscale and points else points
    if found.wells:
        wells = _checked(_well_samples(*_wells(found, files, labels, continuous, True), site), labels)
        layers = [_upscaled([wells], labels, continuous), *layers]
    cells, values, _, names, _ = layers[0] if len(layers) == 1 else _overlaid(layers, site)
    return Hard(CellData(cells, values, shape=site.shape), names)


def extent_of(files: HardFiles, continuous: bool = False) -> tuple[Array, Array]:
    """The lowest and the highest (x, y, z) of the data, or (x, y) if they have no z. No grid is needed.

    It gives no warnings: those come when the data are placed.
    """
    with holding_warnings():
        found = _sorted(files)
        parts = [point_extent(table, files, continuous) for table in found.points]
        if found.wells:
            from ..wells.upscaling import stretches_of

            wells, _ = _wells(found, files, None, continuous, False)
            logs = [well.log.take(~well.log.is_fringe) for well in wells]
            parts.append(stretches_of([well.path for well in wells if well.path], logs).ends())
    points = np.vstack([part[:, : min(each.shape[1] for each in parts)] for part in parts])
    if not len(points := points[np.isfinite(points).all(axis=1)]):
        raise MpsError(f"{(found.points + found.wells)[0].path}: has no data to take an extent from")
    return points.min(axis=0), points.max(axis=0)


def _sorted(files: HardFiles) -> Sorted:
    found = sorted_tables(files)
    if not (found.wells or found.points):
        raise MpsError(f"{(found.surveys + found.collars)[0].path}: no file beside it has intervals, a log or points")
    if not found.wells and (found.collars or found.surveys):
        table = found.points[0]
        raise MpsError(
            f"{table.path}: has no depths down a well ({table.dataset.listing()}), so collars and surveys are of no "
            f"use; name them with {table.argument('well=NAME,top=NAME,bottom=NAME')} or {table.argument('depth=NAME')}"
        )
    return found


def _wells(
    found: Sorted, files: HardFiles, labels: Array | None, continuous: bool, needs_value: bool
) -> tuple[list["Well"], "Wells"]:
    """Those that have a place, and all."""
    from ..wells.boreholes import read_wells

    columns = value_columns(found.wells, files.by_role.get("value"), files.codes, continuous, needs_value)
    wells = read_wells(found, columns, files, labels, continuous)
    lost = [well.name for well in wells.wells if well.path is None]
    if len(lost) == len(wells.wells):
        known = [name for table in found.collars for name in table.rows_by_well()]
        remedy = f"the collars are those of {listed(known)}" if known else "give a table of their `collars`"
        raise MpsError(f"{found.wells[0].path}: no file gives the x, y and elevation of {listed(lost)}; {remedy}")
    if lost:
        warn(f"leaving out {counted(len(lost), 'well')} with no collar, or an incomplete one: {listed(lost, 12)}")
    return [well for well in wells.wells if well.path is not None], wells


def _well_samples(wells: list["Well"], source: "Wells", site: Site) -> Samples:
    from ..wells.intervals import Intervals
    from ..wells.upscaling import lengths_in_cells, stretches_of

    stretches, geometry = (
        stretches_of([well.path for well in wells if well.path], [w.log for w in wells]),
        site.geometry,
    )
    log = Intervals(*map(np.concatenate, zip(*(well.log for well in wells), strict=True)))
    well_of = np.repeat(np.arange(len(wells)), [len(well.log.top) for well in wells])
    ends = stretches.ends()
    if size_of(site.shape)[2] == 1 and (geometry.origin[2], geometry.cell_size[2]) == (0, 1) and len(ends):
        note(
            "the grid is 2D, so each cell takes the whole length of the wells in it; for one slab, give `origin` and "
            "`cell_size` a z"
        )
        bottom, height = ends[:, 2].min() - 1, np.ptp(ends[:, 2]) + 2
        geometry = Geometry((*geometry.origin[:2], bottom), (*geometry.cell_size[:2], height))
    interval, cells, lengths = lengths_in_cells(stretches, site.shape, geometry)
    is_firm = ~log.is_fringe[interval]
    crossing = set(well_of[interval[is_firm & (cells >= 0)]].tolist())
    if outside := [well.name for i, well in enumerate(wells) if i not in crossing and len(well.log.top)]:
        warn(_outside_text(outside, len(wells), ends, site, not crossing))
    elif (share := lengths[is_firm & (cells < 0)].sum() / max(lengths[is_firm].sum(), 1e-300)) >= 0.0005:
        note(f"{share:.1%} of the wells' length lies outside the grid, and is left out")
    kept = np.isin(cells, cells[is_firm & (cells >= 0)])
    interval, names = interval[kept], np.array([well.name for well in wells])

    def place(i: int) -> str:
        return f"{source.place(int(log.rows[interval[i]]))} (the well {quoted(str(names[well_of[interval[i]]]))})"

    return Samples(cells[kept], log.values[interval], lengths[kept], names[well_of[interval]], place)


def _outside_text(names: list[str], count: int, points: Array, site: Site, is_all: bool) -> str:
    def spans(lows: Array, highs: Array) -> str:
        return ", ".join(
            f"{axis} {low:.10g} to {high:.10g}" for axis, low, high in zip("xyz", lows, highs, strict=True)
        )

    origin = np.array(site.geometry.origin)
    grid = spans(origin, origin + np.multiply(size_of(site.shape), site.geometry.cell_size))
    text = f"{len(names):,} of {counted(count, 'well')} lie outside the grid ({grid}) and are left out: {listed(names)}"
    if is_all:
        found = spans(points.min(axis=0), points.max(axis=0))
        text += f"; the run is unconditioned by the wells, which have {found}: check `origin` and `cell_size`"
    return text


def _checked(samples: Samples, labels: Array | None) -> Samples:
    if labels is None:
        return samples
    # Text holds a label to about six digits, and a float32 image to seven.
    values = samples.values.astype(np.float64)
    known = np.isin(values, labels)
    for label in labels[labels != np.round(labels)].tolist():
        near = ~known & (np.abs(values - label) <= 1e-6 * abs(label))
        values[near], known[near] = label, True
    if not known.all():
        bad = int(np.argmin(known))
        raise MpsError(
            f"{samples.place(bad)}: the hard value {number_text(values[bad])} is no category of the training image "
            f"({numbers_text(labels)}); correct it, or write {NO_DATA} for no data"
        )
    return samples._replace(values=values)


def _joined(parts: list[Samples]) -> Samples:
    cells, values, weights = (np.concatenate([part[i] for part in parts]) for i in range(3))
    names = [np.full(len(part.cells), "") if part.wells is None else part.wells for part in parts]
    is_named = any(part.wells is not None for part in parts)
    return Samples(cells, values, weights, np.concatenate(names) if is_named else None, str)


def _upscaled(parts: list[Samples], labels: Array | None, continuous: bool) -> Samples:
    """One sample for each cell. It belongs to the well that has the most weight there."""
    from ..wells.upscaling import mean, most_frequent

    cells, values, weights, wells, _ = _joined(parts)
    values = values.astype(np.float64)
    are_facies = labels is not None or (not continuous and bool((values % 1 == 0).all()))
    combine: Callable[[Array, Array, Array], tuple[Array, Array]] = most_frequent if are_facies else mean
    found, values = combine(cells, values, weights)
    if wells is not None:
        names, numbers = np.unique(wells, return_inverse=True)
        wells = names[most_frequent(cells, numbers, weights)[1]]
    return Samples(found, values, np.ones(len(found)), wells, str)


def _overlaid(layers: list[Samples], site: Site) -> Samples:
    """Each cell from the last layer that has it."""
    cells, values, weights, wells, place = _joined(layers)
    order = np.argsort(cells, kind="stable")
    repeats = np.diff(cells[order]) == 0
    if len(conflicts := np.unique(cells[order][1:][repeats & (np.diff(values[order].astype(np.float64)) != 0)])):
        warn(
            f"the files of hard data conflict in {counted(len(conflicts), 'cell')}, such as "
            f"{cell_text(conflicts[0], site.shape)}; points hold over wells, and a later file over an earlier one"
        )
    last = order[np.append(~repeats, True)[: len(order)]]
    return Samples(cells[last], values[last], weights[last], None if wells is None else wells[last], place)
