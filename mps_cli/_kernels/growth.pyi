import numpy as np
from numpy.typing import NDArray

from ..superdim.model import SuperdimModel
from ..superdim.sampler import Options
from .dictionary import Finder
from .feedback import Feedback

SURROUND: tuple[int, int]

def embedding_weights(errors: NDArray[np.uint64], side: int, boundary_weight: float) -> NDArray[np.float64]: ...

class Grower:
    def __init__(
        self,
        volume: NDArray[np.uint8],
        box: tuple[slice, ...],
        learned: SuperdimModel,
        options: Options,
        finder: Finder,
        feedback: Feedback,
        key: int,
    ) -> None: ...
    def grow(
        self, z: int, ys: NDArray[np.int64], xs: NDArray[np.int64], queries: NDArray[np.uint64] | None = None
    ) -> None: ...
