"""Wells, put together from their intervals or logs, their collars and their surveys."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import MpsError, counted, note, warn
from ...grid import Array, number_text
from .. import no_data
from ..data.placing import NO_DATA
from . import collars, intervals
from .collars import ByName, Survey
from .depths import Depths, depths_in
from .intervals import Intervals
from .layouts import Sorted, z_changes_down_hole
from .paths import WellPath
from .tables import HardFiles, Table, groups, listed, well_key
from .units import Units
from .values import labels_in


class Well(NamedTuple):
    name: str
    path: WellPath | None  # None if no file says where the well is
    log: Intervals
    has_depths: bool  # otherwise it came as elevations, and its depths count from z = 0


class Wells(NamedTuple):
    wells: list[Well]
    tables: list[tuple[Table, Depths]]

    def place(self, row: int) -> str:
        """The file and line of one of `Intervals.rows`."""
        for table, depths in self.tables:
            if row < len(depths.top):
                return table.place(row)
            row -= len(depths.top)
        raise IndexError(row)


class _Part(NamedTuple):
    """What one table has of one well."""

    names: list[str]
    collar: Array  # NaN where this table does not say
    survey: Survey | None
    log: Intervals
    measure: str


def read_wells(
    found: Sorted, columns: Sequence[int | None], files: HardFiles, labels: Array | None, continuous: bool
) -> Wells:
    """`columns` has the value of each of `found.wells`. If none has one, every row counts as 0."""
    units = Units([*found.collars, *found.wells, *found.surveys], files.z_unit)
    heads, surveys = collars.read_collars(found.collars, units), collars.read_surveys(found.surveys, units)
    is_deviated = bool(found.surveys) or any(survey for _, survey in heads.entries.values())
    result, parts, count = Wells([], []), list[_Part](), 0
    for table, column in zip(found.wells, columns, strict=True):
        if column is None and any(each is not None for each in columns):
            continue
        depths = depths_in(table, files.z, units, is_deviated or table.has("azimuth"))
        values = np.zeros(len(depths.top)) if column is None else _values(table, column, files, labels)
        parts += _parts(table, depths, values, count, units, continuous)
        result.tables.append((table, depths))
        count += len(values)
    if not parts:
        raise MpsError(f"{found.wells[0].path}: has no rows")
    taken, at_zero, conflicts = {well_key(part.names[0]) for part in parts}, list[str](), list[tuple[int, int]]()
    is_named = any(table.well_column is not None or "name" in table.dataset.well for table in found.surveys)
    if len(taken) == len(surveys.entries) == 1 and not is_named:
        surveys.add(parts[0].names[0], surveys.entries[surveys.unused.pop()])
    places = [_place(part, heads, surveys, taken) for part in parts]
    has_elevations = any(collar[2] == collar[2] for collar, _ in places)
    keys = [(well_key(part.names[0]), collar.tobytes()) for part, (collar, _) in zip(parts, places, strict=True)]
    for members in groups(keys):
        own, (collar, survey) = [parts[i] for i in members], places[members[0]]
        name, needs_z = own[0].names[0], any(part.measure in ("depth", "tvd") for part in own)
        if collar[2] != collar[2] and not (has_elevations and (needs_z or survey)):
            collar = np.append(collar[:2], 0)
            at_zero += [name] * bool(needs_z or survey)
        path = None if np.isnan(collar).any() else collars.path_of(name, collar, survey, units)
        log, conflict = intervals.tidied([_along(part, path, name) for part in own])
        result.wells.append(Well(name, path, log, needs_z or survey is not None))
        conflicts += [conflict] if conflict else []
    units.report()
    _report(result, conflicts, at_zero, bool(found.collars), surveys)
    return result


def _values(table: Table, column: int, files: HardFiles, labels: Array | None) -> Array:
    values = labels_in(table, column, files.codes).astype(np.float64)
    if labels is None or NO_DATA not in labels.tolist():
        values = no_data.without([NO_DATA], values)
    no_data.warn_of_likely(table.path, values if labels is None else values[~np.isin(values, labels)], files.options)
    if not (values == values).any():
        warn(f"{table.path} holds no values in the column {table.name(column)}")
    return values


def _parts(table: Table, depths: Depths, values: Array, before: int, units: Units, continuous: bool) -> Iterator[_Part]:
    is_las, is_one_well = table.dataset.format == "las", table.well_column is None
    holes, points, tangents, own = list(table.rows_by_well().items()), None, None, {}
    if table.has("x", "y", "z") and (is_las or (depths.needs_collar_z and z_changes_down_hole(table))):
        # These are the rows' own coordinates. Those of an interval may be of its top, middle or bottom.
        if depths.layout != "intervals" and depths.measure == "depth" and (is_las or not is_one_well):
            own = collars.surveys_in(table, depths.top, units)
    elif table.has("x", "y") and not is_las:
        points, tangents = collars.collar_points(table, units), collars.directions_of(table)
        if depths.layout == "log" and not table.has("depth"):  # z is that of each sample
            points[:, 2] = np.nan
        holes = list(_located(table, holes, points))
    for name, rows in holes:
        names = table.own_names if is_one_well and points is None else [name]
        collar = collars.header_collar(table, units) if points is None else points[rows[0]]
        survey = own.get(name) or collars.straight(tangents, rows)
        rows = rows[~np.isnan(depths.top[rows] + depths.bottom[rows])]
        if len(rows := rows[np.argsort(depths.top[rows], kind="stable")]):
            log = _intervals(table, depths, rows, values[rows], continuous)
            yield _Part(names, collar, survey, log._replace(rows=log.rows + before), depths.measure)


def _located(table: Table, holes: list[tuple[str, Array]], points: Array) -> Iterator[tuple[str, Array]]:
    """The holes of a table that has their collars. A named well may give its collar in only one of its rows."""
    is_named = table.has("well") or (table.has("label") and len(holes) < len(points))
    for name, rows in holes if is_named else [("", np.arange(len(points)))]:
        for axis in range(3 * is_named):
            if len(known := np.unique(points[rows, axis][~np.isnan(points[rows, axis])])) == 1:
                points[rows, axis] = known[0]
        for part in groups(point.tobytes() for point in points[rows]):
            x, y, _ = points[rows[part[0]]]
            yield name or f"x={number_text(x)}, y={number_text(y)}", rows[part]


def _intervals(table: Table, depths: Depths, rows: Array, values: Array, continuous: bool) -> Intervals:
    top, layout = depths.top[rows], depths.layout
    if layout == "intervals":
        return intervals.between(top, depths.bottom[rows], values, rows)
    is_regular = intervals.is_regular(top)
    if table.dataset.well.get("writer") == "petrel" and not (continuous or is_regular) and len(rows) > 1:
        layout = "tops"  # Petrel lists a discrete log only where it changes
    if layout == "tops":
        note("each of a well's values is taken to hold down to the next one's depth, so the last has no length")
        return intervals.between(top[:-1], top[1:], values[:-1], rows[:-1])
    if layout == "bottoms":
        if depths.needs_collar_z:
            return intervals.between(np.append(0, top[:-1]), top, values, rows)
        note(f"{table.path}: the first interval of each well has no top, and is left out")
        return intervals.between(top[:-1], top[1:], values[1:], rows[1:])
    if not is_regular and len(rows) > 2:
        note(
            "the samples of a log are unevenly spaced, and each is taken to hold halfway to the next; if they are "
            f"the tops of layers, give {table.argument(f'top={depths.columns[0]}')}"
        )
    return intervals.around(top, values, rows)


def _place(
    part: _Part, heads: ByName[tuple[Array, Survey | None]], surveys: ByName[Survey], taken: set[str]
) -> tuple[Array, Survey | None]:
    """A table of collars holds over a file's own, and a survey over the one direction of a collar."""
    collar, direction = heads.find(part.names, taken) or (part.collar, None)
    survey = surveys.find(part.names, taken) or part.survey or direction
    if survey is not None and survey.points is not None:
        return survey.points[0], survey
    return np.where(np.isnan(collar), part.collar, collar), survey


def _along(part: _Part, path: WellPath | None, name: str) -> Intervals:
    """The intervals between measured depths."""
    log = part.log
    if path is None or part.measure == "depth" or not len(log.top):
        return log
    datum = path.at(np.zeros(1))[0, 2] if part.measure == "tvd" else 0.0
    top, bottom = np.split(path.depths_at(datum - np.concatenate([log.top, log.bottom]), name), 2)
    return log._replace(top=top, bottom=bottom)


def _report(
    found: Wells, conflicts: list[tuple[int, int]], at_zero: list[str], has_collars: bool, surveys: ByName[Survey]
) -> None:
    if conflicts:
        warn(
            f"intervals overlap and differ in {counted(len(conflicts), 'well')}, such as "
            f"{' and '.join(map(found.place, conflicts[0]))}; the one that starts deeper holds"
        )
    located = [well for well in found.wells if well.path is not None]
    if at_zero and located:
        (warn if has_collars else note)(
            "no file gives the elevation of a collar, so depths count down from z = 0; "
            f"{found.tables[0][0].argument('z=NAME')} names its column"
        )
    straight = [well.name for well in located if well.path and len(well.path.stations) == 1]
    if surveys.entries and (plain := [name for name in straight if well_key(name) not in surveys.entries]):
        spare = [surveys.names[key] for key in sorted(surveys.unused)]
        (warn if spare else note)(
            f"no survey names {listed(plain)}, so each is taken as straight"
            + (f"; no data have the surveys' {listed(spare)}" if spare else "")
        )
    for table, depths in found.tables:
        vertical = [i for i, name in enumerate(table.dataset.names) if name.upper() == "TVD"]
        if vertical and depths.measure == "depth" and not surveys.entries and not table.has("x", "y", "z"):
            along, down = table.of("depth" if depths.layout == "log" else "top"), table.dataset.arrays[vertical[0]]
            if (np.abs(along - down) > 0.01 * np.abs(along) + 1).any():
                warn(f"{table.path}: its TVD shows that the well is deviated; give its `survey`")
