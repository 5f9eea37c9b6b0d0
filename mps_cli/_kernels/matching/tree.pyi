import numpy as np
from numpy.typing import NDArray

from .tile_scan import TileScan

class BranchAndBound:
    def __init__(self, scan: TileScan, least: NDArray[np.uint8], most: NDArray[np.uint8]) -> None: ...
    def run(self) -> None: ...
