from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_Bytes = NDArray[np.uint8]
_Wholes = NDArray[np.int64]

MOST_PHASES: int
TILE_WIDTH: int
TABLE_SIZE: int

class PhaseAnnealer:
    def __init__(
        self,
        cells: _Bytes,
        fixed: _Bytes | None,
        phases: int,
        shapes: Sequence[tuple[Sequence[int], Sequence[int]]],
        border: Sequence[int],
        inside: Sequence[slice],
        wraps: bool,
        tables: Sequence[_Wholes],
        key: int,
    ) -> None: ...
    def load(self, start: int, stop: int) -> None: ...
    def settle(self, surplus: _Wholes) -> None: ...
    def sweep(self, tiles: _Wholes, temperature: float, nucleation: float) -> None: ...
