import numpy as np
from numpy.typing import NDArray

class Nearest:
    def __init__(
        self,
        nodes: NDArray[np.int32],
        strides: NDArray[np.int64],
        cells: NDArray[np.uint32],
        room: int,
        most: int,
        most_square: int,
        box: int,
        counts_z: bool,
        twin: Nearest | None = None,
    ) -> None: ...
