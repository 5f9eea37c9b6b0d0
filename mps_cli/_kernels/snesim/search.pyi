from typing import Protocol, type_check_only

import numpy as np
from numpy.typing import NDArray

from ..sequential.draws import Conditional

@type_check_only
class BitRows(Protocol):
    """The patterns of one level: a row of bits for each template node and category, in blocks of 512."""

    @property
    def rows(self) -> NDArray[np.uint64]:
        """The memory that holds all rows."""
    @property
    def row_starts(self) -> NDArray[np.int64]:
        """Entry n K + c - 1 is the byte where the row for code c at node n starts."""
    @property
    def blocks(self) -> int:
        """How many a row has."""
    @property
    def marginal(self) -> NDArray[np.float64]:
        """The image's cells of each category."""
    @property
    def lookup_table(self) -> NDArray[np.uint8]:
        """For each state of the nearest nodes, the code that it decides, or 0."""
    @property
    def table_depth(self) -> int:
        """How many nearest nodes make such a state."""
    @property
    def min_count(self) -> int:
        """A data event needs more replicates than this."""
    @property
    def max_points(self) -> int:
        """The most informed nodes in a data event."""
    @property
    def skips_conflicts(self) -> bool:
        """Whether a node that leaves too few replicates is passed over, or ends the event."""

class Search(Conditional):
    def __init__(self, patterns: BitRows, offsets: NDArray[np.int64], exact: bool, simd_path: int) -> None: ...
    def set_reach(self, reach: list[int]) -> None: ...
