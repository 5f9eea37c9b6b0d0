from typing import Protocol, type_check_only

import numpy as np
from numpy.typing import NDArray

@type_check_only
class Scale(Protocol):
    """Triples are (z, y, x)."""

    @property
    def spacing(self) -> tuple[int, ...]:
        """Cells between nodes."""
    @property
    def patch(self) -> tuple[int, ...]:
        """Nodes in a patch."""
    @property
    def stride(self) -> tuple[int, ...]:
        """Nodes between patches."""

@type_check_only
class ImageLevel(Protocol):
    """The training images on one level."""

    @property
    def scale(self) -> Scale:
        """That of the level."""
    @property
    def shape(self) -> tuple[int, ...]:
        """In cells."""
    @property
    def channels(self) -> int:
        """The bytes of a node."""
    @property
    def features(self) -> NDArray[np.uint8]:
        """From 0 to 127, with 16 spare bytes at the end."""
    @property
    def addresses(self) -> NDArray[np.int64]:
        """By axis and coordinate, what it adds to a cell's first byte in `features`."""
    @property
    def grain(self) -> tuple[int, ...]:
        """So many cells along each axis share their features."""
    @property
    def node_steps(self) -> tuple[int, ...]:
        """The bytes from a node to the next."""
    @property
    def last_place(self) -> tuple[int, ...]:
        """The last cell at which a patch's first node can lie."""
    @property
    def owners(self) -> NDArray[np.uint8] | None:
        """For each flat cell, the zone whose patches can lie there; None if all can."""
    @property
    def piece_offsets(self) -> NDArray[np.int32]:
        """A patch is read in pieces of 16 bytes at these offsets, a multiple of four of them."""
    @property
    def piece_masks(self) -> NDArray[np.uint8]:
        """255 for each of their bytes that belongs to the patch."""

@type_check_only
class GridLevel(Protocol):
    """The simulation grid on one level."""

    @property
    def lattice(self) -> tuple[int, ...]:
        """Its nodes."""
    @property
    def counts(self) -> tuple[int, ...]:
        """Its patches."""
    @property
    def zones(self) -> NDArray[np.uint8]:
        """Each patch's zone, or 255 if it has nothing to simulate."""
    @property
    def window(self) -> NDArray[np.int64]:
        """By axis and node of a patch, a weight from 1 to 16."""

class Patches:
    def __init__(
        self, image: ImageLevel, grid: GridLevel, places: NDArray[np.int32], field: NDArray[np.uint8], simd_path: int
    ) -> None: ...
    def vote(self, says: NDArray[np.uint8], start: int, stop: int) -> None: ...
    def choose_cells(
        self, margin: NDArray[np.int64], sources: NDArray[np.uint32], slack: int, start: int, stop: int
    ) -> None: ...
