"""GENESIM's query: scan the training image, in random order, for positions that match a data event.

The image is flat and padded with missing cells, so a neighbour is a fixed offset and 512 consecutive positions
are one block. A `ScanOrder` gives the order of the blocks, and `Replicates` counts what is found.
"""
from libc.math cimport INFINITY, pow
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from ..common.blocks cimport Block, BlockOps, Survivors, block_ops
from .replicates cimport Replicates
from .nearest cimport Nearest
from ..common.rng cimport random_bits
from ..sequential.draws cimport Conditional
from .scan_order cimport ROUND, ScanOrder, image_offset

import numpy as np


cdef extern from "distances.h" nogil:
    ctypedef struct Event "mps_event":
        int size
        int64_t *offsets
        float *values
        float *weights

    ctypedef float (*Measure "mps_measure")(const float *image, const Event *event, const Block *valid,
                                            float threshold, float bound, Block *matches) noexcept nogil

    Measure measure_for "mps_measure_for"(int simd_path)


cdef extern from "mismatches.h" nogil:
    ctypedef int (*Sift "mps_sift")(const Block **rows, int size, size_t block, const Block *valid, int allowed,
                                    int bound, Block *kept) noexcept nogil

    Sift sift_for "mps_sift_for"(int simd_path)
    const int MOST_COUNTED "MPS_MOST_COUNTED"

cdef enum:
    KNOWN_WEIGHTS = 256
    FEWEST_POINTS = 4


cdef class ImageScan(Conditional):
    """`image` is a `ScanImage`, and `rules` a `ScanRules`. `values` holds each informed cell's value if the image is
    continuous; a cell that is drawn then gets its value there, and its position in the image in `sources`.
    """

    cdef const BlockOps *ops
    cdef Measure measure
    cdef Sift sift
    cdef ScanOrder order
    cdef Replicates replicates
    cdef Nearest informed, soft_near
    cdef bint is_categorical, is_colocated, counts_mismatches, doubts
    cdef uint64_t key
    cdef int64_t grid_layer, grid_row, grid_top
    cdef double threshold, power, least_cost
    cdef float known_weights[KNOWN_WEIGHTS]
    cdef const float[::1] image, code_values
    cdef const uint8_t[:, :, ::1] shifted_bits
    cdef float[::1] values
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

    def __init__(self, image, rules, Nearest informed, strides, Py_ssize_t top, uint64_t key, int simd_path):
        cdef int i
        self.ops, self.measure, self.sift = block_ops(simd_path), measure_for(simd_path), sift_for(simd_path)
        self.order = ScanOrder(image, rules.max_iterations)
        self.replicates = Replicates(image, rules.max_count, simd_path)
        self.image, self.code_values = image.values, image.code_values
        self.shifted_bits, self.least_cost = image.shifted_bits, image.least_cost
        self.is_categorical, self.is_colocated = image.is_categorical, image.is_colocated
        self.categories = self.code_values.shape[0] - 1
        self.threshold, self.power = rules.threshold, rules.power
        self.counts_mismatches = self.is_categorical and self.power == 0 and self.least_cost == 1
        self.informed, self.key = informed, key
        self.grid_layer, self.grid_row, self.grid_top = strides[0], strides[1], top
        for i in range(KNOWN_WEIGHTS):
            self.known_weights[i] = pow(max(i, 1), -self.power / 2)
        cdef int64_t[:, ::1] scratch = np.empty((4, informed.most + 4), np.int64)
        self.scratch, self.least = [scratch], np.empty(len(image.blocks), np.float32)
        self.event.offsets, self.rows = &scratch[0, 0], <const Block **>&scratch[1, 0]
        self.event.values, self.event.weights = <float *>&scratch[2, 0], <float *>&scratch[3, 0]
        for i in range(2):
            self.sets[i].ids, self.sets[i].bits = self.ids[i], self.bits[i]

    def use_values(self, float[::1] values, int64_t[::1] sources):
        self.values, self.sources = values, sources

    def use_soft(self, Nearest near, uint8_t[::1] is_soft, const int32_t[::1] rows, const double[:, ::1] soft,
                 bint doubts=False):
        """`soft` has rows whose largest entry is 1. `is_soft` marks their cells, until each is drawn.

        With `doubts`, an event whose matches are all turned down loses its farther half.
        """
        cdef int64_t[:, ::1] scratch = np.empty((2, near.most), np.int64)
        self.scratch.append(scratch)
        self.replicates.soft_offsets, self.replicates.soft_values = &scratch[0, 0], <const double **>&scratch[1, 0]
        self.soft_near, self.is_soft, self.soft_rows, self.soft = near, is_soft, rows, soft
        self.doubts = doubts

    cdef int distribution(self, const uint8_t *cell, double *weights) noexcept nogil:
        cdef int64_t position = cell - self.grid
        self.replicates.begin(random_bits(self.key, position))
        self.position = position
        self.group = position // self.grid_layer - self.grid_top if self.is_colocated else 0
        cdef int points = self.informed.find(self.grid, position, False)
        self.reach[0] = self.reach[1] = self.reach[2] = 0
        self.informed.widen(points, self.reach)
        if self.soft_near is not None:
            read_soft(self)
        scan(self, points)
        # The few matches of a long event are no certainty, if soft data turn them all down.
        while self.doubts and self.replicates.accepted == 0 and points > FEWEST_POINTS:
            points = max(points // 2, FEWEST_POINTS)
            self.replicates.begin(random_bits(self.replicates.stream, self.replicates.counter + 1))
            scan(self, points)
        self.work += self.informed.work + self.replicates.work
        self.informed.work = 0
        if not self.is_categorical:
            self.source = self.replicates.choice
            return 1
        cdef int row = -1 if self.soft_near is None else self.soft_rows[position]
        self.replicates.answer(&self.soft[row, 0] if row >= 0 else NULL, weights)
        return 0

    cdef void note(self, int64_t cell, int64_t source) noexcept nogil:
        self.informed.add(cell)
        if self.soft_near is not None:
            self.is_soft[cell] = 0
        if not self.is_categorical:
            self.values[cell], self.sources[cell] = self.image[source], source


cdef inline int64_t neighbour(ImageScan self, const int32_t *node) noexcept nogil:
    return self.position + node[0] * self.grid_layer + node[1] * self.grid_row + node[2]


cdef void scan(ImageScan self, int points) noexcept nogil:
    """Find the matches of the nearest so many of the informed cells."""
    cdef float threshold = read_event(self, points)
    # If one mismatch is already too many, matches are found with bits alone.
    if self.is_categorical and threshold < self.least_cost * lightest(self):
        scan_bits(self)
        if self.replicates.seen == 0 and self.counts_mismatches:
            favour_near(self)
    if self.replicates.seen == 0:
        scan_distances(self, threshold)


cdef float read_event(ImageScan self, int points) noexcept nogil:
    """Returns the threshold for the weighted sum, a little raised so that rounding loses no match."""
    cdef double total = 0
    cdef int64_t other
    cdef int i, square
    self.used = self.event.size = points
    for i in range(self.event.size):
        other, square = neighbour(self, &self.informed.found[i, 0]), self.informed.found[i, 3]
        self.event.values[i] = self.code_values[self.grid[other]] if self.is_categorical else self.values[other]
        self.event.weights[i] = self.known_weights[square] if square < KNOWN_WEIGHTS else pow(square, -self.power / 2)
        total += self.event.weights[i]
    return <float>(self.threshold * total * 1.00001)


cdef inline float lightest(ImageScan self) noexcept nogil:
    return min(self.event.weights[0], self.event.weights[self.event.size - 1]) if self.event.size else 1


cdef void favour_near(ImageScan self) noexcept nogil:
    """Among positions with equally many mismatches, prefer those where they are far: near ones leave specks.

    The extra weights sum to less than one mismatch, and are multiples of 2^-12, so that sums stay exact.
    """
    cdef double total = 0
    cdef int i
    for i in range(self.event.size):
        total += 1.0 / max(self.informed.found[i, 3], 1)
    for i in range(self.event.size):
        self.event.weights[i] += <int>(2048 / (total * max(self.informed.found[i, 3], 1)) + 1e-6) / 4096.0


cdef void read_soft(ImageScan self) noexcept nogil:
    cdef int i
    self.replicates.soft_size = self.soft_near.find(&self.is_soft[0], self.position, True)
    self.soft_near.widen(self.replicates.soft_size, self.reach)
    self.work += self.soft_near.work
    self.soft_near.work = 0
    for i in range(self.replicates.soft_size):
        self.replicates.soft_values[i] = &self.soft[self.soft_rows[neighbour(self, &self.soft_near.found[i, 0])], 0]


cdef Survivors *next_round(ImageScan self) noexcept nogil:
    """The scan's next blocks. Each part of the image has its own offsets for the event."""
    cdef int64_t offset
    cdef int i, code
    if self.order.next_round(&self.sets[0]):
        for i in range(self.event.size):
            offset = self.event.offsets[i] = image_offset(self.order, &self.informed.found[i, 0])
            if self.is_categorical:
                code = self.grid[neighbour(self, &self.informed.found[i, 0])]
                self.rows[i] = <const Block *>(&self.shifted_bits[code - 1, offset & 7, 0] + (offset >> 3))
        for i in range(self.event.size, (self.event.size + 3) & ~3):  # a repeated row changes nothing
            self.rows[i] = self.rows[0]
        for i in range(self.replicates.soft_size):
            self.replicates.soft_offsets[i] = image_offset(self.order, &self.soft_near.found[i, 0])
    return &self.sets[0]


cdef inline bint goes_on(ImageScan self) noexcept nogil:
    return self.order.remaining > 0 and self.replicates.accepted < self.replicates.max_count


cdef void scan_bits(ImageScan self) noexcept nogil:
    cdef Survivors *alive
    cdef Survivors *spare
    cdef int i
    self.order.rewind(self.group, self.replicates.stream)
    while goes_on(self):
        alive, spare, i = next_round(self), &self.sets[1], 0
        while i < self.event.size and alive.size:
            self.work += 20 + 4 * alive.size
            self.ops.narrow(self.rows + i, alive, spare)
            alive, spare, i = spare, alive, i + 4
        self.replicates.take(alive)


cdef inline float measure_block(ImageScan self, const Survivors *blocks, size_t i, float threshold, float bound,
                                Survivors *found) noexcept nogil:
    """A block's least distance, if that is within `bound`. Its matches go to the end of `found`."""
    cdef Block valid = blocks.bits[i]
    cdef int size = self.event.size, most = <int>min(bound, size)
    if self.counts_mismatches and size <= MOST_COUNTED:
        # The whole part of a distance is its mismatches, and counting those rules out nearly all positions.
        self.work += 20 + 3 * size
        if not self.sift(self.rows, size, blocks.ids[i], blocks.bits + i, <int>threshold, most, &valid):
            return INFINITY
        self.work += 10 * size
    else:
        self.work += 50 + 40 * size
    return self.measure(&self.image[512 * <int64_t>blocks.ids[i]], &self.event, &valid, threshold, bound,
                        found.bits + found.size)


cdef void scan_distances(ImageScan self, float threshold) noexcept nogil:
    """With no match, the positions at the least distance seen stand in for matches."""
    cdef float best = INFINITY
    cdef Survivors *blocks
    cdef Survivors *found = &self.sets[1]
    cdef Py_ssize_t i, visited
    cdef bint is_second
    for is_second in range(2):
        self.order.rewind(self.group, self.replicates.stream)
        visited = 0
        while goes_on(self):
            blocks, found.size = next_round(self), 0
            for i in range(<Py_ssize_t>blocks.size):
                if not is_second or self.least[visited] == best:
                    self.least[visited] = measure_block(self, blocks, i, threshold, max(threshold, best), found)
                    best = min(best, self.least[visited])
                    found.ids[found.size] = blocks.ids[i]
                    found.size += self.least[visited] <= threshold
                visited += 1
            self.replicates.take(found)
        if self.replicates.seen:
            return
        threshold = best
