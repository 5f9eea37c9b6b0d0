"""Moves histograms to other shares of the phases, as little as can be.

Sections differ from each other in their shares, and from those that are asked for. Only operations that round alike on
every platform are used, and sums in one order.
"""

from functools import reduce

import numpy as np

from ...grid import Array
from .patterns import Patterns
from .sections import CELLS_IN_CODE, TRANSPOSED, told

_ROUNDS = 60
_NEAR = 0.001  # a histogram's share of its phase, beside the one wanted; the annealer holds the share itself
_FILLING = CELLS_IN_CODE / 9


def reconciled(patterns: Patterns, shares: Array) -> Patterns:
    wanted = shares[told(len(shares)), None, None]
    windows, contacts = _moved(patterns.windows, wanted), _scaled(patterns.contacts, shares)
    return patterns._replace(windows=windows, contacts=contacts, shares=shares)


def _total(values: Array, axis: int = -1) -> Array:
    if values.shape[axis] > 16:
        return np.asarray(values.cumsum(axis).swapaxes(axis, 0)[-1:].swapaxes(axis, 0))
    return np.expand_dims(reduce(np.add, np.moveaxis(values, axis, 0)), axis)


def _moved(windows: Array, wanted: Array) -> Array:
    """Tilting alone would favour cracks: their windows are nearly full, and unlike a wall they need no emptier ones."""
    moved, wanted = windows.copy(), np.broadcast_to(wanted, windows.shape[:-1])
    far = windows.any(axis=-1) & (abs(_total(windows * _FILLING)[..., 0] - wanted) > _NEAR)
    # Planes and levels share many of their histograms, and each is moved once.
    rows, firsts = np.column_stack([windows[far], wanted[far]]), dict[bytes, int]()
    distinct, copies = np.unique([firsts.setdefault(row.tobytes(), n) for n, row in enumerate(rows)], False, True)
    if len(rows):
        part, shares = rows[distinct, :-1], rows[distinct, -1:]
        for _ in range(_ROUNDS):
            part = _balanced(_balanced(part)[:, TRANSPOSED])[:, TRANSPOSED]
            part = _tilted(part / _total(part), shares)
        moved[far] = part[copies]
    return moved


def _tilted(windows: Array, wanted: Array) -> Array:
    """Each cell of the phase in a window multiplies its share by one factor, which is a step of Newton's method."""
    share = _total(windows * _FILLING)
    variance = _total(windows * (_FILLING - share) ** 2).clip(min=1e-12)
    factor = (1 + (wanted - share) / (9 * variance)).clip(0.8, 1.25)
    tilted = windows * factor.repeat(10, axis=1).cumprod(axis=1)[:, CELLS_IN_CODE]
    return np.asarray(tilted / _total(tilted))


def _balanced(windows: Array) -> Array:
    """A step toward what holds in any image: two rows are as often a window's first two as its last two."""
    rows = windows.reshape(-1, 8, 8, 8)
    first, last = _total(rows, 1).reshape(-1, 64), _total(rows, 3).reshape(-1, 64)
    factor = np.sqrt(np.sqrt((last + 1e-9) / (first + 1e-9)))
    return np.asarray(rows * factor.reshape(-1, 1, 8, 8) / factor.reshape(-1, 8, 8, 1)).reshape(windows.shape)


def _scaled(contacts: Array, shares: Array) -> Array:
    """Rows and columns are scaled in turn until both add up to the shares."""
    for _ in range(_ROUNDS):
        contacts = contacts / _total(contacts).clip(min=1e-300) * shares[:, None]
        contacts = contacts / _total(contacts, -2).clip(min=1e-300) * shares
    return contacts
