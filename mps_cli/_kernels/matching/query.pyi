from typing import Any, Protocol, type_check_only

import numpy as np
from numpy.typing import NDArray

@type_check_only
class ExactImage(Protocol):
    """An image's variables, one after another in a flat, padded array."""

    @property
    def shape(self) -> tuple[int, int, int]:
        """Of one variable."""
    @property
    def raw(self) -> NDArray[np.uint8]:
        """The bytes of the values."""
    @property
    def item(self) -> int:
        """The bytes of one value: 1 for uint8, 4 for float32, 8 for float64."""
    @property
    def known(self) -> NDArray[Any] | None:
        """255 for each known cell and 0 for the others; None if all are known."""
    @property
    def weights(self) -> NDArray[np.float64]:
        """One for each variable."""
    @property
    def shifts(self) -> NDArray[np.float64]:
        """What is subtracted from each variable."""

@type_check_only
class ByteImage(Protocol):
    """A byte for each cell, whose distances bound those of the values from below."""

    @property
    def codes(self) -> NDArray[np.uint8]:
        """Laid out like the values."""
    @property
    def coding(self) -> int:
        """Whole, rounded or hashed, as `to_bytes` takes it."""
    @property
    def origins(self) -> NDArray[np.float64]:
        """For each variable, as `to_bytes` takes it."""
    @property
    def scales(self) -> NDArray[np.float64]:
        """Likewise."""
    @property
    def unit(self) -> float:
        """The least weighted distance that a step of one stands for."""
    @property
    def ranks(self) -> NDArray[np.uint8]:
        """0 for the code that is furthest from a typical cell, and so on."""
    @property
    def cap(self) -> int:
        """A difference that already counts as a plain mismatch."""

def to_bytes(values: NDArray[Any], origin: float, scale: float, coding: int, out: NDArray[np.uint8]) -> None: ...

class Query:
    count: int
    largest: float
    def __init__(
        self, image: ExactImage, template: NDArray[np.float64], measure: int, overlap: float, simd_path: int
    ) -> None: ...
    def encode(self, plane: ByteImage) -> None: ...
