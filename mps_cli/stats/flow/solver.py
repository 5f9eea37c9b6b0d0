"""Finite volumes with harmonic means, between fixed heads on two opposite faces."""

from typing import NamedTuple

import numpy as np

from ...errors import MpsError
from ...grid import Array
from ...parallel import Progress


class Solution(NamedTuple):
    conductivity: float
    connected: int  # cells in clusters that touch both faces


def solve(field: Array, spacing: Array, axis: int, progress: Progress) -> Solution:
    import pyamg
    from scipy import ndimage, sparse

    clusters, count = ndimage.label(field > 0)
    spans = np.zeros(count + 1, bool)
    spans[np.intersect1d(clusters.take(0, axis), clusters.take(-1, axis))] = True
    spans[0] = False
    live = spans[clusters]
    if not (cells := int(live.sum())):
        return Solution(0.0, 0)
    number = np.full(field.shape, -1, np.int32)
    number[live] = np.arange(cells)
    links = []
    for along in range(3):
        n, k = np.moveaxis(number, along, 0), np.moveaxis(field, along, 0)
        both = (n[1:] >= 0) & (n[:-1] >= 0)
        links.append((n[:-1][both], n[1:][both], 2 / (1 / k[:-1][both] + 1 / k[1:][both]) / spacing[along] ** 2))
    a, b, t = map(np.concatenate, zip(*links, strict=True))
    inlet, outlet = np.zeros((2, cells))
    for face, end in ((inlet, 0), (outlet, -1)):
        on = live.take(end, axis)
        face[number.take(end, axis)[on]] = 2 * field.take(end, axis)[on] / spacing[axis] ** 2
    upper = sparse.csr_matrix((-t, (a, b)), (cells, cells))
    diagonal = np.bincount(a, t, cells) + np.bincount(b, t, cells) + inlet + outlet
    matrix = (upper + upper.T + sparse.diags(diagonal)).tocsr()
    cycle = pyamg.ruge_stuben_solver(
        matrix,
        presmoother=("gauss_seidel", {"sweep": "forward"}),
        postsmoother=("gauss_seidel", {"sweep": "backward"}),
    ).aspreconditioner()
    head = 1 - (np.nonzero(live)[axis] + 0.5) / field.shape[axis]
    residual, direction, last = inlet - matrix @ head, np.zeros(cells), 1.0
    for _ in range(300):
        progress(0)
        energy = t @ (head[a] - head[b]) ** 2 + inlet @ (1 - head) ** 2 + outlet @ head**2
        step = cycle @ residual
        if (error := step @ residual) <= 1e-7 * energy:
            return Solution(float(energy * (field.shape[axis] * spacing[axis]) ** 2 / field.size), cells)
        direction, last = step + error / last * direction, error
        change = matrix @ direction
        length = error / (direction @ change)
        head += length * direction
        residual -= length * change
    raise MpsError("the flow solver did not converge")
