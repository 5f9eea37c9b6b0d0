import numpy as np
from numpy.typing import NDArray

def transform(signal: NDArray[np.float32], roots: NDArray[np.float32], simd_path: int) -> None: ...
def convolve(
    first: NDArray[np.float32],
    second: NDArray[np.float32],
    out: NDArray[np.float32],
    roots: NDArray[np.float32],
    simd_path: int,
) -> None: ...
def bracket_ratios(
    products: NDArray[np.float32],
    sums: NDArray[np.float32],
    squares: NDArray[np.float32],
    count: float,
    product_error: float,
    sum_error: float,
    square_error: float,
    floor: float,
    simd_path: int,
) -> None: ...
