"""A grid as a few lines of characters, for debug level 1."""

import numpy as np

from ...grid import Array, is_categorical, shape_3d, value_counts

_WIDTH, _HEIGHT = 100, 40
_CATEGORIES = ".#o+x*%@=~ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnpqrstuvwyz0123"
_SHADES = ".:-=+*#%@"


def preview(values: Array, is_map: bool = False) -> str:
    """The middle layer, thinned to fit. A character is twice as high as it is wide. A map has north up."""
    volume = values.reshape(shape_3d(values.shape))
    layer = volume[len(volume) // 2, :: -1 if is_map else 1]
    step = max(-(-layer.shape[1] // _WIDTH), -(-layer.shape[0] // (2 * _HEIGHT)))
    cells = layer[:: 2 * step, ::step]
    labels, counts = value_counts(cells)
    if is_categorical(labels, counts):
        symbols, ranks = _CATEGORIES, labels.searchsorted(cells)
    else:
        symbols, ranks = _SHADES, labels.searchsorted(cells) * len(_SHADES) // len(labels)
    table = symbols + " "
    return "\n".join("".join(table[i] for i in row) for row in np.where(cells == cells, ranks, -1).tolist())
