import numpy as np
from numpy.typing import NDArray

def tilted(
    counts: NDArray[np.float64], means: NDArray[np.float64], targets: NDArray[np.float64]
) -> NDArray[np.float64]: ...
def count_values(
    field: NDArray[np.uint8],
    fixed: NDArray[np.uint8],
    groups: NDArray[np.uint16],
    counted: NDArray[np.uint8],
    counts: NDArray[np.int64],
    start: int,
    stop: int,
) -> None: ...
def matching_tables(counts: NDArray[np.int64], wanted: NDArray[np.float64]) -> NDArray[np.uint8]: ...
def apply_tables(
    field: NDArray[np.uint8],
    fixed: NDArray[np.uint8],
    groups: NDArray[np.uint16],
    pulls: NDArray[np.uint8],
    tables: NDArray[np.uint8],
    start: int,
    stop: int,
) -> None: ...
