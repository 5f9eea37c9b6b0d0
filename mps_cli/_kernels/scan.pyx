"""GENESIM's query: scan the training image, in random order, for positions that match a data event.

The image is flat and padded with missing cells, so a neighbour is a fixed offset and 512 consecutive positions
are one block. Its parts, and the blocks of each, come from a random start in steps of a fixed stride, a round of
blocks at a time. Within a round the positions are in random order. That order is never built: all matches of a
round are found at once, and then drawn at random until there are enough.
"""
from libc.math cimport INFINITY, pow
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from .blocks cimport Block, BlockOps, Survivors, block_ops
from .cpu cimport multiply_high, popcount, trailing_zeros
from .nearest cimport Nearest
from .rng cimport random_bits, random_unit
from .sweep cimport Conditional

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
    ROUND = 64  # blocks
    KNOWN_WEIGHTS = 256


cdef class Scan(Conditional):
    """`image` is a `ScanImage`, and `rules` a `ScanRules`. `levels` holds each informed cell's level if the image is
    continuous; a cell that is drawn then gets its level there, and its position in the image in `sources`.
    """

    cdef const BlockOps *ops
    cdef Measure measure
    cdef Nearest informed, soft_near
    cdef bint is_categorical, is_colocated, is_drawing
    cdef uint64_t key, stream, counter
    cdef int64_t max_count, max_iterations, part_stride, grid_layer, grid_row, grid_top
    cdef int64_t reach[3]
    cdef double threshold, power, least_cost
    cdef float known_weights[KNOWN_WEIGHTS]
    cdef const float[::1] image, code_levels
    cdef const uint8_t[::1] codes
    cdef const uint8_t[:, :, ::1] shifted_bits
    cdef const uint32_t[::1] blocks
    cdef const uint64_t[:, ::1] valid
    cdef const int32_t[::1] valid_counts
    cdef const int64_t[:, :, ::1] ranges
    cdef const int64_t[:, ::1] parts, axis_table
    cdef const int64_t[::1] positions
    cdef float[::1] levels
    cdef int64_t[::1] sources
    cdef const int32_t[::1] soft_rows
    cdef const double[:, ::1] soft
    cdef uint8_t[::1] is_soft
    cdef object scratch
    # The query in hand.
    cdef Event event
    cdef const Block **rows
    cdef int64_t *soft_offsets
    cdef const double **soft_values
    cdef int soft_size
    cdef int64_t position, group, part, next_block, blocks_left, remaining
    cdef Survivors sets[2]
    cdef uint32_t ids[2][ROUND]
    cdef Block bits[2][ROUND]
    cdef float[::1] least
    cdef int64_t accepted, seen, choice
    cdef double counts[64]
    cdef double sums[64]
    cdef double plain[64]

    def __init__(self, image, rules, Nearest informed, strides, Py_ssize_t top, uint64_t key, bint is_drawing,
                 int path):
        cdef int i
        self.ops, self.measure = block_ops(path), measure_for(path)
        self.image, self.codes, self.code_levels = image.levels, image.codes, image.code_levels
        self.shifted_bits, self.blocks, self.valid = image.shifted_bits, image.blocks, image.valid
        self.valid_counts, self.ranges, self.least_cost = image.valid_counts, image.ranges, image.least_cost
        self.parts, self.part_stride, self.positions = image.parts, image.part_stride, image.positions
        self.axis_table, self.reach = image.axis_table, image.layout.reach.tolist()
        self.is_categorical, self.is_colocated = image.is_categorical, image.layout.is_colocated
        self.categories = self.code_levels.shape[0] - 1
        self.max_count, self.max_iterations = rules.max_count, rules.max_iterations
        self.threshold, self.power = rules.threshold, rules.power
        self.informed, self.key, self.is_drawing = informed, key, is_drawing
        self.grid_layer, self.grid_row, self.grid_top = strides[0], strides[1], top
        for i in range(KNOWN_WEIGHTS):
            self.known_weights[i] = pow(max(i, 1), -self.power / 2)
        cdef int64_t[:, ::1] scratch = np.empty((4, informed.most + 4), np.int64)
        self.scratch, self.least = [scratch], np.empty(self.blocks.shape[0], np.float32)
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
        self.soft_offsets, self.soft_values = &scratch[0, 0], <const double **>&scratch[1, 0]
        self.soft_near, self.is_soft, self.soft_rows, self.soft = near, is_soft, rows, soft

    cdef int weigh(self, const uint8_t *cell, double *weights) noexcept nogil:
        cdef int64_t position = cell - self.grid
        cdef int k
        self.stream, self.counter = random_bits(self.key, position), 1
        self.accepted = self.seen = 0
        for k in range(self.categories):
            self.counts[k] = self.sums[k] = self.plain[k] = 0
        self.position = position
        self.group = position // self.grid_layer - self.grid_top if self.is_colocated else 0
        cdef float threshold = read_event(self)
        if self.soft_near is not None:
            read_soft(self)
        # If one mismatch is already too many, matches are found with bits alone.
        if self.is_categorical and threshold < self.least_cost * lightest(self):
            scan_bits(self)
            if self.seen == 0 and self.power == 0 and self.least_cost == 1:
                favour_near(self)
        if self.seen == 0:
            scan_distances(self, threshold)
        if self.is_drawing:
            self.informed.add(position)
            if self.soft_near is not None:
                self.is_soft[position] = 0
        self.work += self.informed.work
        self.informed.work = 0
        if not self.is_categorical:
            self.levels[position], self.sources[position] = self.image[self.choice], self.choice
            return 1
        answer(self, position, weights)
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
    self.soft_size = self.soft_near.find(&self.is_soft[0], self.position, True)
    self.work += self.soft_near.work
    self.soft_near.work = 0
    for i in range(self.soft_size):
        self.soft_values[i] = &self.soft[self.soft_rows[neighbour(self, &self.soft_near.found[i, 0])], 0]


cdef inline int64_t image_offset(Scan self, const int32_t *node) noexcept nogil:
    """From a position in the current part. A node beyond the image is cut to its size, and so is still outside."""
    cdef int64_t own, step, offset = 0
    cdef int axis
    for axis in range(3):
        own = self.parts[self.part, axis] + self.reach[axis]
        step = min(max(<int64_t>node[axis], -self.reach[axis]), self.reach[axis])
        offset += self.axis_table[axis, own + step] - self.axis_table[axis, own]
    return offset


cdef void next_part(Scan self) noexcept nogil:
    """Move on to a part that has blocks, and place the event in it."""
    cdef int64_t offset
    cdef int i, code
    while self.blocks_left == 0:
        self.part = (self.part + self.part_stride) % self.parts.shape[0]
        self.blocks_left = self.ranges[self.group, self.part, 1]
    self.next_block = multiply_high(random_bits(self.stream, 1), self.blocks_left)
    for i in range(self.event.size):
        offset = self.event.offsets[i] = image_offset(self, &self.informed.found[i, 0])
        if self.is_categorical:
            code = self.grid[neighbour(self, &self.informed.found[i, 0])]
            self.rows[i] = <const Block *>(&self.shifted_bits[code - 1, offset & 7, 0] + (offset >> 3))
    for i in range(self.event.size, (self.event.size + 3) & ~3):  # a repeated row changes nothing
        self.rows[i] = self.rows[0]
    for i in range(self.soft_size):
        self.soft_offsets[i] = image_offset(self, &self.soft_near.found[i, 0])


cdef inline void rewind(Scan self) noexcept nogil:
    self.part, self.blocks_left = multiply_high(random_bits(self.stream, 0), self.parts.shape[0]), 0
    self.remaining = min(self.positions[self.group], self.max_iterations)


cdef Survivors *next_round(Scan self) noexcept nogil:
    """The next blocks of one part, with the positions in them that the iteration limit allows."""
    cdef Survivors *found = &self.sets[0]
    cdef int64_t at
    if self.blocks_left == 0:
        next_part(self)
    cdef const int64_t *span = &self.ranges[self.group, self.part, 0]  # first block, count, stride
    found.size = 0
    while self.remaining > 0 and self.blocks_left and found.size < ROUND:
        at = span[0] + self.next_block
        found.ids[found.size], found.bits[found.size] = self.blocks[at], (<const Block *>&self.valid[at, 0])[0]
        if self.remaining < self.valid_counts[at]:
            keep_first(found.bits + found.size, self.remaining)
        self.remaining -= self.valid_counts[at]
        self.next_block += span[2]
        self.next_block -= span[1] * (self.next_block >= span[1])
        self.blocks_left -= 1
        found.size += 1
    return found


cdef void keep_first(Block *block, int64_t count) noexcept nogil:
    cdef uint64_t rest
    cdef int i, ones
    for i in range(8):
        ones = popcount(block.word[i])
        if ones <= count:
            count -= ones
            continue
        rest = block.word[i]
        while count:
            rest &= rest - 1
            count -= 1
        block.word[i] ^= rest


cdef void scan_bits(Scan self) noexcept nogil:
    cdef Survivors *alive
    cdef Survivors *spare
    cdef int i
    rewind(self)
    while self.remaining > 0 and self.accepted < self.max_count:
        alive, spare, i = next_round(self), &self.sets[1], 0
        while i < self.event.size and alive.size:
            self.work += 20 + 4 * alive.size
            self.ops.narrow(self.rows + i, alive, spare)
            alive, spare, i = spare, alive, i + 4
        take(self, alive)


cdef void scan_distances(Scan self, float threshold) noexcept nogil:
    """With no match, the positions at the least distance seen stand in for matches."""
    cdef float best = INFINITY
    cdef Survivors *blocks
    cdef Survivors *found = &self.sets[1]
    cdef Py_ssize_t i, visited
    cdef bint is_second
    for is_second in range(2):
        rewind(self)
        visited = 0
        while self.remaining > 0 and self.accepted < self.max_count:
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
            take(self, found)
        if self.seen:
            return
        threshold = best


cdef inline double soft_weight(Scan self, int64_t match) noexcept nogil:
    """The soft probabilities of what the image has around a match. A missing cell gets the least of its row."""
    cdef double weight = 1, factor
    cdef int i, k, code
    for i in range(self.soft_size):
        code = self.codes[match + self.soft_offsets[i]]
        factor = self.soft_values[i][code - 1] if code else 1
        if code == 0:
            for k in range(self.categories):
                factor = min(factor, self.soft_values[i][k])
        weight *= factor
    return weight


cdef inline void count_match(Scan self, int64_t match) noexcept nogil:
    """Soft data accept a match with the probability of its weight."""
    cdef int k = self.codes[match] - 1
    cdef double weight = soft_weight(self, match)
    self.counter += 1
    if weight == 1 or random_unit(self.stream, self.counter) < weight:
        self.counts[k] += 1
        self.accepted += 1
    self.sums[k] += weight
    self.plain[k] += 1
    self.seen += 1
    self.work += 10 + 3 * self.soft_size


cdef void take(Scan self, Survivors *found) noexcept nogil:
    """Count a round's matches, in random order if they may be more than are still wanted."""
    cdef int64_t sizes[ROUND]
    cdef int64_t total = 0, rank, match
    cdef size_t i
    for i in range(found.size):
        sizes[i] = self.ops.weigh(found.bits + i, found.bits + i, found.bits + i + 1)
        total += sizes[i]
    if total and not self.is_categorical:
        # Any of the first max_count matches is equally likely: so one of this round, by its share of them.
        rank = min(total, self.max_count - self.accepted)
        self.seen = self.accepted = self.accepted + rank
        if random_below(self, self.accepted) < rank:
            self.choice = pop_match(found, sizes, random_below(self, total))
    elif total > self.max_count - self.accepted:
        while total and self.accepted < self.max_count:
            match = pop_match(found, sizes, random_below(self, total))
            count_match(self, match)
            total -= 1
            self.work += 50
    elif total:
        take_all(self, found, total)


cdef void take_all(Scan self, const Survivors *found, int64_t total) noexcept nogil:
    cdef const Block *centres
    cdef uint64_t word
    cdef int64_t ones
    cdef size_t i
    cdef int k
    for i in range(found.size):
        if self.soft_size:
            for k in range(8):
                word = found.bits[i].word[k]
                while word:
                    count_match(self, 512 * <int64_t>found.ids[i] + 64 * k + trailing_zeros(word))
                    word &= word - 1
            continue
        for k in range(self.categories):
            centres = <const Block *>&self.shifted_bits[k, 0, 0] + found.ids[i]
            ones = self.ops.weigh(found.bits + i, centres, centres + 1)
            self.counts[k] += ones
            self.sums[k] += ones
    if not self.soft_size:
        self.accepted += total
        self.seen += total


cdef inline int64_t random_below(Scan self, int64_t limit) noexcept nogil:
    self.counter += 1
    return multiply_high(random_bits(self.stream, self.counter), limit)


cdef int64_t pop_match(Survivors *found, int64_t *sizes, int64_t rank) noexcept nogil:
    """Remove the match of this rank, and return its position."""
    cdef size_t i = 0
    cdef int k = 0
    while rank >= sizes[i]:
        rank -= sizes[i]
        i += 1
    while rank >= popcount(found.bits[i].word[k]):
        rank -= popcount(found.bits[i].word[k])
        k += 1
    cdef uint64_t word = found.bits[i].word[k]
    while rank:
        word &= word - 1
        rank -= 1
    found.bits[i].word[k] ^= word & (~word + 1)
    sizes[i] -= 1
    return 512 * <int64_t>found.ids[i] + 64 * k + trailing_zeros(word)


cdef void answer(Scan self, int64_t position, double *weights) noexcept nogil:
    """The accepted matches if there are enough; else all matches by their soft weights; else what is left."""
    cdef const double *source = &self.counts[0] if self.accepted >= self.max_count else &self.sums[0]
    cdef int k, row = self.soft_rows[position] if self.soft_near is not None else -1
    cdef double total = 0
    for k in range(self.categories):
        weights[k] = source[k]
        total += source[k]
    if total > 0:
        return
    for k in range(self.categories):
        weights[k] = self.plain[k] * (self.soft[row, k] if row >= 0 else 1)
        total += weights[k]
    if total == 0:
        for k in range(self.categories):
            weights[k] = self.soft[row, k]
