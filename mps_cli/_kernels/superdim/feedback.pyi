import numpy as np
from numpy.typing import NDArray

LAGS: tuple[int, ...]

class Feedback:
    def __init__(
        self,
        volume: NDArray[np.uint8],
        box: tuple[slice, ...],
        side: int,
        porosity: float,
        wanted: NDArray[np.float64],
    ) -> None: ...
