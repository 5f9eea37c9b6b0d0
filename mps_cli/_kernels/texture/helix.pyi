import numpy as np
from numpy.typing import NDArray

_Whole = NDArray[np.int64]
_Real = NDArray[np.float64]

def apply_taps(offsets: _Whole, weights: _Real, runs: _Whole, cells: _Real, out: _Real, simd_path: int) -> None: ...
def add_products(pairs: _Whole, runs: _Whole, cells: _Real, sums: _Real, simd_path: int) -> None: ...
