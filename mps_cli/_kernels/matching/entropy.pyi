import numpy as np
from numpy.typing import NDArray

def slide_cells(
    levels: NDArray[np.uint16], unknown: int, weights: NDArray[np.int64], unit: float, out: NDArray[np.float32]
) -> None: ...
def slide_columns(
    levels: NDArray[np.uint16], unknown: int, weights: NDArray[np.int64], unit: float, out: NDArray[np.float32]
) -> None: ...
