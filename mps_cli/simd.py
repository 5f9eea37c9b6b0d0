"""Chooses the vector instructions that the kernels use. Every path gives the same results."""

import math
import os
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ._kernels.common.cpu import widest_path
from .errors import MpsError

NAMES = ("portable", "avx2", "avx512")
BLOCK = 512  # the bits that `_kernels/common/blocks.h` handles at a time: one cache line


def supported() -> tuple[str, ...]:
    return NAMES[: widest_path() + 1]


def active() -> int:
    """The path that MPS_SIMD names, or else the widest one, as a position in NAMES."""
    forced = os.environ.get("MPS_SIMD", "").strip().lower().replace("-", "")
    if forced in ("", "auto"):
        return widest_path()
    if forced not in supported():
        raise MpsError(f"MPS_SIMD is {forced!r}, but this CPU and build offer {', '.join(supported())}")
    return NAMES.index(forced)


def aligned(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """An empty array that starts on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = np.empty(size + 64, np.uint8)
    skip = -room.__array_interface__["data"][0] % 64
    return room[skip : skip + size].view(dtype).reshape(shape)
