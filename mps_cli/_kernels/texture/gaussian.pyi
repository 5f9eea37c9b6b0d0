import numpy as np
from numpy.typing import NDArray

def fill_normal(out: NDArray[np.float64], key: int, first: int) -> None: ...
