from typing import Any, Protocol, type_check_only

import numpy as np
from numpy.typing import NDArray

@type_check_only
class PatternShares(Protocol):
    """How frequent each small pattern is in each zone's training image."""

    @property
    def factors(self) -> NDArray[np.uint64]:
        """A pattern's hash is the sum of its codes times these, plus its zone's salt."""
    @property
    def salts(self) -> NDArray[np.uint64]:
        """One for each zone."""
    @property
    def hashes(self) -> NDArray[np.uint64]:
        """Those of the patterns that occur."""
    @property
    def slots(self) -> NDArray[np.int32]:
        """`make_slots(hashes)`."""
    @property
    def shares(self) -> NDArray[np.float64]:
        """Each pattern's share of its zone's windows."""
    @property
    def zones(self) -> NDArray[Any]:
        """Each pattern's zone."""
    @property
    def category_shares(self) -> NDArray[np.float64]:
        """By zone and category."""
    @property
    def category_weight(self) -> float:
        """What an error in those costs, against one in a pattern's share."""

def make_slots(hashes: NDArray[np.uint64]) -> NDArray[np.int32]: ...

class Balance:
    def __init__(
        self,
        table: PatternShares,
        grid: NDArray[np.uint8],
        offsets: NDArray[np.int64],
        beside: int,
        zones: NDArray[np.uint8] | None,
    ) -> None: ...
    def sweep(self, cells: NDArray[np.uint32], start: int, key: int) -> int: ...
