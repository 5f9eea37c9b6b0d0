from typing import Protocol, type_check_only

import numpy as np
from numpy.typing import NDArray

from .search import BitRows, Search

@type_check_only
class CellRows(BitRows, Protocol):
    """Rows in which a bit is a cell of the training image."""

    @property
    def centre_starts(self) -> NDArray[np.int64]:
        """The byte where the cells of each code start; under 0, those that have any."""

class ImageSearch(Search):
    def __init__(self, patterns: CellRows, offsets: NDArray[np.int64], exact: bool, simd_path: int) -> None: ...
