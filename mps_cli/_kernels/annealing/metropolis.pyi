import numpy as np
from numpy.typing import NDArray

from .sites import Sites

_Reals = NDArray[np.float64]

class Annealer(Sites):
    sweeps: int
    to_change: int
    energy: float
    def aim(self, targets: _Reals, weights: _Reals, grey_value: _Reals, grey_odds: _Reals) -> None: ...
    def steer(self, mass: tuple[float, float], white: tuple[float, float]) -> None: ...
    def change_by(self, white_cells: int) -> None: ...
    def anneal(self, temperatures: _Reals, energies: _Reals, patience: int, trials: int) -> bool: ...
