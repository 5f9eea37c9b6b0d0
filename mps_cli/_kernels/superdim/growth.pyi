from typing import Protocol, type_check_only

import numpy as np
from numpy.typing import NDArray

from .dictionary import Contexts, Finder
from .feedback import Feedback

SURROUND: tuple[int, int]

@type_check_only
class Volumes(Protocol):
    """The training volumes, end to end at one bit a voxel."""

    @property
    def bits(self) -> NDArray[np.uint8]:
        """1 is pore."""
    @property
    def layout(self) -> NDArray[np.int64]:
        """For each volume: its first bit, and the steps along y and z."""

@type_check_only
class Dictionary(Protocol):
    """What was learned."""

    @property
    def packed(self) -> Volumes:
        """Where blocks are read from."""
    @property
    def index(self) -> Contexts:
        """Where they are found."""
    @property
    def block(self) -> int:
        """A block's side."""
    @property
    def porosity(self) -> float:
        """That of the training volumes."""

@type_check_only
class Rules(Protocol):
    """How a block is chosen and laid."""

    @property
    def embedding(self) -> bool:
        """Whether neighbours are blended when no block fits exactly."""
    @property
    def boundary_weight(self) -> float:
        """The boundary's weight against the patch in that blend."""
    @property
    def surround(self) -> bool:
        """Whether blocks are also judged by the finished voxels around them."""
    @property
    def mend(self) -> bool:
        """Whether a finished voxel that a block disputes may change."""

def embedding_weights(errors: NDArray[np.uint64], side: int, boundary_weight: float) -> NDArray[np.float64]: ...

class Grower:
    def __init__(
        self,
        volume: NDArray[np.uint8],
        box: tuple[slice, ...],
        learned: Dictionary,
        options: Rules,
        finder: Finder,
        feedback: Feedback,
        key: int,
    ) -> None: ...
    def grow(
        self, z: int, ys: NDArray[np.int64], xs: NDArray[np.int64], queries: NDArray[np.uint64] | None = None
    ) -> None: ...
