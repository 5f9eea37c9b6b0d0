"""Moves the borders between categories, a cell at a time, until local patterns are as frequent as in the image.

A window's hash is the sum of code * factor over its cells, plus its zone's salt, so one changed cell shifts the
hashes of its windows by known amounts. The energy is the sum of (count - expected)^2 / (expected + SOFTENING)
over the image's patterns, plus 1 / SOFTENING for each window that is none of them, plus a like term for the
categories. A change is kept if it lowers the energy.
"""
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from ..common.cpu cimport prefetch
from ..common.rng cimport random_bits

import numpy as np

cdef enum:
    UNSEEN = -1
    INCOMPLETE = -2
    SLICE = 50000
    AHEAD = 12  # cells

cdef double SOFTENING = 0.5


def make_slots(const uint64_t[::1] hashes):
    """An open-addressed table of the positions of distinct hashes."""
    result = np.full(4 << len(hashes).bit_length(), UNSEEN, np.int32)
    cdef int32_t[::1] slots = result
    cdef size_t slot, last = slots.shape[0] - 1
    cdef Py_ssize_t i
    with nogil:
        for i in range(hashes.shape[0]):
            slot = hashes[i] >> 32 & last
            while slots[slot] != UNSEEN:
                slot = (slot + 1) & last
            slots[slot] = i
    return result


cdef class Balance:
    """`table` is a `Balancer`. `offsets` are those of a window's cells, with its centre first and then the
    `beside` cells that share a face with it. `zones` may be None.
    """

    cdef uint8_t[::1] grid
    cdef const uint8_t[::1] zones
    cdef const int64_t[::1] offsets
    cdef const uint64_t[::1] factors, known
    cdef const int32_t[::1] slots
    cdef uint64_t[::1] hashes
    cdef int32_t[::1] entries, trial
    cdef double[::1] excess, weights
    cdef double[:, ::1] category_excess, category_weights
    cdef int beside

    def __init__(self, table, uint8_t[::1] grid, const int64_t[::1] offsets, int beside, zones):
        cdef const uint64_t[::1] salts = table.salts
        cdef Py_ssize_t cell, j, size = grid.shape[0]
        cdef uint64_t total
        cdef int zone
        self.grid, self.zones, self.offsets, self.beside = grid, zones, offsets, beside
        self.factors, self.known, self.slots = table.factors, table.hashes, table.slots
        self.hashes, self.entries = np.empty(size, np.uint64), np.full(size, INCOMPLETE, np.int32)
        self.trial = np.empty(offsets.shape[0], np.int32)
        cdef double[::1] windows = np.zeros(salts.shape[0])
        self.excess, self.category_excess = np.zeros(len(table.shares)), np.zeros(table.category_shares.shape)
        with nogil:
            for cell in range(size):
                if grid[cell] == 0:
                    continue
                zone = 0 if self.zones is None else self.zones[cell]
                self.category_excess[zone, grid[cell] - 1] += 1
                total = salts[zone]
                for j in range(offsets.shape[0]):
                    if grid[cell + offsets[j]] == 0:
                        break
                    total += grid[cell + offsets[j]] * self.factors[j]
                else:
                    self.hashes[cell], self.entries[cell] = total, self.find(total)
                    windows[zone] += 1
                    if self.entries[cell] != UNSEEN:
                        self.excess[self.entries[cell]] += 1
        expected = table.shares * np.asarray(windows)[table.zones]
        self.excess, self.weights = self.excess - expected, 1 / (expected + SOFTENING)
        expected = table.category_shares * np.sum(self.category_excess, axis=1, keepdims=True)
        self.category_excess = self.category_excess - expected
        self.category_weights = table.category_weight / (expected + SOFTENING)

    cdef inline size_t slot_of(self, uint64_t hash) noexcept nogil:
        return hash >> 32 & (self.slots.shape[0] - 1)

    cdef inline int32_t find(self, uint64_t hash) noexcept nogil:
        cdef size_t last = self.slots.shape[0] - 1, slot = self.slot_of(hash)
        while self.slots[slot] != UNSEEN and self.known[self.slots[slot]] != hash:
            slot = (slot + 1) & last
        return self.slots[slot]

    cdef inline double count(self, int32_t entry, double change) noexcept nogil:
        """Add 1 or -1 to a pattern's count, and return what that does to the energy."""
        if entry == UNSEEN:
            return change / SOFTENING
        self.excess[entry] += change
        return (2 * self.excess[entry] * change - 1) * self.weights[entry]

    def sweep(self, const uint32_t[::1] cells, Py_ssize_t start, uint64_t key):
        """Offer each of `cells` from `start` on the code of a cell beside it. Return where the slice ended."""
        cdef Py_ssize_t i, stop = min(start + SLICE, cells.shape[0])
        cdef int code
        with nogil:
            for i in range(start, stop):
                if i + 2 * AHEAD < stop:
                    self.load_early(cells[i + 2 * AHEAD], cells[i + AHEAD])
                code = self.offer(cells[i], random_bits(key, cells[i]) >> 32) if self.is_on_border(cells[i]) else 0
                if code:
                    self.attempt(cells[i], code)
        return stop

    cdef inline void load_early(self, Py_ssize_t later, Py_ssize_t sooner) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(1, self.beside + 1):
            prefetch(&self.grid[later + self.offsets[j]])
        if self.is_on_border(sooner):
            for j in range(self.offsets.shape[0]):
                prefetch(&self.hashes[sooner - self.offsets[j]])
                prefetch(&self.entries[sooner - self.offsets[j]])

    cdef inline bint is_on_border(self, Py_ssize_t cell) noexcept nogil:
        cdef int j, code, found = 0
        for j in range(1, self.beside + 1):
            code = self.grid[cell + self.offsets[j]]
            found |= (code != 0) & (code != self.grid[cell])
        return found

    cdef inline int offer(self, Py_ssize_t cell, uint32_t turn) noexcept nogil:
        """The first other code beside a cell, going round from `turn`; or 0."""
        cdef int j, code
        for j in range(self.beside):
            code = self.grid[cell + self.offsets[1 + <uint32_t>(turn + j) % self.beside]]
            if code and code != self.grid[cell]:
                return code
        return 0

    cdef void attempt(self, Py_ssize_t cell, int code) noexcept nogil:
        cdef int old = self.grid[cell], zone = 0 if self.zones is None else self.zones[cell]
        cdef double *excess = &self.category_excess[zone, 0]
        cdef double energy = ((2 * excess[code - 1] + 1) * self.category_weights[zone, code - 1]
                              - (2 * excess[old - 1] - 1) * self.category_weights[zone, old - 1])
        cdef uint64_t step = <uint64_t><int64_t>(code - old)
        cdef Py_ssize_t j, centre
        for j in range(self.offsets.shape[0]):
            centre = cell - self.offsets[j]
            if self.entries[centre] == INCOMPLETE:
                return  # beside a border or a gap, too few windows would judge the change
            prefetch(&self.slots[self.slot_of(self.hashes[centre] + step * self.factors[j])])
        for j in range(self.offsets.shape[0]):
            self.trial[j] = self.find(self.hashes[cell - self.offsets[j]] + step * self.factors[j])
        for j in range(self.offsets.shape[0]):
            energy += self.count(self.entries[cell - self.offsets[j]], -1)
            energy += self.count(self.trial[j], 1)
        for j in range(self.offsets.shape[0]):
            centre = cell - self.offsets[j]
            if energy < 0:
                self.hashes[centre] += step * self.factors[j]
                self.entries[centre] = self.trial[j]
            else:
                self.count(self.trial[j], -1)
                self.count(self.entries[centre], 1)
        if energy < 0:
            self.grid[cell] = code
            excess[code - 1] += 1
            excess[old - 1] -= 1
