"""Chooses the vector instructions that the kernels use. Every path gives the same results."""

import os

from ._kernels.cpu import widest_path
from .errors import MpsError

NAMES = ("portable", "avx2", "avx512")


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
