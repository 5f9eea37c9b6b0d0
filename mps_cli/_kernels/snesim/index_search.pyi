from typing import Protocol, type_check_only

import numpy as np
from numpy.typing import NDArray

from .search import BitRows, Search

@type_check_only
class SortedRows(BitRows, Protocol):
    """Rows in which a bit is a distinct pattern. All patterns of a block have one centre."""

    @property
    def planes(self) -> NDArray[np.uint64]:
        """The binary digits of the patterns' counts, a block for each digit."""
    @property
    def plane_starts(self) -> NDArray[np.uint32]:
        """Each block's first entry of `planes`, and then their end."""
    @property
    def summary(self) -> NDArray[np.uint64]:
        """By 64 blocks and by row: which of the blocks have any bit set."""
    @property
    def common(self) -> NDArray[np.uint64]:
        """By 64 blocks: which of them stand for many more of the image's cells than most."""
    @property
    def centres(self) -> NDArray[np.uint8]:
        """Each block's centre code."""
    @property
    def first_blocks(self) -> NDArray[np.int64]:
        """The first block of each centre, and then their end."""
    @property
    def trie(self) -> NDArray[np.int32]:
        """For the tree, its branches in preorder: node, code, next branch, first block, end block."""
    @property
    def trie_depth(self) -> int:
        """For the tree, the farthest node on which it branches."""

class ListSearch(Search):
    def __init__(self, patterns: SortedRows, offsets: NDArray[np.int64], exact: bool, simd_path: int) -> None: ...

class TreeSearch(ListSearch): ...
