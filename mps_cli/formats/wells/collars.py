"""Where each well is: its collar and its survey, from whichever file has them, joined by its name.

A collar with an azimuth and a dip is a straight hole. The sign that most dips have is downward. Above its first
station, a survey of inclinations starts vertical, and one of dips in that station's direction.
"""

import re
from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ...errors import MpsError, errors_about, note, quoted, warn
from ...grid import Array, number_text
from .. import numbers
from . import paths
from .tables import Table, well_key
from .units import Units, fact_unit

Entry = TypeVar("Entry")

_NO_ELEVATION = (-999, -999.25, -9999, -99999)


class Survey(NamedTuple):
    depths: Array
    tangents: Array | None
    points: Array | None  # x, y and z of the stations, where the file has them
    starts_vertical: bool = False  # above a first station that is not at the collar


class ByName(Generic[Entry]):
    """Finds "BH 1" under "bh-1" too, unless several wells could be meant."""

    def __init__(self) -> None:
        self.entries: dict[str, Entry] = {}
        self.names: dict[str, str] = {}
        self.unused: set[str] = set()
        self._loose: dict[str, set[str]] = {}

    def add(self, name: str, entry: Entry) -> None:
        self.entries[key := well_key(name)] = entry
        self.names[key] = name
        self.unused.add(key)
        self._loose.setdefault(_without_punctuation(key), set()).add(key)

    def find(self, names: Sequence[str], taken: set[str]) -> Entry | None:
        """`taken` has the keys of all wells with data, each of which can only be itself."""
        keys = [key for key in map(well_key, names) if key in self.entries]
        for name in () if keys else names:
            if len(similar := self._loose.get(_without_punctuation(well_key(name)), set())) == 1 and similar - taken:
                keys += similar
                note("wells are matched by name regardless of spaces and punctuation")
        self.unused.difference_update(keys[:1])
        return self.entries[keys[0]] if keys else None


def _without_punctuation(key: str) -> str:
    return re.sub(r"(?<!\d)-|-(?!\d)", "", re.sub(r"[\W_]+", "-", key))


def is_survey(table: Table) -> bool:
    has_angles = table.has("depth", "azimuth") and (table.has("inclination") or table.has("dip"))
    return has_angles or table.has("depth", "x", "y", "z")


def collar_points(table: Table, units: Units) -> Array:
    """x, y and z of each row. Without a column of elevations, z is NaN."""
    z = np.full(len(table.dataset.arrays[0]), np.nan)
    if columns := table.all_of("z"):
        z = np.where(np.isin(table.of("z"), _NO_ELEVATION), np.nan, units.lengths(table, columns[0]))
        if len(columns) > 1:
            note(f"{table.path}: depths count from {table.name(columns[0])}; {table.argument('z=NAME')} picks another")
    return np.column_stack([table.of("x"), table.of("y"), z])


def header_collar(table: Table, units: Units) -> Array:
    """The collar in the header of one well's file, with NaN for what it lacks."""
    facts = table.dataset.well
    point = np.array([numbers.number(facts.get(axis, "nan").split()[0]) for axis in "xyz"], float)
    if point[2] == point[2]:
        point[2] *= units.factor(fact_unit(facts["z"]), "the elevation in a header")
    return point if point[:2].any() else np.array([np.nan, np.nan, point[2]])  # 0, 0 is a form left unfilled


def read_collars(tables: Sequence[Table], units: Units) -> ByName[tuple[Array, Survey | None]]:
    """Each collar, with the direction of a straight hole if the table gives one."""
    found = ByName[tuple[Array, Survey | None]]()
    for table in tables:
        if not table.has("x", "y") or table.well_column is None:
            raise MpsError(
                f"{table.path}: collars need a well's name, x and y, but it has {table.listing()}; "
                f"name them with {table.argument('well=NAME,x=NAME,y=NAME,z=NAME')}"
            )
        points, tangents = collar_points(table, units), directions_of(table)
        for name, rows in table.rows_by_well().items():
            first = found.entries.get(well_key(name), (points[rows[0]],))[0]
            for row in rows.tolist():
                if not np.array_equal(points[row], first, equal_nan=True):
                    raise MpsError(f"{table.place(row)}: the well {quoted(name)} already has another collar")
            found.add(name, (first, straight(tangents, rows)))
    return found


def straight(tangents: Array | None, rows: Array) -> Survey | None:
    """The survey of a hole whose rows all give one direction."""
    if tangents is None or not (tangents[rows] == tangents[rows[0]]).all():
        return None
    return Survey(np.zeros(1), tangents[rows[:1]], None)


def directions_of(table: Table, firsts: Array | None = None) -> Array | None:
    """The unit vector down the hole in each row, if the table has angles. `firsts` are the rows nearest the collars."""
    role = next((role for role in ("dip", "inclination") if role in table.given), None)
    is_given, role = role is not None, role or ("inclination" if table.has("inclination") else "dip")
    if not table.has("azimuth", role):
        return None
    angles, name = table.of(role), table.name(table.all_of(role)[0])
    if (is_wrong := (np.abs(angles) > (90 if role == "dip" else 180)) | (np.abs(table.of("azimuth")) > 720)).any():
        raise MpsError(f"{table.place(int(np.argmax(is_wrong)))}: the {role} or the azimuth is no possible angle")
    first = np.abs(angles if firsts is None else angles[firsts])
    start = float(np.median(first[first == first])) if (first == first).any() else 45
    column = table.dataset.names[table.all_of(role)[0]]
    if role == "inclination" and (angles < 0).any():
        note(f"{table.path}: {name} has negative angles, and so is taken as a dip from the horizontal")
        role = "dip"
    elif not is_given and (start > 45 if role == "inclination" else start < 20):
        warn(
            f"{table.path}: {name} is taken from the {'horizontal' if role == 'dip' else 'vertical'}, so most wells "
            f"start far from vertical; {table.argument(f'dip={column}')} says from the horizontal, and "
            f"{table.argument(f'inclination={column}')} from the vertical"
        )
    if role == "dip":
        is_down_positive = np.count_nonzero(angles > 0) > np.count_nonzero(angles < 0)
        if (angles > 0).any():
            note(f"{table.path}: {'positive' if is_down_positive else 'negative'} dips are taken as downward")
        angles = 90 - angles if is_down_positive else 90 + angles
    return paths.directions(angles, np.where(angles == 0, 0, table.of("azimuth")))


def read_surveys(tables: Sequence[Table], units: Units) -> ByName[Survey]:
    found = ByName[Survey]()
    for table in tables:
        if not is_survey(table):
            raise MpsError(
                f"{table.path}: a survey needs a depth, with an azimuth and an inclination or dip, or with x, y and z, "
                f"but it has {table.listing()}; "
                f"name them with {table.argument('depth=NAME,azimuth=NAME,dip=NAME')}"
            )
        for name, survey in surveys_in(table, units.lengths(table, table.all_of("depth")[0]), units).items():
            if well_key(name) in found.entries:
                raise MpsError(f"{table.path}: the well {quoted(name)} already has a survey in another file")
            found.add(name, survey)
    return found


def surveys_in(table: Table, depths: Array, units: Units) -> dict[str, Survey]:
    found, has_inclinations = {}, table.has("inclination") and not (table.of("inclination") < 0).any()
    wells = {name: rows[np.argsort(depths[rows], kind="stable")] for name, rows in table.rows_by_well().items()}
    tangents = directions_of(table, np.array([rows[0] for rows in wells.values()]))
    points = collar_points(table, units) if table.has("x", "y", "z") else None
    if points is not None and tangents is not None and all((points[r] == points[r[0]]).all() for r in wells.values()):
        points = None  # each row repeats the collar
    stations = np.column_stack([depths, *(part for part in (tangents, points) if part is not None)])
    is_whole = np.isfinite(stations).all(axis=1)
    if not is_whole.all() and table.dataset.format != "las":
        warn(f"{table.place(int(np.argmin(is_whole)))}: a station that lacks a number is left out, as is any other")
    for name, rows in wells.items():
        if not len(rows := rows[is_whole[rows]]):
            continue
        repeats = np.flatnonzero(np.diff(depths[rows]) == 0)
        if len(differing := [i for i in repeats if not np.allclose(stations[rows[i]], stations[rows[i + 1]], 0, 1e-6)]):
            row = int(rows[differing[0] + 1])
            raise MpsError(f"{table.place(row)}: {quoted(name)} has two stations at {number_text(depths[row])}")
        rows = np.delete(rows, repeats)
        own = None if points is None else points[rows]
        if own is not None and own[-1, 2] > own[0, 2] and (own[:, 2] >= 0).all() and "z" not in table.given:
            note(f"{table.path}: z grows down the well, and so is taken as a depth below z = 0")
            own = own * [1, 1, -1]
        starts_vertical = has_inclinations and len(rows) > 1
        found[name] = Survey(depths[rows], None if tangents is None else tangents[rows], own, starts_vertical)
    return found


def path_of(name: str, collar: Array, survey: Survey | None, units: Units) -> paths.WellPath:
    if survey is None:
        return paths.vertical(collar)
    depths, tangents, points, starts_vertical = survey
    with errors_about(f"the well {quoted(name)}"):
        if points is not None:
            return paths.through(points, depths, tangents, units.across)
        assert tangents is not None
        if depths[0] < 0:
            raise MpsError("its survey has negative depths, but they must count down from the collar")
        if depths[0] > 0:
            depths, tangents = (
                np.append(0, depths),
                np.vstack([paths.DOWN if starts_vertical else tangents[0], tangents]),
            )
        return paths.minimum_curvature(collar, depths, tangents, units.across)
