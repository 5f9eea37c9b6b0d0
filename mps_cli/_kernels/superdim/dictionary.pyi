from typing import Protocol, type_check_only

import numpy as np
from numpy.typing import NDArray

CHILDREN: int
LEAF_SIZE: int
MAX_NEIGHBOURS: int
MAX_DISTANCE: int

@type_check_only
class Contexts(Protocol):
    """The dictionary's index."""

    @property
    def contexts(self) -> NDArray[np.uint64]:
        """The distinct ones, sorted by class."""
    @property
    def class_starts(self) -> NDArray[np.uint32]:
        """The first context of each class, and then their end."""
    @property
    def starts(self) -> NDArray[np.uint32]:
        """Context i is that of blocks[starts[i]:starts[i + 1]]."""
    @property
    def blocks(self) -> NDArray[np.uint32]:
        """Each block's first bit in the packed volumes."""
    @property
    def nodes(self) -> NDArray[np.uint64]:
        """The search tree; see contexts.h."""

def classes(contexts: NDArray[np.uint64], side: int) -> NDArray[np.uint8]: ...

class Tally:
    def __init__(self, capacity: int) -> None: ...
    @property
    def size(self) -> int: ...
    @property
    def capacity(self) -> int: ...
    @property
    def contexts(self) -> NDArray[np.uint64]: ...
    @property
    def counts(self) -> NDArray[np.uint32]: ...
    def add(self, contexts: NDArray[np.uint64]) -> NDArray[np.uint32]: ...

def branch(
    contexts: NDArray[np.uint64], numbers: NDArray[np.uint32], runs: NDArray[np.uint32]
) -> NDArray[np.uint32]: ...
def bound(table: NDArray[np.uint64], contexts: NDArray[np.uint64]) -> None: ...
def file_blocks(
    owners: NDArray[np.uint32], corners: NDArray[np.uint32], free: NDArray[np.uint32], blocks: NDArray[np.uint32]
) -> None: ...

class Finder:
    def __init__(
        self, index: Contexts, side: int, wanted: int, reach: int, uses_classes: bool, simd_path: int
    ) -> None: ...
    def nearest(self, queries: NDArray[np.uint64], by_scan: bool = False) -> NDArray[np.int64]: ...
