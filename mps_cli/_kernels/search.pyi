import numpy as np
from numpy.typing import NDArray

from .sweep import Conditional

class Search(Conditional):
    def __init__(self, index: object, offsets: NDArray[np.int64], exact: bool, path: int) -> None: ...
