"""Preconditioned conjugate gradients, with progress and a verdict."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..grid import Array
from ..parallel import Progress

Operator = Callable[[Array], Array]


class System(NamedTuple):
    """Normal equations for the unknown cells."""

    multiply: Operator
    precondition: Operator
    right: Array


def iterate(system: System, tolerance: float, most: int, work: int, progress: Progress) -> tuple[Array, int, float]:
    """The solution, the iterations it took and its relative residual. Progress follows the digits gained."""
    from scipy.sparse.linalg import LinearOperator, cg

    size, length = len(system.right), float(np.linalg.norm(system.right))
    steps = told = 0
    if length == 0:
        progress(work)
        return np.zeros(size), 0, 0.0

    def precondition(rest: Array) -> Array:
        nonlocal steps, told
        done = max(told, min(int(work * math.log(np.linalg.norm(rest)) / math.log(tolerance)), work))
        progress(done - told)
        steps, told = steps + 1, done
        return system.precondition(rest)

    matrix, inverse = (LinearOperator((size, size), each, dtype=float) for each in (system.multiply, precondition))
    right = system.right / length
    # The solver's running residual drifts from the true one, so it aims a little lower.
    solution = cg(matrix, right, rtol=0.9 * tolerance, maxiter=most, M=inverse)[0]
    progress(work - told)
    return solution * length, steps, float(np.linalg.norm(system.multiply(solution) - right))
