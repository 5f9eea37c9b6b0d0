"""Builds and searches the super-dimension dictionary.

A block's context is its patch (bit y n + x, for side n) and then, layer by layer, its row y = 0 and column x = 0.
"""
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from ..common.cpu cimport multiply_high, prefetch
from ..common.rng cimport random_bits

import numpy as np

cdef enum:
    AHEAD = 32
    SAMPLE = 127  # contexts that choose a split; their votes fit a byte

CHILDREN, LEAF_SIZE, MAX_NEIGHBOURS, MAX_DISTANCE = FAN, LEAF, MOST_NEIGHBOURS, CONTEXT_BITS

cdef uint64_t SPREAD[256]  # bit i of a byte, moved to byte i of a word
SPREAD[:] = [sum((byte >> i & 1) << 8 * i for i in range(8)) for byte in range(256)]


cdef inline int class_of(uint64_t context, int side) noexcept nogil:
    """0 for no edge, 1 for a horizontal one, 2 for a vertical one and 3 for a slope."""
    cdef uint64_t row = (1 << side) - 1, patch = (1 << side * side) - 1, left = 0x108421 if side == 5 else 0x49
    cdef uint64_t solid = ~context & patch, columns = 0
    cdef uint64_t beside = ((solid << 1) & ~left) | ((solid & ~left) >> 1) | (solid << side) | (solid >> side)
    cdef uint64_t points = context & patch & beside
    cdef int y, rows = 0
    for y in range(side):
        columns |= (points >> y * side) & row
        rows += (points >> y * side) & row != 0
    return (columns == row) + 2 * (rows == side)


def classes(const uint64_t[::1] contexts, int side):
    """The boundary class of each context's patch."""
    result = np.empty(contexts.shape[0], np.uint8)
    cdef uint8_t[::1] out = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(contexts.shape[0]):
            out[i] = class_of(contexts[i], side)
    return result


cdef class Tally:
    """Counts contexts in a hash table. The distinct ones are numbered in the order in which they first came."""

    cdef readonly Py_ssize_t size
    cdef uint64_t[::1] kept
    cdef uint32_t[::1] totals, slots

    def __init__(self, Py_ssize_t capacity):
        self.kept = np.empty(capacity + 1, np.uint64)  # number i is at i + 1, and an empty slot holds 0
        self.totals = np.zeros(capacity + 1, np.uint32)
        self.slots = np.zeros(2 * capacity + 1, np.uint32)

    @property
    def capacity(self):
        return self.kept.shape[0] - 1

    @property
    def contexts(self):
        return np.asarray(self.kept)[1:self.size + 1]

    @property
    def counts(self):
        return np.asarray(self.totals)[1:self.size + 1]

    def add(self, const uint64_t[::1] contexts):
        """Count contexts, which must fit the capacity even if all are new, and return their numbers."""
        result = np.empty(contexts.shape[0], np.uint32)
        cdef uint32_t[::1] numbers = result
        cdef uint64_t *kept = &self.kept[0]
        cdef uint32_t *slots = &self.slots[0]
        cdef Py_ssize_t places[AHEAD]
        cdef Py_ssize_t start = 0, i, batch, place, width = self.slots.shape[0]
        with nogil:
            while start < contexts.shape[0]:
                batch = min(<Py_ssize_t>AHEAD, contexts.shape[0] - start)
                for i in range(batch):
                    places[i] = multiply_high(random_bits(contexts[start + i], 0), width)
                    prefetch(&slots[places[i]])
                for i in range(batch):
                    prefetch(&kept[slots[places[i]]])
                    prefetch(&self.totals[slots[places[i]]])
                for i in range(batch):
                    place = places[i]
                    while slots[place] and kept[slots[place]] != contexts[start + i]:
                        place = place + 1 if place + 1 < width else 0
                    if not slots[place]:
                        self.size += 1
                        slots[place], kept[self.size] = self.size, contexts[start + i]
                    numbers[start + i] = slots[place] - 1
                    self.totals[slots[place]] += 1
                start += batch
        return result


cdef int even_bit(const uint64_t *contexts, uint64_t size) noexcept nogil:
    """The bit that halves a sample most evenly. The contexts are distinct, so it does split them."""
    cdef uint64_t votes[8]
    cdef int i, byte, bit, ones, best = 0, smaller = 0, voters = min(size, <uint64_t>SAMPLE)
    cdef uint64_t step = size // voters
    memset(votes, 0, sizeof(votes))
    for i in range(voters):
        for byte in range(8):
            votes[byte] += SPREAD[(contexts[i * step] >> 8 * byte) & 255]
    for bit in range(CONTEXT_BITS):
        ones = (votes[bit >> 3] >> 8 * (bit & 7)) & 255
        if min(ones, voters - ones) > smaller:
            best, smaller = bit, min(ones, voters - ones)
    return best


cdef uint32_t split(uint64_t *contexts, uint32_t *numbers, uint32_t size) noexcept nogil:
    """Move the contexts that lack the most even bit to the front, and return how many they are."""
    cdef int bit = even_bit(contexts, size)
    cdef uint32_t i, front = 0
    cdef uint64_t context
    for i in range(size):
        context = contexts[i]
        contexts[i], contexts[front] = contexts[front], context
        numbers[i], numbers[front] = numbers[front], numbers[i]
        front += ~context >> bit & 1
    return front


def branch(uint64_t[::1] contexts, uint32_t[::1] numbers, const uint32_t[:, ::1] runs):
    """Split each run (first, size) of distinct contexts into CHILDREN runs, of which the last may be empty.

    The contexts are reordered, and their `numbers` with them.
    """
    result = np.zeros((runs.shape[0], FAN, 2), np.uint32)
    cdef uint32_t[:, :, ::1] parts = result
    cdef Py_ssize_t run
    cdef uint32_t first, size, front
    cdef int child, children, largest
    with nogil:
        for run in range(runs.shape[0]):
            parts[run, 0, 0], parts[run, 0, 1] = runs[run, 0], runs[run, 1]
            for children in range(1, FAN):
                largest = 0
                for child in range(children):
                    if parts[run, child, 1] > parts[run, largest, 1]:
                        largest = child
                first, size = parts[run, largest, 0], parts[run, largest, 1]
                if size <= LEAF // 2:
                    break
                parts[run, largest, 1] = front = split(&contexts[first], &numbers[first], size)
                parts[run, children, 0], parts[run, children, 1] = first + front, size - front
    return result


def bound(uint64_t[:, :, ::1] table, const uint64_t[::1] contexts):
    """Fill in the masks of nodes whose links are set. A link of 0 is unused, and others lead to later nodes."""
    cdef Node *nodes = <Node *>&table[0, 0, 0]
    cdef Py_ssize_t node, i, first, size
    cdef uint64_t ones, zeros
    cdef int child
    with nogil:
        for node in range(table.shape[0] - 1, -1, -1):
            for child in range(FAN):
                first, size = <uint32_t>nodes[node].links[child], nodes[node].links[child] >> 32
                ones = zeros = ~<uint64_t>0
                for i in range(first, first + size):
                    ones &= contexts[i]
                    zeros &= ~contexts[i]
                if first and not size:
                    for i in range(FAN):
                        ones &= nodes[first].ones[i]
                        zeros &= nodes[first].zeros[i]
                nodes[node].ones[child], nodes[node].zeros[child] = ones, zeros


def file_blocks(const uint32_t[::1] owners, const uint32_t[::1] corners, uint32_t[::1] free, uint32_t[::1] blocks):
    """A counting sort's last step: put each corner at the next free place of its owner."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(owners.shape[0]):
            if i + 2 * AHEAD < owners.shape[0]:
                prefetch(&free[owners[i + 2 * AHEAD]])
                prefetch(&blocks[free[owners[i + AHEAD]]])
            blocks[free[owners[i]]] = corners[i]
            free[owners[i]] += 1


cdef class Finder:
    """Finds the `wanted` contexts nearest to a query, up to `reach` voxels farther than the nearest. One a thread.

    Among equals the commoner comes first. Node c of the index is the root of class c.
    """

    def __init__(self, index, int side, int wanted, int reach, bint uses_classes, int simd_path):
        cdef const uint64_t[:, :, ::1] nodes = index.nodes
        cdef const uint64_t[::1] contexts = index.contexts
        cdef const uint32_t[::1] starts = index.starts
        cdef uint64_t[:, ::1] lists = np.empty((2, nodes.shape[0] * FAN + CLASSES + 1), np.uint64)
        self.tree = Tree(<const Node *>&nodes[0, 0, 0], &contexts[0], &starts[0], &lists[0, 0], &lists[1, 0])
        self.arrays, self.class_starts = (nodes, contexts, starts, lists), index.class_starts
        self.side, self.wanted, self.reach, self.uses_classes = side, wanted, reach, uses_classes
        self.simd_path = simd_path

    cdef void find(self, uint64_t query, Ranking *ranking, bint by_scan) noexcept nogil:
        cdef int first = class_of(query, self.side), stop = first + 1
        if not self.uses_classes or self.class_starts[first] == self.class_starts[stop]:
            first, stop = 0, CLASSES
        ranking.size, ranking.wanted, ranking.reach, ranking.limit = 0, self.wanted, self.reach, CONTEXT_BITS
        if by_scan:
            scan(self.simd_path, &self.tree, self.class_starts[first], self.class_starts[stop], query, ranking)
        else:
            search(self.simd_path, &self.tree, (1 << stop) - (1 << first), query, ranking)

    def nearest(self, const uint64_t[::1] queries, bint by_scan=False):
        """The numbers of each query's contexts, best first and padded with -1."""
        result = np.full((queries.shape[0], self.wanted), -1, np.longlong)
        cdef long long[:, ::1] out = result
        cdef Ranking ranking
        cdef Py_ssize_t i, j
        with nogil:
            for i in range(queries.shape[0]):
                self.find(queries[i], &ranking, by_scan)
                for j in range(ranking.size):
                    out[i, j] = ranking.best[j].context
        return result
