import numpy as np
from numpy.typing import NDArray

from .nearest import Nearest
from .sweep import Conditional

class Scan(Conditional):
    def __init__(
        self,
        image: object,
        rules: object,
        informed: Nearest,
        strides: NDArray[np.int64],
        top: int,
        key: int,
        is_drawing: bool,
        path: int,
    ) -> None: ...
    def use_levels(self, levels: NDArray[np.float32], sources: NDArray[np.int64]) -> None: ...
    def use_soft(
        self, near: Nearest, is_soft: NDArray[np.uint8], rows: NDArray[np.int32], soft: NDArray[np.float64]
    ) -> None: ...
