"""Target proportions from files: by layer, or for each cell."""

import math
from collections.abc import Sequence

import numpy as np

from ...errors import MpsError, counted, errors_about
from ...grid import Array, Geometry
from ..dataset import ReadOptions, axis_of, plain_name
from ..no_data import warn_of_likely
from ..reader import read_dataset
from ..source import PathLike
from .conditioning import by_category, note_pairing, read_shares
from .points import Columns, site_of

_REMEDY = "columns named like p0 and p1 go by their names"


def read_layer_proportions(path: PathLike, layers: int, labels: Array, options: ReadOptions) -> Array:
    """A row for each layer from z = 0, or in the order of a column named z or layer; a column for each category."""
    table = read_dataset(path, options._replace(kind="data")).as_table()
    with errors_about(path):
        keys = [i for i, name in enumerate(table.names) if axis_of(name) == 2 or plain_name(name) == "layer"]
        columns = by_category(
            table, Columns([], [i for i in range(len(table.names)) if i not in keys]), labels, options
        ).values
        rows = table.arrays[0].size
        if (rows, len(columns)) != (layers, len(labels)):
            raise MpsError(
                f"has {counted(rows, 'row')} of {counted(len(columns), 'share')}, but the grid has "
                f"{counted(layers, 'layer')} and the image {len(labels)} categories"
            )
        note_pairing(table, columns, labels, path, _REMEDY)
        shares = np.column_stack([table.values(i).reshape(-1) for i in columns])
        warn_of_likely(path, shares, options)
        return shares[np.argsort(table.values(keys[0]).reshape(-1), kind="stable")] if keys else shares


def read_proportion_map(
    paths: Sequence[PathLike], shape: tuple[int, ...], geometry: Geometry, labels: Array, options: ReadOptions
) -> Array:
    """Shares on the last axis, from files laid out like soft data that cover the grid."""
    cells, shares = read_shares(paths, site_of(shape, geometry), labels, None, options, _REMEDY)
    if len(cells) != math.prod(shape):
        raise MpsError(f"{paths[0]}: a proportion map must cover all {math.prod(shape):,} cells, not {len(cells):,}")
    return shares.reshape(*shape, len(labels))
