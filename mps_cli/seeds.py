"""Seeds, and the random streams that they name."""

import os

from ._kernels.common.rng import stream_key
from .errors import MpsError, check_whole


def fresh_seed() -> int:
    """A seed that is never 0, and that JSON readers and spreadsheets keep exactly."""
    return int.from_bytes(os.urandom(6)) % 10**12 + 1


def realization_key(seed: int, index: int) -> int:
    """The key from which every random number of one realization follows."""
    if check_whole("seed", seed, -(2**63)) == 0:
        raise MpsError("seed 0 stands for a fresh seed, which `simulate` and the commands draw; give another")
    return stream_key(seed, check_whole("index", index, 0))
