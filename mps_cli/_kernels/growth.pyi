from typing import Any

import numpy as np
from numpy.typing import NDArray

from .dictionary import Finder
from .feedback import Feedback

SURROUND: tuple[int, int]

def embedding_weights(errors: NDArray[np.uint64], side: int, boundary_weight: float) -> NDArray[np.float64]: ...

class Grower:
    def __init__(
        self,
        volume: NDArray[np.uint8],
        box: tuple[slice, ...],
        learned: Any,  # superdim.SuperdimModel
        options: Any,  # superdim.sampler.Options
        finder: Finder,
        feedback: Feedback,
        key: int,
    ) -> None: ...
    def grow(
        self, z: int, ys: NDArray[np.int64], xs: NDArray[np.int64], queries: NDArray[np.uint64] | None = None
    ) -> None: ...
