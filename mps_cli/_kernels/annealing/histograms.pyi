import numpy as np
from numpy.typing import NDArray

def count_windows(cells: NDArray[np.uint8], normal: int) -> NDArray[np.int64]: ...
