import numpy as np
from numpy.typing import NDArray

def small_bodies(codes: NDArray[np.uint8], most: int) -> NDArray[np.int64]: ...
