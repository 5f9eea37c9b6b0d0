import numpy as np
from numpy.typing import NDArray

def parse_number(token: bytes, decimal_comma: bool = False) -> float | None: ...
def parse_rows(
    data: bytes, start: int, stop: int, delimiter: bytes, decimal_comma: bool
) -> tuple[NDArray[np.float64], NDArray[np.int32], int]: ...
def format_rows(
    table: NDArray[np.uint8] | NDArray[np.float64], delimiter: int, missing: bytes
) -> NDArray[np.uint8]: ...
