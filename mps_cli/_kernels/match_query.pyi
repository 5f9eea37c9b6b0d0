from typing import Any

import numpy as np
from numpy.typing import NDArray

def to_bytes(values: NDArray[Any], origin: float, scale: float, coding: int, out: NDArray[np.uint8]) -> None: ...

class Query:
    count: int
    largest: float
    def __init__(
        self, image: object, template: NDArray[np.float64], measure: int, overlap: float, path: int
    ) -> None: ...
    def encode(self, plane: object) -> None: ...
