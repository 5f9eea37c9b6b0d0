"""Zones: regions of the grid that each follow their own training image, rotated and scaled."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import memory
from .errors import MpsError
from .grid import Array, Shape, as_grid, categories_of, encode, shape_3d, size_text, value_counts

MAX_ZONES = 255


class Zone(NamedTuple):
    """The training image of one region of the grid, rotated and scaled. Models take these as `zones`.

    Args:
        image: Of shape (nz, ny, nx) or (ny, nx); by default the model's own. For `Patchsim` it may be a dict of
            variables.
        rotation: Turns the image about z, in degrees from x toward y, after `scaling` has stretched it.
        scaling: One factor from 0.01 to 100, or one for each axis in array order.

    Example:
        >>> import numpy as np
        >>> from mps_cli import Snesim, Zone, generate
        >>> regions = np.zeros((30, 40))
        >>> regions[:, 20:] = 1  # in the eastern half, the channels are turned
        >>> model = Snesim(generate("channels", (60, 60)), (30, 40), regions=regions, zones=[Zone(), Zone(rotation=90)])
        >>> model.sample(seed=1).shape
        (30, 40)
    """

    image: Any = None
    rotation: float = 0.0
    scaling: float | Sequence[float] = 1.0


def zone_image(zone: Zone) -> Array:
    """A zone's own image, rotated and scaled, as codes with NaN for missing."""
    assert zone.image is not None
    image = as_grid(zone.image, "a zone's image")
    codes = transformed(encode(image, categories_of(image)).reshape(shape_3d(image.shape)), zone)
    return np.where(codes, codes, np.float32(np.nan))


def _mapping(source: Sequence[int], zone: Zone) -> tuple[Array, Array, Array] | None:
    """The matrix and offset that lead back to an image of shape `source`, and the new shape. None for no change."""
    given = np.atleast_1d(np.asarray(zone.scaling, float))
    if (
        given.ndim > 1
        or len(given) > 3
        or not ((given >= 0.01) & (given <= 100)).all()
        or not math.isfinite(zone.rotation)
    ):
        raise MpsError("a zone needs a finite rotation, and one to three scaling factors from 0.01 to 100")
    scaling = np.where(np.array(source) > 1, given if len(given) == 1 else np.r_[np.ones(3 - len(given)), given], 1)
    if zone.rotation % 360 == 0 and (scaling == 1).all():
        return None

    # Rounding makes right angles exact, and all angles the same on every CPU.
    cos, sin = (round(function(math.radians(zone.rotation)), 12) for function in (math.cos, math.sin))
    turn = np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]])
    shape = np.maximum(np.round((np.abs(turn) * (scaling * source)).sum(axis=1)), 1).astype(int)
    memory.require(
        12 * math.prod(shape.tolist()), f"the image of a zone, of {size_text(shape)} cells,", "scale it less"
    )
    back = turn.T / scaling[:, None]
    offset = (np.array(source) - 1) / 2 - (back * (shape - 1) / 2).sum(axis=1)
    return back, offset, shape


def transformed(codes: NDArray[np.uint8], zone: Zone) -> NDArray[np.uint8]:
    """The image as the zone sees it. Corners that it does not cover are missing.

    Each cell takes the code with the largest share among its neighbours in the original, which keeps edges smooth.
    """
    if (mapping := _mapping(codes.shape, zone)) is None:
        return codes
    from scipy import ndimage

    back, offset, shape = mapping
    result, best = np.zeros(shape, np.uint8), np.zeros(shape, np.float32)
    for code in np.union1d(value_counts(codes)[0], [0]):
        share = ndimage.affine_transform(
            (codes == code).astype(np.float32),
            back,
            offset,
            tuple(shape),
            order=1,
            mode="grid-constant",
            cval=float(code == 0),
        )
        result[share >= best] = code
        np.maximum(best, share, out=best)
    if not result.any():
        raise MpsError("a zone's scaling leaves nothing of its training image")
    return result


def nearest_cells(source: Shape, zone: Zone) -> Array | None:
    """For each cell of the image as the zone sees it, the nearest of the flattened original, or -1.

    None if the zone changes nothing. Unlike `transformed`, it keeps several variables' values together.
    """
    if (mapping := _mapping(source, zone)) is None:
        return None
    back, offset, shape = mapping
    z, y, x = np.ix_(*map(np.arange, shape))
    cells, is_inside = np.zeros(shape, np.int64), np.ones(shape, bool)
    for row, start, size in zip(back, offset, source, strict=True):
        along = np.floor(row[0] * z + row[1] * y + row[2] * x + start + 0.5).astype(np.int64)
        cells, is_inside = cells * size + along, is_inside & (along >= 0) & (along < size)
    return np.where(is_inside, cells, -1)
