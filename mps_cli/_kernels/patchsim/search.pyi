from typing import Protocol, type_check_only

import numpy as np
from numpy.typing import NDArray

from .patches import ImageLevel, Patches

@type_check_only
class PlaceIndex(Protocol):
    """A sample of places, sorted into the leaves of four ferns."""

    @property
    def zone_starts(self) -> NDArray[np.int32]:
        """Each zone's first place in a fern, and then their end."""
    @property
    def probes(self) -> NDArray[np.int32]:
        """By fern and question, a byte among the pieces and its threshold."""
    @property
    def leaves(self) -> NDArray[np.int32]:
        """By fern, the places as (z, y, x), in the order of their zone and answers."""
    @property
    def leaf_starts(self) -> NDArray[np.int32]:
        """By fern, where each leaf starts there."""

@type_check_only
class DataTables(Protocol):
    """The images' cells, as data are held against them."""

    @property
    def planes(self) -> NDArray[np.uint8]:
        """Codes by variable and cell, flat."""
    @property
    def miss_costs(self) -> NDArray[np.int32]:
        """By variable, at 128 plus the difference of two codes, a cost from 0 to 256."""
    @property
    def examples(self) -> NDArray[np.int32]:
        """Cells as (z, y, x), sorted by variable and code."""
    @property
    def example_starts(self) -> NDArray[np.int32]:
        """At 128 times the variable plus the code, the first of them."""

@type_check_only
class Points(Protocol):
    """The data on one level."""

    @property
    def image(self) -> DataTables:
        """What they are compared with."""
    @property
    def rows(self) -> NDArray[np.int32]:
        """z, y, x in cells from the first node, variable and code; by bucket."""
    @property
    def bucket_starts(self) -> NDArray[np.int32]:
        """The first row of each box of one stride."""
    @property
    def most_in_patch(self) -> int:
        """No patch has more."""
    @property
    def miss_unit(self) -> int:
        """The cost of a full miss at a patch's middle."""

class Search:
    """`field_offsets` are the pieces' offsets in the field. A place's price is at the sum of its coordinates' entries
    in `regions`. Each patch's cost is left in `costs`; one of at most `settled` tries only its neighbours' places,
    and none if that and its price are within a quarter of it. `barred` has two places for each patch, within a node of
    which it pays the `toll`; without a toll it is not read.
    """

    def __init__(
        self,
        patches: Patches,
        image: ImageLevel,
        index: PlaceIndex,
        points: Points,
        field_offsets: NDArray[np.int64],
        regions: NDArray[np.int32],
        prices: NDArray[np.int64],
        costs: NDArray[np.int64],
        tries: int,
        nudges: int,
        settled: int,
        barred: NDArray[np.int32],
        toll: int,
    ) -> None: ...
    def improve(self, rows: NDArray[np.int64], key: int, resting: int) -> None:
        """A patch whose last cost is at most `resting` is left alone."""
