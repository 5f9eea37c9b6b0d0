from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_Bytes = NDArray[np.uint8]
_Reals = NDArray[np.float64]
_Wholes = NDArray[np.int64]

SITE_BYTES: int

class Sites:
    site_count: int
    counts: _Wholes
    def __init__(
        self,
        cells: _Bytes,
        zones: _Bytes | None,
        zone_count: int,
        barred: _Bytes | None,
        shares: Sequence[_Reals],
        capacity: int,
        states: int,
        periodic: bool,
        key: int,
    ) -> None: ...
    def release(self, parents: _Wholes, starts: Sequence[_Wholes], family: int, chances: _Reals | None) -> None: ...
    def count(self, start: int, stop: int) -> None: ...
    def store(self) -> _Reals: ...
    def margin(self) -> _Reals: ...
