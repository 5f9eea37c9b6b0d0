import numpy as np
from numpy.typing import NDArray

from .match_scan import Scan

class Descent:
    def __init__(self, scan: Scan, least: NDArray[np.uint8], most: NDArray[np.uint8]) -> None: ...
    def run(self) -> None: ...
