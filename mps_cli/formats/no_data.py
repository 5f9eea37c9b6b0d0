"""No-data values: those that a file declares or that can mean nothing else, and those that only look like it."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from ..errors import warn
from ..grid import Array, numbers_text
from .dataset import Dataset, ReadOptions

MPSLIB = -997799
_CERTAIN = (MPSLIB, -9966699, -9999999)  # MPSlib's, SGeMS's and DeeSse's
# Programs print these to as few as two digits, so each is a range.
_CERTAIN_RANGES = (
    (-1.00001e21, -0.99999e21),  # GSLIB
    (1.7014e38, 1.70142e38),  # Surfer
    (9.969e36, 9.97e36),  # NetCDF
    (-3.403e38, -3.3999e38),  # the lowest float32
    (-1.7976931348623157e308, -1.797e308),  # the lowest float64
)
_LIKELY = (-99, -99.99, -999, -999.25, -999.9, -999.99, -9999, -9999.25, -32767, -32768, -99999, -999999, -1e7)
_LIKELY_LARGE = (-2147483647, -2147483648, -1e30, 1e30)
_DECLARATION = re.compile(
    rb"(?i)\b(?:no_?data|(?:no[ -]data|missing|null|undefined)(?=[a-z_ ]{0,7}[ \t.:=]*-))(?:[ _]?values?)?"
    rb"[ \t.:=]+(-?\d+(?:\.\d*)?(?:e[-+]?\d+)?)(?![\w%]|,\d)"
)


def declared_in(header: bytes) -> tuple[float, ...]:
    """The values that a title or comment declares, as in "NODATA_value 255" or "missing = -99"."""
    return tuple(map(float, _DECLARATION.findall(header[:4096])))


def given(options: ReadOptions) -> list[float]:
    return [] if options.missing is None else np.ravel(options.missing).tolist()


def with_gaps(values: Array, declared: Sequence[float]) -> Array:
    """The values with NaN in place of the declared no-data values and the unmistakable ones."""
    values = without(declared, values)
    if values.size == 0 or values.dtype.kind in "bu":
        return values
    lowest, highest = _extremes(values)
    values = without([code for code in _CERTAIN if lowest <= code], values)
    for low, high in _CERTAIN_RANGES:
        if lowest <= high and highest >= low:
            wide = values.astype(np.float64, copy=False)
            values = blanked(values, (wide >= low) & (wide <= high))
    return values


def without(codes: Sequence[float], values: Array) -> Array:
    """The values with NaN in place of the codes."""
    return blanked(values, np.isin(values, _rounded(codes, values))) if len(codes) else values


def blanked(values: Array, gaps: Array) -> Array:
    """The values with NaN in the gaps, in a type that holds them exactly."""
    if not gaps.any():
        return values
    values = values.astype(np.promote_types(values.dtype, np.float32))
    values[gaps] = np.nan
    return values


def free_code(values: Array, usual: int) -> int:
    """A no-data value to write that is not among the values."""
    codes = itertools.chain([usual, -9999], itertools.count(-99999, -1))
    return next(code for code in codes if not (values == np.float64(code)).any())


def warn_of_likely(path: object, values: Array, options: ReadOptions) -> None:
    """Point out the usual no-data codes that are being taken as values."""
    _warn(path, _likely_codes(values), options)


def warn_of_likely_in(path: object, dataset: Dataset, options: ReadOptions) -> None:
    """The same for all variables of a file, but for the coordinates of points."""
    arrays = [array for i, array in enumerate(dataset.arrays) if not dataset.is_coordinate(i)]
    _warn(path, list(dict.fromkeys(code for array in arrays for code in _likely_codes(array))), options)


def _warn(path: object, codes: list[float], options: ReadOptions) -> None:
    if codes:
        is_one = len(codes) == 1
        warn(
            f"{path}: {numbers_text(codes, ' and ')} {'is taken as a value' if is_one else 'are taken as values'}; "
            f"if {'it means' if is_one else 'they mean'} no data, give "
            f"`missing={numbers_text([*given(options), *codes], ',')}`"
        )


def _likely_codes(values: Array) -> list[float]:
    """A code stands out: it occurs more often than all ordinary values within a tenth of it together."""
    if values.size == 0 or values.dtype.kind in "bu":
        return []
    lowest, highest = _extremes(values)
    counts = {}
    for code in (*_LIKELY, *_LIKELY_LARGE):
        if lowest - 1e-3 * abs(code) <= code <= highest + 1e-3 * abs(code):
            for rounded in _rounded([code], values):
                # Single precision may have been widened since, by a program that wrote it as text.
                spellings = {float(rounded), float(np.float32(code)) if code % 1 or abs(code) > 1e10 else rounded}
                for spelling in spellings:
                    if count := np.count_nonzero(values == spelling):
                        counts[float(spelling)] = code if spelling == rounded else spelling, count
    found = []
    for value, (code, count) in counts.items():
        low, high = sorted((0.9 * value, 1.1 * value))
        near = values[(values >= np.float64(low)) & (values <= np.float64(high))]
        if count > np.count_nonzero(~np.isin(near, list(counts))):
            found.append(code)
    return found


def _extremes(values: Array) -> tuple[float, float]:
    return np.fmin.reduce(values, axis=None).item(), np.fmax.reduce(values, axis=None).item()


def _rounded(codes: Sequence[float], values: Array) -> Array:
    """Each code as the array's own type rounds it, but no whole-number type may wrap it."""
    with np.errstate(over="ignore"):
        rounded = np.array(codes).astype(values.dtype if values.dtype.kind == "f" else np.float64)
    return np.asarray(rounded[np.isfinite(rounded) | np.isinf(np.array(codes, float))])
