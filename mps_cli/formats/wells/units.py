"""Brings lengths in feet and in metres to the unit of the grid."""

from collections.abc import Sequence

from ...errors import note, warn
from ...grid import Array
from .headers import METRES, unit_of
from .tables import Table, listed

_WORDS = {"m": "metres", "ft": "feet", "cm": "centimetres"}


class Units:
    """x and y are never converted. The unit of z is the one given, or theirs, or that of the elevations."""

    def __init__(self, tables: Sequence[Table], z_unit: str | None) -> None:
        across, elevations, depths = (_stated(tables, roles) for roles in (["x"], ["z"], ["top", "bottom", "depth"]))
        self._is_given = z_unit is not None
        if z_unit is None:
            stated = across - {None} or elevations or depths - {None}
            z_unit = "ft" if stated == {"ft"} else "m"
        self.unit = z_unit
        self.across = METRES[z_unit] / METRES[next(iter(across)) or z_unit] if len(across) == 1 else 1.0
        self._found: dict[str | None, dict[str, None]] = {}

    def factor(self, unit: str | None, what: str) -> float:
        self._found.setdefault(unit, {})[what] = None
        return METRES[unit or self.unit] / METRES[self.unit]

    def lengths(self, table: Table, column: int, like: int | None = None) -> Array:
        """A column in the grid's unit. One that states no unit has that of the column `like`."""
        unit = table.unit(column) or (None if like is None else table.unit(like))
        return table.numbers(column) * self.factor(unit, table.dataset.names[column])

    def report(self) -> None:
        converted = [unit for unit in self._found if unit not in (None, self.unit)]
        for unit in filter(None, converted):
            text = f"converting {listed(list(self._found[unit]))} from {_WORDS[unit]} to {_WORDS[self.unit]}"
            if self._is_given or None not in self._found:
                note(text + ("" if self._is_given else "; `z_unit` gives the grid another unit"))
            else:
                warn(
                    f"{text}, and taking {listed(list(self._found[None]))} as {_WORDS[self.unit]}; "
                    "`z_unit='m'` or `z_unit='ft'` says which the grid and such columns have"
                )
        if self.unit == "ft" and not (converted or self._is_given):
            note("the wells are in feet, and so the grid is taken to be; `z_unit='m'` converts depths and elevations")


def fact_unit(text: str) -> str | None:
    """The unit in an item of a header, such as "23.5 (m)"."""
    return unit_of(text.partition(" ")[2])


def _stated(tables: Sequence[Table], roles: Sequence[str]) -> set[str | None]:
    units = {table.unit(column) for table in tables for role in roles if (column := table.column(role)) is not None}
    facts = [table.dataset.well[role] for table in tables for role in roles if role in table.dataset.well]
    return units or set(map(fact_unit, facts))
