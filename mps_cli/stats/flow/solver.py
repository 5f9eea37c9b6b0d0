"""Finite volumes with harmonic means, between heads of 1 and 0 on two opposite faces of the grid.

The heads lie half a cell beyond the outer centres. Clusters that do not touch both faces are dropped. Conjugate
gradients stop once the dissipated energy, which gives the conductivity, is within about one part in a million, and the
inflow and outflow agree with it to 0.1%.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ... import memory
from ..._kernels.stats.links import Links, join_cells
from ...errors import MpsError
from ...grid import Array
from ...parallel import Progress, run_tasks, thread_count
from .multigrid import Anchors, Hierarchy, Level, joined

TOLERANCE = 1e-7  # of the dissipated energy, and so of the effective conductivity
MOST_ITERATIONS = 300
_IMBALANCE = 1e-3
_SHARED_BYTES, _AXIS_BYTES = 65, 65  # for each cell that carries flow
_MOST_FOR_THREADS = 4e9  # bytes; past that, the axes take turns
_MOST_CELLS = (2**31 - 1) // 3

Look = Callable[[int, Array], object]
"""Gets an axis and the heads along it, with NaN in the cells that carry no flow."""


class Solution(NamedTuple):
    conductivity: float
    connected: int  # the cells in clusters that touch both faces


def solve(
    field: Array, spacing: Array, axes: Sequence[int], threads: int, progress: Progress, look: Look | None = None
) -> dict[int, Solution]:
    """Flow along each axis of a 3D field of conductivities. `progress` gets one unit for each."""
    found = dict.fromkeys(axes, Solution(0.0, 0))
    for live, sharing in _spanning(field, axes):
        found |= _solve_on(_Cells(field, live, spacing), sharing, threads, progress, look)
    progress(sum(not solution.connected for solution in found.values()))
    return found


def _spanning(field: Array, axes: Sequence[int]) -> list[tuple[Array, list[int]]]:
    """The cells of the clusters that touch both faces, each time with all the axes that have just those."""
    if (conducts := field > 0).all():
        return [(np.ascontiguousarray(conducts), list(axes))]
    from scipy import ndimage

    clusters, count = ndimage.label(conducts)
    sharing: dict[bytes, list[int]] = {}
    for axis in axes:
        spans = np.zeros(count + 1, bool)
        spans[np.intersect1d(clusters.take(0, axis), clusters.take(-1, axis))] = True
        spans[0] = False
        if spans.any():
            sharing.setdefault(spans.tobytes(), []).append(axis)
    return [(np.ascontiguousarray(np.frombuffer(spans, bool)[clusters]), each) for spans, each in sharing.items()]


class _Cells:
    """The cells that carry flow, and their links. Conductances are for a unit volume, and in units of `scale`."""

    def __init__(self, field: Array, live: Array, spacing: Array) -> None:
        self.field, self.live, self.count = field, live, int(np.count_nonzero(live))
        remedy = "use a part of the grid"
        memory.require((_SHARED_BYTES + _AXIS_BYTES) * self.count, f"flow through {self.count:,} cells", remedy)
        if self.count > _MOST_CELLS:
            raise MpsError(f"flow can pass through at most {_MOST_CELLS:,} cells; {remedy}")
        resistivity = field[live].astype(float, copy=False)
        self.scale, lowest = float(resistivity.max()), float(resistivity.min())
        self.contrast = self.scale / lowest
        if self.contrast > 1e100:
            raise MpsError(f"conductivities from {lowest:g} to {self.scale:g} are too far apart; 0 means no flow")
        np.divide(self.scale, resistivity, out=resistivity)
        self.factors = 2 * (spacing[np.argmax(live.shape)] / spacing) ** 2
        starts, others = np.empty(self.count + 1, np.int32), np.empty(3 * self.count, np.int32)
        conductances, self.layers = np.empty(3 * self.count), np.zeros((3, max(live.shape)))
        join_cells(live.view(np.uint8), resistivity, self.factors, starts, others, conductances, self.layers)
        self.links = Links(starts, others[: starts[-1]], conductances[: starts[-1]])

    def spread(self, profile: Array, axis: int) -> Array:
        """Each cell's value, from one for each layer."""
        shape = [-1 if each == axis else 1 for each in range(3)]
        return np.asarray(np.broadcast_to(profile.reshape(shape), self.live.shape)[self.live])

    def face(self, axis: int, end: int) -> Anchors:
        """The half cells between the first or the last layer and the fixed head."""
        layers = np.arange(self.live.shape[axis])
        values = self.field.take(end, axis)[self.live.take(end, axis)].astype(float)
        return Anchors(
            np.flatnonzero(self.spread(layers == layers[end], axis)), self.factors[axis] * (values / self.scale)
        )


def _solve_on(
    cells: _Cells, axes: Sequence[int], threads: int, progress: Progress, look: Look | None
) -> dict[int, Solution]:
    faces = {axis: (cells.face(axis, 0), cells.face(axis, -1)) for axis in axes}
    hierarchy, found = Hierarchy(cells.links, joined(map(joined, faces.values())), progress), {}

    def work(axis: int, progress: Progress) -> None:
        heads, energy = _heads(cells, hierarchy, axis, *faces[axis], progress)
        uniform = cells.factors[axis] / 2 * cells.live.size / cells.live.shape[axis] ** 2
        found[axis] = Solution(float(energy / uniform * cells.scale), cells.count)
        if look is not None:
            whole = np.full(cells.live.shape, np.nan)
            whole[cells.live] = heads
            look(axis, whole)
        progress(1)

    room = min(_MOST_FOR_THREADS, memory.available()) if threads != 1 else 0
    run_tasks(work, axes, max(1, min(thread_count(threads), int(room / _AXIS_BYTES / cells.count))), progress)
    return found


def _heads(
    cells: _Cells, hierarchy: Hierarchy, axis: int, inlet: Anchors, outlet: Anchors, progress: Progress
) -> tuple[Array, float]:
    """The heads, and the energy that they dissipate, which equals the flow.

    The true heads dissipate the least, so the energy's error is the square of theirs. The flow through a face would
    take twice the iterations for the same digits.
    """
    # Start from the best heads that are level in each layer. Those are exact for layered ground.
    series = [inlet.conductances.sum(), *cells.layers[axis, : cells.live.shape[axis] - 1], outlet.conductances.sum()]
    resistance = np.cumsum(1 / np.array(series[::-1]))[::-1]
    heads, sources = cells.spread(resistance[1:] / resistance[0], axis), np.empty(cells.count)
    ends = ((inlet, 1), (outlet, 0))

    def balance() -> float:
        """Set `sources` to each cell's net inflow."""
        energy = cells.links.outflow(heads, sources)
        np.negative(sources, out=sources)
        for (nodes, conductances), fixed in ends:
            drops = fixed - heads[nodes]
            sources[nodes] += conductances * drops
            energy += float(conductances @ drops**2)
        return energy

    def is_conserved(energy: float) -> bool:
        """Whether the flows in and out bear out the energy, as far as the rounding of the heads lets them."""
        return all(
            abs(conductances @ np.abs(fixed - heads[nodes]) - energy)
            <= _IMBALANCE * energy + 1e-15 * conductances.sum()
            for (nodes, conductances), fixed in ends
        )

    level = Level(hierarchy, joined([inlet, outlet]))
    noise = 1e-32 * cells.layers.sum()  # what the rounding of the heads may dissipate
    energy = measured = balance()
    for _ in range(MOST_ITERATIONS):
        progress(0)
        error = level.precondition(sources)
        if not math.isfinite(error) or noise > 100 * TOLERANCE * energy:
            break
        if abs(error) <= TOLERANCE * energy and is_conserved(energy):
            return heads, balance()
        energy -= level.advance(heads, sources)
        if energy < 1e-6 * measured:  # running sums have lost too many digits
            energy = measured = balance()
            level.restart()
    raise MpsError(
        f"the flow along {'zyx'[axis]} did not converge; the conductivities differ "
        f"by a factor of {cells.contrast:.3g}, so narrow their range, or give 0 for what carries no flow"
    )
