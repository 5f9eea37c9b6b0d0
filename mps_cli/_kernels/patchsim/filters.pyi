import numpy as np
from numpy.typing import NDArray

def filter_axis(
    source: NDArray[np.uint8], axis: int, taps: NDArray[np.int64], is_blur: bool, simd_path: int, step: int = 1
) -> NDArray[np.uint8]: ...
def signed_distance(
    outside: NDArray[np.uint8], inside: NDArray[np.uint8], table: NDArray[np.uint8]
) -> NDArray[np.uint8]: ...
def scatter(
    source: NDArray[np.uint8], addresses: NDArray[np.int64], first_row: int, out: NDArray[np.uint8]
) -> None: ...
def gather(
    source: NDArray[np.uint8], addresses: NDArray[np.int64], places: NDArray[np.int32], offsets: NDArray[np.int64]
) -> NDArray[np.uint8]: ...
