"""SEG-Y, through segyio. A line is (time, trace), and a survey is (time, inline, crossline)."""

import math
import os
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ... import memory
from ...errors import MpsError, quoted, warn
from ...grid import Array, size_text
from ..dataset import Dataset, ReadOptions
from ..source import PathLike, find_encoding
from .arrays import grid_dataset

_TEXT, _HEADERS, _TRACE_HEADER = 3200, 3600, 240
_SAMPLE_BYTES = {1: 4, 2: 4, 3: 2, 4: 4, 5: 4, 6: 8, 7: 3, 8: 1, 9: 8, 10: 4, 11: 2, 12: 8, 15: 3, 16: 1}
_IBM = 1
_UNREADABLE = (4, 7, 15)  # segyio would take them for IBM floats
_DEAD = 2  # a trace identification code
_SPARSEST = 0.05  # of its rectangle, a survey has traces in at least this share


class TraceLayout(NamedTuple):
    endian: str
    code: int  # of the samples' format
    samples: int
    is_whole: bool  # the file ends with the end of a trace


def find_layout(data: bytes) -> TraceLayout | None:
    """SEG-Y has no signature. Its binary header must make sense, and fit the file's size or follow a card image."""
    if len(data) < _HEADERS or find_encoding(data):
        return None
    for endian, mark in (("big", ">"), ("little", "<")):
        samples, _, code = struct.unpack_from(f"{mark}3H", data, 3220)
        if code in _SAMPLE_BYTES:
            body = len(data) - _HEADERS - _TEXT * max(struct.unpack_from(f"{mark}h", data, 3504)[0], 0)
            is_whole = samples > 0 and body > 0 and body % (_TRACE_HEADER + samples * _SAMPLE_BYTES[code]) == 0
            if is_whole or data[0:240:80] in (b"CCC", "CCC".encode("cp037")):
                return TraceLayout(endian, code, samples, is_whole)
    return None


@contextmanager
def _as_file(data: bytes, path: PathLike) -> Iterator[str]:
    """segyio reads only plain files with UTF-8 names. What came from gzip or a pipe goes through a temporary one."""
    if os.path.isfile(path) and os.path.getsize(path) == len(data) and os.fspath(path).isprintable():
        yield os.fspath(path)
        return
    import tempfile

    with tempfile.TemporaryDirectory() as folder:
        with open(name := os.path.join(folder, "traces.sgy"), "wb") as file:
            file.write(data)
        yield name


def read(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    layout = find_layout(data)
    assert layout is not None
    try:
        import segyio
    except ImportError:
        raise MpsError("is SEG-Y, which needs the extra `segy`; install it with `pip install segyio`") from None
    if layout.code in _UNREADABLE:
        raise MpsError(f"holds SEG-Y samples of format {layout.code}, which cannot be read; export IBM or IEEE floats")
    if not layout.is_whole:
        raise MpsError(
            f"is SEG-Y, but does not hold a whole number of traces of {layout.samples:,} samples: it is truncated, "
            "its header is wrong, or its traces differ in length; export it again with one length"
        )
    memory.require(4 * len(data), "reading it")
    try:
        with warnings.catch_warnings(), _as_file(data, path) as name:
            warnings.simplefilter("ignore")
            with segyio.open(name, ignore_geometry=True, endian=layout.endian) as file:
                traces, field = file.trace.raw[:], segyio.TraceField
                inlines, crosslines, kinds, delays = (
                    file.attributes(key)[:].astype(np.int64)
                    for key in (
                        field.INLINE_3D,
                        field.CROSSLINE_3D,
                        field.TraceIdentificationCode,
                        field.DelayRecordingTime,
                    )
                )
    except (OSError, RuntimeError, ValueError, IndexError) as error:
        raise MpsError(f"is a damaged or unsupported SEG-Y file ({quoted(str(error))})") from None
    if layout.code == _IBM:
        _mend_unnormalized(traces, data, layout.endian)
    if (is_dead := kinds == _DEAD).any():
        traces = traces.astype(np.promote_types(traces.dtype, np.float32), copy=False)
        traces[is_dead] = np.nan
    if len(np.unique(delays[~is_dead])) > 1:
        warn(f"{path}: its traces start at different times, and are not shifted; row 0 is each one's first sample")
    if options.size is None:
        return grid_dataset("segy", ["amplitude"], [_arranged(traces, inlines, crosslines, path, options)])
    *lateral, samples = options.size[:2] if tuple(options.size[2:]) in ((), (1,)) else options.size
    if (math.prod(lateral), samples) != traces.shape:
        raise MpsError(
            f"has {len(traces):,} traces of {traces.shape[1]:,} samples, which do not make "
            f"{size_text(options.size[::-1])} cells; "
            f"{options.argument('size')} is traces x samples, or crosslines x inlines x samples"
        )
    return grid_dataset("segy", ["amplitude"], [traces.T.reshape(samples, *lateral[::-1])])


def _mend_unnormalized(traces: Array, data: bytes, endian: str) -> None:
    """segyio misreads an IBM float whose fraction starts with a zero digit, as some recording systems write them."""
    count, width = len(traces), _TRACE_HEADER // 4 + traces.shape[1]
    words = np.frombuffer(data, ">u4" if endian == "big" else "<u4", offset=len(data) - 4 * count * width)
    words = words.reshape(count, width)[:, _TRACE_HEADER // 4 :]
    chosen = (words & 0xF00000 == 0) & (words != 0)
    odd = words[chosen].astype(np.int64)
    with np.errstate(over="ignore"):
        traces[chosen] = np.ldexp((1.0 - 2 * (odd >> 31)) * (odd & 0xFFFFFF), 4 * (odd >> 24 & 127) - 280)


def _positions(numbers: Array) -> Array:
    """Line numbers as cells from 0, at their common step."""
    offsets = numbers - numbers.min()
    return np.asarray(offsets // max(int(np.gcd.reduce(offsets)), 1))


def _arranged(traces: Array, inlines: Array, crosslines: Array, path: PathLike, options: ReadOptions) -> Array:
    """A volume, with NaN for absent traces, if the line numbers cover an area. Otherwise the traces in file order."""
    y, x = _positions(inlines), _positions(crosslines)
    ny, nx = int(y.max()) + 1, int(x.max()) + 1
    # A line, however it winds, meets a new inline or crossline with nearly every trace.
    if min(ny, nx) == 1 or len(traces) < len(np.unique(y)) + len(np.unique(x)):
        return traces.T
    if len(traces) < _SPARSEST * ny * nx or len(np.unique(y * nx + x)) < len(traces):
        warn(
            f"{path}: its inline and crossline numbers (bytes 189 and 193) repeat, as in gathers, or form no grid; "
            f"reading the traces side by side; {options.argument('size')} folds them into a volume"
        )
        return traces.T
    is_full = len(traces) == ny * nx
    dtype = traces.dtype if is_full else np.promote_types(traces.dtype, np.float32)
    memory.require(ny * nx * traces.shape[1] * dtype.itemsize, "reading it")
    volume = np.full((traces.shape[1], ny, nx), 0 if is_full else np.nan, dtype)
    volume[:, y, x] = traces.T
    return volume
