import numpy as np
from numpy.typing import NDArray

def make_slots(hashes: NDArray[np.uint64]) -> NDArray[np.int32]: ...

class Balance:
    def __init__(
        self,
        table: object,
        grid: NDArray[np.uint8],
        offsets: NDArray[np.int64],
        beside: int,
        zones: NDArray[np.uint8] | None,
    ) -> None: ...
    def sweep(self, cells: NDArray[np.uint32], start: int, key: int) -> int: ...
