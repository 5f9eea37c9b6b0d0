"""Rough heads for given sources, at the cost of a few passes over the cells.

The finest levels join tightly linked nodes into groups of up to eight (pairwise aggregation with a K-cycle; Notay
2010), and PyAMG's classical multigrid solves for the groups. On the cells themselves, PyAMG takes several times the
time and the memory. The axes share the groups.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._kernels.stats.links import Links, combine
from ...grid import Array
from ...parallel import Progress

_LOOSEST_PAIR = 8.0
_OVERSHOOT = 1.4  # one head for a whole group makes it too stiff
_MOST_FOR_PYAMG = 20_000
_MOST_FOR_LU = 400
_MOST_LEVELS = 10
# A matrix diagonal rounds away the weak links of a conductive island. Past this contrast, grouping goes on until
# the islands are single nodes.
_MOST_CONTRAST = 1e10
_LEAK = 1e-14  # added to that diagonal, it keeps rounding from making the matrix indefinite


class Anchors(NamedTuple):
    """The conductances from nodes to a fixed head. No node comes twice."""

    nodes: Array
    conductances: Array

    def merged(self, groups: Array) -> "Anchors":
        return joined([self._replace(nodes=groups[self.nodes])])

    def totals(self, links: Links) -> Array:
        """The sum of each node's conductances, with these."""
        totals = links.totals()
        totals[self.nodes] += self.conductances
        return totals


def joined(parts: Iterable[Anchors]) -> Anchors:
    nodes, conductances = map(np.concatenate, zip(*parts, strict=True))
    nodes, places = np.unique(nodes, return_inverse=True)
    return Anchors(nodes, np.bincount(places, conductances))


class Hierarchy:
    """`anchors` are those of all axes. A group must not tie a free island to one that a fixed head holds."""

    def __init__(self, links: Links, anchors: Anchors, progress: Progress) -> None:
        self.links, self.groups = [links], list[Array]()
        while not self.groups or self._needs_grouping():
            groups, links = _grouped(links, anchors.totals(links), progress)
            anchors = anchors.merged(groups)
            self.links.append(links)
            self.groups.append(groups)

    def shrinking(self, depth: int) -> float:
        return self.links[depth - 1].nodes / self.links[depth].nodes

    def _needs_grouping(self) -> bool:
        links, depth = self.links[-1], len(self.groups)
        conductances = links.arrays()[0]
        if not len(conductances) or depth == _MOST_LEVELS:
            return False
        if conductances.max() > _MOST_CONTRAST * conductances.min():
            return self.shrinking(depth) > 1
        return self.shrinking(depth) > 2 and links.nodes > (_MOST_FOR_LU if depth == 1 else _MOST_FOR_PYAMG)


def _grouped(links: Links, totals: Array, progress: Progress) -> tuple[Array, Links]:
    groups = None
    for _ in range(3):
        pairs, count = links.paired(totals, _LOOSEST_PAIR)
        totals = np.bincount(pairs, totals, count)
        links, groups = links.merged(pairs, count), pairs if groups is None else pairs[groups]
        progress(0)
    return np.asarray(groups), links


class Level:
    """A level of groups and all coarser ones, with the fixed heads of one axis."""

    def __init__(self, hierarchy: Hierarchy, anchors: Anchors, depth: int = 0) -> None:
        self._links, self._groups, self._anchors = hierarchy.links[depth], hierarchy.groups[depth], anchors
        self._inverse = 1 / anchors.totals(self._links)
        links, anchors = hierarchy.links[depth + 1], anchors.merged(self._groups)
        is_last = depth + 1 == len(hierarchy.groups)
        self._coarser = _Classical(links, anchors) if is_last else Level(hierarchy, anchors, depth + 1)
        self._left = np.empty(links.nodes)
        # Two visits to each level stay cheap only while the levels shrink fast.
        self._steps = 2 if depth and hierarchy.shrinking(depth) > 2.5 else 1
        self.step, self.direction, self.change = (np.zeros(self._links.nodes) for _ in range(3))
        self._stiffness = 0.0

    def restart(self) -> None:
        self._stiffness = 0.0

    def precondition(self, sources: Array) -> float:
        """Set `step` to rough heads for these sources. Returns roughly the energy that they would dissipate."""
        self._links.descend(self._inverse, sources, self.step, self._groups, self._left)
        self._links.ascend(self._inverse, self.step, self._groups, _OVERSHOOT * self._coarser.rough(self._left))
        return float(self.step @ sources)

    def advance(self, heads: Array, sources: Array) -> float:
        """Follow `step` by flexible conjugate gradients. `sources` keeps what is left. Returns the energy saved."""
        turn = -float(self.step @ self.change) / self._stiffness if self._stiffness else 0.0
        combine(self.direction, turn, self.step, 1)
        nodes, conductances = self._anchors
        anchored = self.direction[nodes]
        self._stiffness = self._links.outflow(self.direction, self.change) + float(conductances @ anchored**2)
        if not self._stiffness:
            return 0.0
        self.change[nodes] += conductances * anchored
        length = float(self.direction @ sources) / self._stiffness
        combine(heads, 1, self.direction, length)
        combine(sources, 1, self.change, -length)
        return length * length * self._stiffness

    def rough(self, sources: Array) -> Array:
        heads = np.zeros(len(sources))
        self.restart()
        for _ in range(self._steps):
            self.precondition(sources)
            self.advance(heads, sources)
        return heads


class _Classical:
    """One V-cycle of PyAMG's Ruge-Stüben multigrid."""

    def __init__(self, links: Links, anchors: Anchors) -> None:
        import pyamg
        from scipy import sparse
        from scipy.sparse.linalg import splu

        upper = sparse.csr_matrix(links.arrays(), (links.nodes, links.nodes))
        matrix = (sparse.diags(anchors.totals(links) * (1 + _LEAK)) - upper - upper.T).tocsr()
        # Without the second pass, flat cells with a high contrast take five times the iterations.
        self._levels = pyamg.ruge_stuben_solver(
            matrix,
            strength=("classical", {"theta": 0.25, "norm": "min"}),
            CF=("RS", {"second_pass": True}),
            interpolation="direct",
            max_coarse=_MOST_FOR_LU,
        ).levels
        self._coarsest = splu(self._levels[-1].A.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0)

    def rough(self, sources: Array, depth: int = 0) -> Array:
        """PyAMG's own cycle would add two residuals to each call, to test a tolerance."""
        from pyamg.relaxation.relaxation import gauss_seidel

        level = self._levels[depth]
        if level is self._levels[-1]:
            return np.asarray(self._coarsest.solve(sources))
        heads = np.zeros(len(sources))
        gauss_seidel(level.A, heads, sources, sweep="forward")
        heads += level.P @ self.rough(level.R @ (sources - level.A @ heads), depth + 1)
        gauss_seidel(level.A, heads, sources, sweep="backward")
        return heads
