"""Nodes joined by conductances: the cells of a grid, or groups of them.

Each link is stored once, with its lower node: node i has the links starts[i] to starts[i + 1], which lead to
`others`. No matrix diagonal is ever subtracted from, so a weak link beside a strong one keeps all its digits.
"""
from libc.stdint cimport int32_t, uint8_t

import numpy as np


def join_cells(const uint8_t[:, :, ::1] live, const double[::1] resistivity, const double[::1] factors,
               int32_t[::1] starts, int32_t[::1] others, double[::1] conductances, double[:, ::1] layers):
    """Link the live cells that share a face, by the axis's factor over the sum of their resistivities.

    The nodes are the live cells in order. layers[axis, k] gains the conductances from layer k to the next.
    """
    cdef Py_ssize_t nz = live.shape[0], ny = live.shape[1], nx = live.shape[2], size = nz * ny * nx
    cdef Py_ssize_t z, y, x, axis, cell = 0, node = 0, link = 0
    cdef const uint8_t *flat = &live[0, 0, 0]
    cdef Py_ssize_t[3] strides = [ny * nx, nx, 1]
    cdef Py_ssize_t[3] ahead = [0, 0, 0]  # the number of live cells before the neighbour along each axis
    cdef Py_ssize_t[3] at
    cdef double conductance
    with nogil:
        for axis in range(3):
            for x in range(strides[axis]):
                ahead[axis] += flat[x]
        starts[0] = 0
        for z in range(nz):
            for y in range(ny):
                for x in range(nx):
                    at[0], at[1], at[2] = z, y, x
                    if flat[cell]:
                        for axis in range(2, -1, -1):
                            if at[axis] + 1 < live.shape[axis] and flat[cell + strides[axis]]:
                                conductance = factors[axis] / (resistivity[node] + resistivity[ahead[axis]])
                                others[link], conductances[link] = ahead[axis], conductance
                                layers[axis, at[axis]] += conductance
                                link += 1
                        node += 1
                        starts[node] = link
                    for axis in range(3):
                        if cell + strides[axis] < size:
                            ahead[axis] += flat[cell + strides[axis]]
                    cell += 1


cdef class Links:
    cdef const int32_t[::1] starts, others
    cdef const double[::1] conductances
    cdef readonly Py_ssize_t nodes

    def __init__(self, starts, others, conductances):
        self.starts, self.others, self.conductances = starts, others, conductances
        self.nodes = len(starts) - 1

    def arrays(self):
        """As SciPy takes a sparse matrix."""
        return np.asarray(self.conductances), np.asarray(self.others), np.asarray(self.starts)

    def totals(self):
        """The sum of each node's conductances."""
        cdef double[::1] sums = np.zeros(self.nodes)
        cdef Py_ssize_t node, link
        with nogil:
            for node in range(self.nodes):
                for link in range(self.starts[node], self.starts[node + 1]):
                    sums[node] += self.conductances[link]
                    sums[self.others[link]] += self.conductances[link]
        return np.asarray(sums)

    def paired(self, const double[::1] totals, double worst):
        """Each node's group, and the number of groups. A node pairs with the neighbour whose head follows its own best.

        A pair's looseness is its two `totals` in series, over the link between them. It bounds the error that
        smoothing leaves and the group's one head cannot show, so no pair is looser than `worst`.
        """
        cdef int32_t[::1] groups = np.full(self.nodes, -1, np.int32)
        cdef Py_ssize_t node, link, other, partner, count = 0
        cdef double best, tightness
        with nogil:
            for node in range(self.nodes):
                if groups[node] >= 0:
                    continue
                partner, best = node, 1 / worst
                for link in range(self.starts[node], self.starts[node + 1]):
                    other = self.others[link]
                    if groups[other] < 0:
                        tightness = self.conductances[link] / totals[node] + self.conductances[link] / totals[other]
                        if tightness > best:
                            # Near ties go to the first link, which keeps the groups of even ground in step.
                            partner, best = other, 1.25 * tightness
                groups[node] = groups[partner] = count
                count += 1
        return np.asarray(groups), count

    def merged(self, const int32_t[::1] groups, Py_ssize_t count):
        """The links between groups: those that join the same two add up."""
        cdef int32_t[::1] starts = np.zeros(count + 2, np.int32)
        cdef Py_ssize_t node, link, a, b, first, stop, kept = 0
        with nogil:
            for node in range(self.nodes):
                for link in range(self.starts[node], self.starts[node + 1]):
                    a, b = groups[node], groups[self.others[link]]
                    starts[min(a, b) + 2] += a != b
            for a in range(count):
                starts[a + 2] += starts[a + 1]
        cdef int32_t[::1] others = np.empty(starts[count + 1], np.int32)
        cdef double[::1] conductances = np.empty(starts[count + 1])
        cdef int32_t[::1] place = np.full(count, -1, np.int32)  # of the last link that leads to each group
        with nogil:
            for node in range(self.nodes):
                for link in range(self.starts[node], self.starts[node + 1]):
                    a, b = groups[node], groups[self.others[link]]
                    if a != b:
                        a, b = min(a, b), max(a, b)
                        others[starts[a + 1]], conductances[starts[a + 1]] = b, self.conductances[link]
                        starts[a + 1] += 1
            stop = 0
            for a in range(count):
                first = kept
                for link in range(stop, starts[a + 1]):
                    b = others[link]
                    if place[b] >= first:
                        conductances[place[b]] += conductances[link]
                    else:
                        others[kept], conductances[kept], place[b] = b, conductances[link], kept
                        kept += 1
                stop, starts[a + 1] = starts[a + 1], kept
        return Links(starts[:count + 1], np.asarray(others)[:kept].copy(), np.asarray(conductances)[:kept].copy())

    def outflow(self, const double[::1] heads, double[::1] flows):
        """Set the net flow out of each node. Returns the energy that the links dissipate."""
        cdef Py_ssize_t node, link
        cdef double energy = 0, head, drop, flow, total, part
        with nogil:
            for node in range(self.nodes - 1, -1, -1):
                head, total, part = heads[node], 0, 0
                for link in range(self.starts[node], self.starts[node + 1]):
                    drop = head - heads[self.others[link]]
                    flow = self.conductances[link] * drop
                    flows[self.others[link]] -= flow
                    total += flow
                    part += flow * drop
                flows[node] = total
                energy += part
        return energy

    def descend(self, const double[::1] inverse, const double[::1] sources, double[::1] heads,
                const int32_t[::1] groups, double[::1] left):
        """A forward Gauss-Seidel sweep from heads of 0. It sets `left` to each group's flow that is still unbalanced.

        `inverse` is 1 over each node's total conductance.
        """
        cdef Py_ssize_t node, link
        cdef double head, total
        with nogil:
            for node in range(left.shape[0]):
                left[node] = 0
            for node in range(self.nodes):
                heads[node] = sources[node]
            for node in range(self.nodes):
                heads[node] = head = heads[node] * inverse[node]
                for link in range(self.starts[node], self.starts[node + 1]):
                    heads[self.others[link]] += self.conductances[link] * head
            for node in range(self.nodes):
                total = 0
                for link in range(self.starts[node], self.starts[node + 1]):
                    total += self.conductances[link] * heads[self.others[link]]
                left[groups[node]] += total

    def ascend(self, const double[::1] inverse, double[::1] heads, const int32_t[::1] groups, const double[::1] rises):
        """Raise the heads that `descend` gave by their group's rise, and sweep backward."""
        cdef Py_ssize_t node, link, other
        cdef double rise, total
        with nogil:
            for node in range(self.nodes):
                rise = rises[groups[node]]
                for link in range(self.starts[node], self.starts[node + 1]):
                    other = self.others[link]
                    heads[other] += self.conductances[link] * inverse[other] * rise
            for node in range(self.nodes - 1, -1, -1):
                total = 0
                for link in range(self.starts[node + 1] - 1, self.starts[node] - 1, -1):
                    total += self.conductances[link] * heads[self.others[link]]
                heads[node] += total * inverse[node]


def combine(double[::1] target, double kept, const double[::1] source, double added):
    """target = kept * target + added * source, in one pass and with no temporary."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(target.shape[0]):
            target[i] = kept * target[i] + added * source[i]
