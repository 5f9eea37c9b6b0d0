"""Keeps patches from joining up into one large copy of the image."""

from collections.abc import Sequence

import numpy as np

from ..grid import Array
from .image_level import IDLE
from .lattice import Lattice

_NOWHERE = -(1 << 30)


def continuations(places: Array, zones: Array, nodes: Lattice, lengths: Sequence[float]) -> Array:
    """For each patch, the places that would continue the copies of two patches that lie `lengths` cells away.

    Those are diagonally before it, on either side. So a copy may still be long, as a channel needs, but not also wide.
    """
    steps, (depth, height, width) = np.multiply(nodes.scale.stride, nodes.scale.spacing), nodes.counts
    apart = np.maximum(np.round(np.divide(lengths, steps)), 1).astype(int) * (np.array(nodes.scale.patch) > 1)
    own = np.where(zones[:, None] == IDLE, _NOWHERE, places).reshape(depth, height, width, 3)
    found = np.full((depth, height, width, 2, 3), _NOWHERE, np.int32)
    for side, sign in enumerate((1, -1)):
        shift = apart * ([1, 1, sign] if apart[2] else [1, sign, 1])
        here, there = (
            tuple(slice(max(by, 0), max(count + min(by, 0), 0)) for by, count in zip(each, nodes.counts, strict=True))
            for each in (shift, -shift)
        )
        found[..., side, :][here] = own[there] + shift * steps
    return found.reshape(-1, 2, 3)
