"""Tells from a table's columns whether it holds intervals, a log, collars, a survey or plain points.

Two of top, bottom and thickness make intervals. A well's name with only tops or only bottoms makes layers, and with
depths a log. So do x, y and depth with one z for each well. A z that changes down the well makes points, even beside a
top and a bottom, unless collars are given.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import note
from ...grid import Array
from .collars import is_survey
from .tables import HardFiles, Table, groups, read_tables
from .values import candidates, named_facies


class Sorted(NamedTuple):
    points: list[Table]  # or grids
    wells: list[Table]
    collars: list[Table]
    surveys: list[Table]


def sorted_tables(files: HardFiles, tables: Sequence[Table] | None = None) -> Sorted:
    """The files by what they hold. Collars and surveys may be among the hard data, as in a folder of exports."""
    hard, collars, surveys = read_tables(files, tables)
    found = Sorted([], [], collars, surveys)
    if files.in_order:
        found.points.extend(hard)
        hard = []
    is_joined = bool(collars or surveys) or len(hard) > 1
    needs_collars = not collars and any(_is_down_hole(table, is_joined) and not table.has("x", "y") for table in hard)
    for table in hard:
        is_bare = len(hard) > 1 and not named_facies(table) and table.dataset.format != "las"
        is_bare &= "value" not in table.given
        if is_bare and is_survey(table) and _is_only_survey(table):
            if not table.dataset.well:  # a Petrel trace says so itself
                note(f"{table.path} is taken as a survey")
            found.surveys.append(table)
        elif is_bare and needs_collars and table.has("x", "y") and _has_a_row_for_each_well(table):
            note(f"{table.path} is taken as the wells' collars")
            found.collars.append(table)
        elif _holds_wells(table, files, is_joined, bool(collars or surveys)):
            found.wells.append(table)
        else:
            found.points.append(table)
    return found


def _is_only_survey(table: Table) -> bool:
    if table.has("top") or table.has("bottom"):
        return False
    if table.well_column is not None and table.has("x", "y") and _has_a_row_for_each_well(table):
        return False
    return table.has("azimuth") or not candidates(table)


def _has_a_row_for_each_well(table: Table) -> bool:
    return (column := table.well_column) is not None and len(set(names := table.words(column))) == len(names)


def has_intervals(table: Table) -> bool:
    return sum(map(table.has, ("top", "bottom", "thickness"))) >= 2


def _is_down_hole(table: Table, is_joined: bool) -> bool:
    if table.dataset.format == "las" or has_intervals(table):
        return True
    is_named = table.has("well") or (is_joined and (table.has("label") or len(table.dataset.names) < 3))
    return is_named and any(map(table.has, ("top", "bottom", "depth", "z")))


def _holds_wells(table: Table, files: HardFiles, is_joined: bool, has_collars: bool) -> bool:
    if table.dataset.format == "las" or {"top", "bottom", "depth"} & set(table.given):
        return True
    if not table.has("x", "y"):
        return _is_down_hole(table, is_joined) or (has_collars and table.has("depth"))
    if not (candidates(table) or "value" in table.given):
        return False
    if has_intervals(table):
        if table.has("z") and not has_collars and not _z_is_the_collar(table):
            note(
                f"{table.path}: each row is taken as one point at its x, y and z; for intervals, give `collars`, or "
                f"{table.argument('top=NAME,bottom=NAME')} if they are elevations"
            )
            return False
        return True
    if not table.has("depth"):
        return False
    if has_collars or (files.z == "depth" and table.has("z")):
        return True
    holes = _holes_in(table)
    return table.has("z") and _is_constant(table, "z", holes) and not _is_constant(table, "depth", holes)


def _holes_in(table: Table) -> list[Array]:
    """The rows of each well of a table with coordinates, by their names or else by their x and y."""
    if (column := table.column("well")) is not None:
        return groups(table.words(column))
    return groups(zip(*(table.dataset.arrays[table.all_of(axis)[0]].tolist() for axis in "xy"), strict=True))


def _is_constant(table: Table, role: str, holes: list[Array]) -> bool:
    values = table.dataset.arrays[table.all_of(role)[0]]
    return all(len(np.unique(known[known == known])) < 2 for known in (values[rows] for rows in holes))


def z_changes_down_hole(table: Table) -> bool:
    return table.has("x", "y", "z") and not _is_constant(table, "z", _holes_in(table))


def _z_is_the_collar(table: Table) -> bool:
    """Otherwise it is each interval's own, as in a table that has been desurveyed."""
    holes = _holes_in(table)
    if not _is_constant(table, "z", holes):
        return False
    is_lone = all(len(rows) == 1 for rows in holes) and not table.has("well")
    return not is_lone or not table.has("top") or bool(np.mean(table.dataset.arrays[table.all_of("top")[0]] == 0) > 0.5)
