import numpy as np
from numpy.typing import NDArray

def count_windows(cells: NDArray[np.uint8], normal: int) -> NDArray[np.int64]: ...
def count_phase(
    cells: NDArray[np.uint8], rows: NDArray[np.int64], length: int, down: int, across: int, phase: int
) -> NDArray[np.int64]: ...
def count_contacts(
    cells: NDArray[np.uint8], rows: NDArray[np.int64], length: int, step: int, phases: int
) -> NDArray[np.int64]: ...
