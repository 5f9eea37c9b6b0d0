"""The well that each hard datum belongs to, where the table says so."""

import re
from collections.abc import Sequence

import numpy as np

from ...errors import MpsError, errors_about, note, quoted
from ...grid import Array, CellData, Geometry, number_text
from .. import no_data
from ..dataset import ReadOptions, plain_name
from ..source import PathLike
from . import points
from .placing import NO_DATA, load

_WELL = r"(well|borehole|bore|boring|drillhole|hole|bh|dh)(name|id|no|nr|number)?|uwi"


def read_well_names(
    path: PathLike,
    hard: CellData,
    shape: Sequence[int],
    geometry: Geometry,
    *,
    column: str | None,
    columns: Sequence[str] | None,
    options: ReadOptions,
    continuous: bool,
) -> Array | None:
    """A name for each cell of `hard`, which was read from this file: that of the row whose value holds there.

    None if the file has no well column. `columns`, `options` and `continuous` are as they were for `read_hard`.
    """
    site, argument = points.site_of(shape, geometry), options.argument("columns")
    table = load(path, site, options._replace(variable=columns[0]) if columns and len(columns) == 1 else options, [1])
    with errors_about(path):
        if table.kind == "grid":
            if column:
                raise MpsError("is a grid, and only a table of points can have a `well_column`")
            return None
        used = points.scalar_columns(table, columns, "continuous" if continuous else "categorical", path, argument)
        named = [i for i, name in enumerate(table.names) if re.fullmatch(_WELL, plain_name(name))]
        found = [table.find(column)] if column else [i for i in named if i not in (*used.axes, *used.values)]
        if not found:
            return None
        if not column:
            note(
                f"{path}: the column {quoted(table.names[found[0]])} tells the wells apart; `well_column` picks another"
            )
        values = table.values(used.values[0]).astype(np.float64)[:, None]
        values = values if NO_DATA in hard.values else no_data.without([NO_DATA], values)
        cells, rows = points.locate(table, used.axes, values, site, path, argument)
    names = table.texts.get(found[0]) or [number_text(x) if x == x else "" for x in table.arrays[found[0]].tolist()]
    return np.array(names)[rows[cells.searchsorted(hard.cells)]]
