"""GENESIM's query: scan the training image, in random order, for positions that match a data event.

The image is flat and padded with missing cells, so a neighbour is a fixed offset and 512 consecutive positions
are one block. A `Tour` gives the order of the blocks, and `Matches` counts what is found.
"""
from libc.math cimport INFINITY, pow
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from .blocks cimport Block, BlockOps, Survivors, block_ops
from .matches cimport Matches
from .nearest cimport Nearest
from .rng cimport random_bits
from .sweep cimport Conditional
from .tour cimport ROUND, Tour, image_offset

import numpy as np


cdef extern from "distances.h" nogil:
    ctypedef struct Event "mps_event":
        int size
        int64_t *offsets
        float *values
        float *weights

    ctypedef float (*Measure "mps_measure")(const float *image, const Event *event, const Block *valid,
                                            float threshold, float bound, Block *matches) noexcept nogil

    Measure measure_for "mps_measure_for"(int path)

cdef enum:
    KNOWN_WEIGHTS = 256


cdef class Scan(Conditional):
    """`image` is a `ScanImage`, and `rules` a `ScanRules`. `levels` holds each informed cell's level if the image is
    continuous; a cell that is drawn then gets its level there, and its position in the image in `sources`.
    """

    cdef const BlockOps *ops
    cdef Measure measure
    cdef Tour tour
    cdef Matches matches
    cdef Nearest informed, soft_near
    cdef bint is_categorical, is_colocated, is_drawing
    cdef uint64_t key
    cdef int64_t grid_layer, grid_row, grid_top
    cdef double threshold, power, least_cost
    cdef float known_weights[KNOWN_WEIGHTS]
    cdef const float[::1] image, code_levels
    cdef const uint8_t[:, :, ::1] shifted_bits
    cdef float[::1] levels
    cdef int64_t[::1] sources
    cdef const int32_t[::1] soft_rows
    cdef const double[:, ::1] soft
    cdef uint8_t[::1] is_soft
    cdef object scratch
    # The query in hand.
    cdef Event event
    cdef const Block **rows
    cdef int64_t position, group
    cdef Survivors sets[2]
    cdef uint32_t ids[2][ROUND]
    cdef Block bits[2][ROUND]
    cdef float[::1] least

    def __init__(self, image, rules, Nearest informed, strides, Py_ssize_t top, uint64_t key, bint is_drawing,
                 int path):
        cdef int i
        self.ops, self.measure = block_ops(path), measure_for(path)
        self.tour, self.matches = Tour(image, rules.max_iterations), Matches(image, rules.max_count, path)
        self.image, self.code_levels = image.levels, image.code_levels
        self.shifted_bits, self.least_cost = image.shifted_bits, image.least_cost
        self.is_categorical, self.is_colocated = image.is_categorical, image.layout.is_colocated
        self.categories = self.code_levels.shape[0] - 1
        self.threshold, self.power = rules.threshold, rules.power
        self.informed, self.key, self.is_drawing = informed, key, is_drawing
        self.grid_layer, self.grid_row, self.grid_top = strides[0], strides[1], top
        for i in range(KNOWN_WEIGHTS):
            self.known_weights[i] = pow(max(i, 1), -self.power / 2)
        cdef int64_t[:, ::1] scratch = np.empty((4, informed.most + 4), np.int64)
        self.scratch, self.least = [scratch], np.empty(len(image.blocks), np.float32)
        self.event.offsets, self.rows = &scratch[0, 0], <const Block **>&scratch[1, 0]
        self.event.values, self.event.weights = <float *>&scratch[2, 0], <float *>&scratch[3, 0]
        for i in range(2):
            self.sets[i].ids, self.sets[i].bits = self.ids[i], self.bits[i]

    def use_levels(self, float[::1] levels, int64_t[::1] sources):
        self.levels, self.sources = levels, sources

    def use_soft(self, Nearest near, uint8_t[::1] is_soft, const int32_t[::1] rows, const double[:, ::1] soft):
        """`soft` has rows whose largest entry is 1. `is_soft` marks their cells, until each is drawn."""
        cdef int64_t[:, ::1] scratch = np.empty((2, near.most), np.int64)
        self.scratch.append(scratch)
        self.matches.soft_offsets, self.matches.soft_values = &scratch[0, 0], <const double **>&scratch[1, 0]
        self.soft_near, self.is_soft, self.soft_rows, self.soft = near, is_soft, rows, soft

    cdef int weigh(self, const uint8_t *cell, double *weights) noexcept nogil:
        cdef int64_t position = cell - self.grid
        self.matches.begin(random_bits(self.key, position))
        self.position = position
        self.group = position // self.grid_layer - self.grid_top if self.is_colocated else 0
        cdef float threshold = read_event(self)
        if self.soft_near is not None:
            read_soft(self)
        # If one mismatch is already too many, matches are found with bits alone.
        if self.is_categorical and threshold < self.least_cost * lightest(self):
            scan_bits(self)
            if self.matches.seen == 0 and self.power == 0 and self.least_cost == 1:
                favour_near(self)
        if self.matches.seen == 0:
            scan_distances(self, threshold)
        if self.is_drawing:
            self.informed.add(position)
            if self.soft_near is not None:
                self.is_soft[position] = 0
        self.work += self.informed.work + self.matches.work
        self.informed.work = 0
        if not self.is_categorical:
            self.levels[position], self.sources[position] = self.image[self.matches.choice], self.matches.choice
            return 1
        cdef int row = -1 if self.soft_near is None else self.soft_rows[position]
        self.matches.answer(&self.soft[row, 0] if row >= 0 else NULL, weights)
        return 0


cdef inline int64_t neighbour(Scan self, const int32_t *node) noexcept nogil:
    return self.position + node[0] * self.grid_layer + node[1] * self.grid_row + node[2]


cdef float read_event(Scan self) noexcept nogil:
    """Returns the threshold for the weighted sum, a little raised so that rounding loses no match."""
    cdef double total = 0
    cdef int64_t other
    cdef int i, square
    self.used = self.event.size = self.informed.find(self.grid, self.position, False)
    for i in range(self.event.size):
        other, square = neighbour(self, &self.informed.found[i, 0]), self.informed.found[i, 3]
        self.event.values[i] = self.code_levels[self.grid[other]] if self.is_categorical else self.levels[other]
        self.event.weights[i] = self.known_weights[square] if square < KNOWN_WEIGHTS else pow(square, -self.power / 2)
        total += self.event.weights[i]
    return <float>(self.threshold * total * 1.00001)


cdef inline float lightest(Scan self) noexcept nogil:
    return min(self.event.weights[0], self.event.weights[self.event.size - 1]) if self.event.size else 1


cdef void favour_near(Scan self) noexcept nogil:
    """Among positions with equally many mismatches, prefer those where they are far: near ones leave specks.

    The extra weights sum to less than one mismatch, and are multiples of 2^-12, so that sums stay exact.
    """
    cdef double total = 0
    cdef int i
    for i in range(self.event.size):
        total += 1.0 / max(self.informed.found[i, 3], 1)
    for i in range(self.event.size):
        self.event.weights[i] += <int>(2048 / (total * max(self.informed.found[i, 3], 1)) + 1e-6) / 4096.0


cdef void read_soft(Scan self) noexcept nogil:
    cdef int i
    self.matches.soft_size = self.soft_near.find(&self.is_soft[0], self.position, True)
    self.work += self.soft_near.work
    self.soft_near.work = 0
    for i in range(self.matches.soft_size):
        self.matches.soft_values[i] = &self.soft[self.soft_rows[neighbour(self, &self.soft_near.found[i, 0])], 0]


cdef Survivors *next_round(Scan self) noexcept nogil:
    """The tour's next blocks. Each part of the image has its own offsets for the event."""
    cdef int64_t offset
    cdef int i, code
    if self.tour.next_round(&self.sets[0]):
        for i in range(self.event.size):
            offset = self.event.offsets[i] = image_offset(self.tour, &self.informed.found[i, 0])
            if self.is_categorical:
                code = self.grid[neighbour(self, &self.informed.found[i, 0])]
                self.rows[i] = <const Block *>(&self.shifted_bits[code - 1, offset & 7, 0] + (offset >> 3))
        for i in range(self.event.size, (self.event.size + 3) & ~3):  # a repeated row changes nothing
            self.rows[i] = self.rows[0]
        for i in range(self.matches.soft_size):
            self.matches.soft_offsets[i] = image_offset(self.tour, &self.soft_near.found[i, 0])
    return &self.sets[0]


cdef inline bint goes_on(Scan self) noexcept nogil:
    return self.tour.remaining > 0 and self.matches.accepted < self.matches.max_count


cdef void scan_bits(Scan self) noexcept nogil:
    cdef Survivors *alive
    cdef Survivors *spare
    cdef int i
    self.tour.rewind(self.group, self.matches.stream)
    while goes_on(self):
        alive, spare, i = next_round(self), &self.sets[1], 0
        while i < self.event.size and alive.size:
            self.work += 20 + 4 * alive.size
            self.ops.narrow(self.rows + i, alive, spare)
            alive, spare, i = spare, alive, i + 4
        self.matches.take(alive)


cdef void scan_distances(Scan self, float threshold) noexcept nogil:
    """With no match, the positions at the least distance seen stand in for matches."""
    cdef float best = INFINITY
    cdef Survivors *blocks
    cdef Survivors *found = &self.sets[1]
    cdef Py_ssize_t i, visited
    cdef bint is_second
    for is_second in range(2):
        self.tour.rewind(self.group, self.matches.stream)
        visited = 0
        while goes_on(self):
            blocks, found.size = next_round(self), 0
            for i in range(<Py_ssize_t>blocks.size):
                if not is_second or self.least[visited] == best:
                    self.least[visited] = self.measure(&self.image[512 * <int64_t>blocks.ids[i]], &self.event,
                                                       blocks.bits + i, threshold, max(threshold, best),
                                                       found.bits + found.size)
                    best = min(best, self.least[visited])
                    found.ids[found.size] = blocks.ids[i]
                    found.size += self.least[visited] <= threshold
                    self.work += 50 + 10 * self.event.size
                visited += 1
            self.matches.take(found)
        if self.matches.seen:
            return
        threshold = best
