"""Where each row of a table lies down its well: between which depths or elevations."""

from typing import NamedTuple

import numpy as np

from ...errors import MpsError, counted, note, warn
from ...grid import Array
from .headers import heading
from .layouts import has_intervals
from .tables import Table
from .units import Units

MEANINGS = {
    "depth": "depths along the well from its collar",
    "tvd": "vertical depths below the collar",
    "subsea": "depths below z = 0",
    "elevation": "elevations",
}


class Depths(NamedTuple):
    """All grow downward: elevations have had their sign turned."""

    layout: str  # "intervals", "log", or "tops" or "bottoms" where each interval has only one end
    measure: str  # a key of MEANINGS
    top: Array
    bottom: Array  # the same as `top`, but for intervals
    columns: list[str]

    @property
    def needs_collar_z(self) -> bool:
        return self.measure in ("depth", "tvd")


def depths_in(table: Table, z: str | None, units: Units, prefers_depths: bool) -> Depths:
    """`z` is "depth" or "elevation" if the user has said which."""

    def measure_of(column: int | None) -> str | None:
        return None if column is None else heading(table.dataset.names[column]).measure

    def pick(role: str) -> int | None:
        """A table may give both depths and elevations."""
        wanted = z or ("depth" if prefers_depths else "elevation")
        return min(table.all_of(role), key=lambda i: (measure_of(i) or "depth") != wanted, default=None)

    top, bottom = pick("top"), pick("bottom")
    if has_intervals(table) and "depth" not in table.given:
        layout, columns = "intervals", [i for i in (top, bottom) if i is not None]
    elif table.has("depth") and not {"top", "bottom"} & set(table.given):
        layout, columns = "log", table.all_of("depth")[:1]
    elif top is not None or bottom is not None:
        layout, columns = ("tops", [top]) if top is not None else ("bottoms", table.all_of("bottom")[:1])
    elif table.has("z") and table.dataset.format != "las":
        layout, columns = "log", table.all_of("z")[:1]
    else:
        raise MpsError(
            f"{table.path}: no column is a depth ({table.listing()}); name it with {table.argument('depth=NAME')}"
        )
    first, last = (units.lengths(table, columns[i], like=columns[-1 - i]) for i in (0, -1))
    stated = set(filter(None, map(measure_of, columns)))
    if len(stated) > 1:
        raise MpsError(
            f"{table.path}: {table.name(columns[0])} and {table.name(columns[-1])} are not measured alike; name the "
            f"two ends of the intervals with {table.argument('top=NAME,bottom=NAME')}"
        )
    measure = next(iter(stated), None)
    if z is not None and (z == "elevation" or measure in (None, "elevation")):
        measure = z
    names = [table.dataset.names[i] for i in columns]
    is_falling = bool(np.nansum(np.sign(last - first)) < 0)
    is_negative = not (first > 0).any() and not (last > 0).any() and bool((last < 0).any())
    if measure is None:
        measure = _measure_by_values(table, names, first, is_falling, is_negative)
    if measure == "elevation":
        first, last = -first, -last
    elif is_negative and (is_falling or len(columns) == 1):
        note(f"{table.path}: the depths are negative, and are taken as growing downward without their sign")
        first, last = -first, -last
    if layout == "intervals" and len(columns) == 1:
        thickness = units.lengths(table, table.all_of("thickness")[0], like=columns[0])
        first, last = (first, first + thickness) if top is not None else (last - thickness, last)
    return _checked(table, Depths(layout, measure, first, last, names))


def _measure_by_values(table: Table, names: list[str], top: Array, is_falling: bool, is_negative: bool) -> str:
    what = " and ".join(map(repr, names))
    if is_negative and (top == 0).any() and (is_falling or len(names) == 1):
        raise MpsError(
            f"{table.path}: {what} go down from 0, and so may be elevations or negative depths; "
            "give `z='elevation'` or `z='depth'`"
        )
    if len(names) == 1:  # the order of the rows must tell
        steps = np.concatenate([np.diff(top[rows]) for rows in table.rows_by_well().values()])
        is_falling = bool(np.nansum(np.sign(steps)) < 0)
    measure, other = ("elevation", "depth") if is_falling else ("depth", "elevation")
    note(f"{table.path}: taking {what} as {MEANINGS[measure]}; if they are {other}s, give `z='{other}'`")
    return measure


def _checked(table: Table, depths: Depths) -> Depths:
    is_turned = depths.bottom < depths.top
    if is_turned.any() and not (depths.bottom > depths.top).any() and depths.measure == "elevation":
        return depths._replace(top=depths.bottom, bottom=depths.top)  # from the lower elevation to the higher
    if is_turned.any():
        raise MpsError(
            f"{table.place(int(np.argmax(is_turned)))}: the interval ends above its top, with "
            f"{' and '.join(map(repr, depths.columns))} as {MEANINGS[depths.measure]}; correct it, or give `z`"
        )
    if (is_open := np.isnan(depths.top + depths.bottom)).any():
        count = counted(int(is_open.sum()), "row")
        warn(f"{table.place(int(np.argmax(is_open)))}: a depth is missing; leaving out {count} without one")
    if depths.layout == "intervals" and (is_flat := depths.top == depths.bottom).any():
        count = counted(int(is_flat.sum()), "interval")
        note(f"{table.place(int(np.argmax(is_flat)))}: the top is also the bottom; leaving out {count} of no length")
    return depths
