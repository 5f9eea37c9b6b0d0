import numpy as np
from numpy.typing import NDArray

class Conditional:
    def evaluate(
        self,
        grid: NDArray[np.uint8],
        cells: NDArray[np.uint32],
        start: int,
        weights: NDArray[np.float64],
        used: NDArray[np.int32],
    ) -> int: ...

def marked_cells(marks: NDArray[np.uint8], count: int) -> NDArray[np.uint32]: ...
def simulate(
    method: Conditional,
    grid: NDArray[np.uint8],
    path: NDArray[np.uint32],
    start: int,
    key: int,
    fetch: NDArray[np.int64],
    soft_rows: NDArray[np.int32] | None,
    soft: NDArray[np.float64] | None,
    entropy: NDArray[np.float64] | None,
    used: NDArray[np.int32] | None,
) -> int: ...
