import numpy as np
from numpy.typing import NDArray

from .draws import Conditional
from .servo import Servo

class Walk:
    @property
    def done(self) -> int: ...
    @property
    def work(self) -> int: ...
    def __init__(
        self,
        grid: NDArray[np.uint8],
        path: NDArray[np.uint32],
        key: int,
        fetch: NDArray[np.int64],
        servo: Servo | None,
        soft_rows: NDArray[np.int32] | None,
        soft: NDArray[np.float64] | None,
        entropy: NDArray[np.float64] | None,
        used: NDArray[np.float64] | None,
        image_tau: float,
        doubts: bool,
    ) -> None: ...
    def advance(self, method: Conditional, work: int = ...) -> None: ...

class Crew:
    @property
    def redone(self) -> int: ...
    @property
    def turns(self) -> int: ...
    def __init__(self, walk: Walk, method: Conditional, threads: int, strides: NDArray[np.int64]) -> None: ...
    def lead(self, method: Conditional) -> None: ...
    def assist(self, method: Conditional) -> bool: ...
    def dismiss(self) -> None: ...
