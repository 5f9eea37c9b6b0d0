import numpy as np
from numpy.typing import NDArray

class Servo:
    def __init__(
        self,
        grid: NDArray[np.uint8],
        groups: NDArray[np.int32] | None,
        targets: NDArray[np.float64],
        gains: NDArray[np.float64],
        strength: float,
    ) -> None: ...
