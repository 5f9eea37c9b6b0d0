import numpy as np
from numpy.typing import NDArray

def tilted(
    counts: NDArray[np.float64], means: NDArray[np.float64], targets: NDArray[np.float64]
) -> NDArray[np.float64]: ...
def count_values(
    field: NDArray[np.uint8],
    fixed: NDArray[np.uint8],
    groups: NDArray[np.uint16],
    nodes: NDArray[np.int64],
    counts: NDArray[np.int64],
) -> None: ...
def sum_amounts(
    codes: NDArray[np.uint8],
    amounts: NDArray[np.float64],
    places: NDArray[np.int32],
    patches: NDArray[np.int64],
    offsets: NDArray[np.int64],
    groups: NDArray[np.uint16],
    sums: NDArray[np.float64],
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
