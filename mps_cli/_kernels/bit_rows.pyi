import numpy as np
from numpy.typing import NDArray

def fill_blocks(
    index: object,
    packed: NDArray[np.uint32],
    order: NDArray[np.int64],
    counts: NDArray[np.uint32],
    edges: NDArray[np.int64],
    nodes: int,
    start: int,
    stop: int,
    path: int,
) -> None: ...
