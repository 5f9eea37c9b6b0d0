from typing import Protocol, type_check_only

import numpy as np
from numpy.typing import NDArray

from ..sequential.draws import Conditional
from .nearest import Nearest
from .replicates import ImageCodes
from .scan_order import ImageBlocks

@type_check_only
class FlatImage(ImageBlocks, ImageCodes, Protocol):
    """A training image laid out for the scan."""

    @property
    def values(self) -> NDArray[np.float32]:
        """The numbers whose differences make the distance; infinite where missing."""
    @property
    def least_cost(self) -> float:
        """The smallest distance between two codes."""
    @property
    def is_colocated(self) -> bool:
        """Whether the layers are variables, of which a cell scans its own."""

@type_check_only
class Rules(Protocol):
    """When a position is a replicate, and when the scan ends."""

    @property
    def max_count(self) -> int:
        """The replicates that end it."""
    @property
    def max_iterations(self) -> int:
        """The positions that end it."""
    @property
    def threshold(self) -> float:
        """The largest weighted mean distance, in the units of `FlatImage.values`."""
    @property
    def power(self) -> float:
        """A neighbour's weight is its distance to the power of minus this."""

class ImageScan(Conditional):
    def __init__(
        self,
        image: FlatImage,
        rules: Rules,
        informed: Nearest,
        strides: NDArray[np.int64],
        top: int,
        key: int,
        simd_path: int,
    ) -> None: ...
    def use_values(self, values: NDArray[np.float32], sources: NDArray[np.int64]) -> None: ...
    def use_soft(
        self,
        near: Nearest,
        is_soft: NDArray[np.uint8],
        rows: NDArray[np.int32],
        soft: NDArray[np.float64],
        doubts: bool = False,
    ) -> None: ...
