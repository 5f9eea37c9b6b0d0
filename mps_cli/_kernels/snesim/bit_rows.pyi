import numpy as np
from numpy.typing import NDArray

from .index_search import SortedRows

def fill_blocks(
    index: SortedRows,
    packed: NDArray[np.uint32],
    order: NDArray[np.int64],
    counts: NDArray[np.uint32],
    edges: NDArray[np.int64],
    nodes: int,
    start: int,
    stop: int,
    simd_path: int,
) -> None: ...
