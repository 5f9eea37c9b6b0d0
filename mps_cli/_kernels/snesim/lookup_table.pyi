import numpy as np
from numpy.typing import NDArray

def make_lookup_table(
    heads: NDArray[np.uint64], counts: NDArray[np.uint32], categories: int, depth: int, min_count: int
) -> NDArray[np.uint8]: ...
