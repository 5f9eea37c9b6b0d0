"""The heads and the flux in each cell."""

from typing import NamedTuple

import numpy as np

from ...grid import Array


class Fields(NamedTuple):
    """The flow along one axis, as (z, y, x) arrays."""

    axis: str
    heads: Array  # from 1 to 0, and NaN in cells that carry no flow
    flux: Array  # the size of the Darcy flux, over the mean flux along the axis


def flux_of(field: Array, heads: Array, spacing: Array, axis: int) -> Array:
    """Each component is the mean of the fluxes through the cell's two faces."""
    squares, live = np.zeros(heads.shape, np.float32), heads == heads
    resistivity = np.divide(float(field.max()), field, out=np.full(heads.shape, np.inf), where=live, dtype=float)
    for along in sorted(range(3), key=lambda each: each != axis):
        head, resistance = np.moveaxis(heads, along, 0), np.moveaxis(resistivity, along, 0)
        faces = np.zeros((len(head) + 1, *head.shape[1:]))
        faces[1:-1] = (head[:-1] - head[1:]) / (resistance[:-1] + resistance[1:])
        if along == axis:
            faces[0], faces[-1] = (1 - head[0]) / resistance[0], head[-1] / resistance[-1]
            mean = np.nansum(faces) / faces.size / spacing[axis]
        np.nan_to_num(faces, copy=False)
        np.moveaxis(squares, along, 0)[...] += ((faces[:-1] + faces[1:]) / (2 * spacing[along] * mean)) ** 2
    return np.sqrt(squares)
