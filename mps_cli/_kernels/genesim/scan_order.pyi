from typing import Protocol, type_check_only

import numpy as np
from numpy.typing import NDArray

@type_check_only
class ImageBlocks(Protocol):
    """The blocks of 512 positions of a flat training image, which is split into interleaved parts."""

    @property
    def blocks(self) -> NDArray[np.uint32]:
        """Those that have a known cell."""
    @property
    def valid(self) -> NDArray[np.uint64]:
        """For each of them, a bit for each known cell."""
    @property
    def valid_counts(self) -> NDArray[np.int32]:
        """How many those are."""
    @property
    def ranges(self) -> NDArray[np.int64]:
        """By group and part: the first entry of `blocks`, their number, and a stride through them."""
    @property
    def positions(self) -> NDArray[np.int64]:
        """The known cells of each group: the whole image, or one co-located variable."""
    @property
    def parts(self) -> NDArray[np.int64]:
        """The (z, y, x) of each part's first cell."""
    @property
    def part_stride(self) -> int:
        """A step that visits every part."""
    @property
    def reach(self) -> NDArray[np.int64]:
        """The farthest neighbour along z, y and x."""
    @property
    def axis_table(self) -> NDArray[np.int64]:
        """Entry [axis, c + reach] is what coordinate c adds to a flat position."""

class ScanOrder:
    def __init__(self, image: ImageBlocks, max_iterations: int) -> None: ...
