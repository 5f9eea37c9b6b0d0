from typing import Protocol, type_check_only

import numpy as np
from numpy.typing import NDArray

@type_check_only
class ImageCodes(Protocol):
    """A flat training image's categories."""

    @property
    def is_categorical(self) -> bool:
        """If not, every known cell has code 1."""
    @property
    def codes(self) -> NDArray[np.uint8]:
        """1 to K, and 0 for missing."""
    @property
    def code_values(self) -> NDArray[np.float32]:
        """The value of each code, from 0 on, for distances."""
    @property
    def shifted_bits(self) -> NDArray[np.uint8]:
        """By code and by a shift of 0 to 7 cells: a bit for each cell that has the code."""

class Replicates:
    def __init__(self, image: ImageCodes, max_count: int, simd_path: int) -> None: ...
