from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

class Conditional:
    def find_unseen(
        self, grid: NDArray[np.uint8], cells: NDArray[np.uint32], start: int, nodes: int, unseen: NDArray[np.uint8]
    ) -> int: ...
    def evaluate(
        self,
        grid: NDArray[np.uint8],
        cells: NDArray[np.uint32],
        start: int,
        weights: NDArray[np.float64],
        used: NDArray[np.int32],
    ) -> int: ...

class Zoned(Conditional):
    def __init__(self, methods: Sequence[Conditional], zones: NDArray[np.uint8]) -> None: ...

def apply_soft(weights: NDArray[np.float64], cells: NDArray[np.int64], soft: NDArray[np.float64]) -> None: ...
def marked_cells(marks: NDArray[np.uint8], count: int) -> NDArray[np.uint32]: ...
