"""Counts the matches of GENESIM's scan, weighted by soft data, until there are enough.

Within a round the positions are in random order. That order is never built: all matches of a round are found at
once, and then drawn at random.
"""

from ..common.blocks cimport Block, block_ops
from ..common.cpu cimport multiply_high, popcount, trailing_zeros
from ..common.rng cimport random_bits, random_unit
from ..sequential.soft cimport combine_soft
from .scan_order cimport ROUND


cdef class Replicates:
    """The matches of one cell at a time in a `ScanImage`, of which `max_count` are wanted."""

    def __init__(self, image, int64_t max_count, int simd_path):
        self.ops, self.codes, self.shifted_bits = block_ops(simd_path), image.codes, image.shifted_bits
        self.is_categorical, self.categories = image.is_categorical, len(image.code_values) - 1
        self.max_count = max_count

    cdef void begin(self, uint64_t stream) noexcept nogil:
        """Start on a new cell, with the numbers of its random `stream` from 2 on."""
        cdef int k
        self.stream, self.counter = stream, 1
        self.accepted = self.seen = self.work = 0
        for k in range(self.categories):
            self.counts[k] = self.sums[k] = self.plain[k] = 0

    cdef void take(self, Survivors *found) noexcept nogil:
        """Count a round's matches, in random order if they may be more than are still wanted."""
        cdef int64_t sizes[ROUND]
        cdef int64_t total = 0, rank, match
        cdef size_t i
        for i in range(found.size):
            sizes[i] = self.ops.count_weighted(found.bits + i, found.bits + i, found.bits + i + 1)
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

    cdef void answer(self, const double *own_soft, double *weights) noexcept nogil:
        """The accepted matches if there are enough; else all matches by their soft weights; else what is left."""
        cdef const double *source = &self.counts[0] if self.accepted >= self.max_count else &self.sums[0]
        cdef int k
        cdef double total = 0
        for k in range(self.categories):
            weights[k] = source[k]
            total += source[k]
        if total > 0:
            return
        for k in range(self.categories):
            weights[k] = self.plain[k]
        if own_soft:
            combine_soft(weights, own_soft, self.categories)


cdef inline double soft_weight(Replicates self, int64_t match) noexcept nogil:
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


cdef inline void count_match(Replicates self, int64_t match) noexcept nogil:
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


cdef void take_all(Replicates self, const Survivors *found, int64_t total) noexcept nogil:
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
            ones = self.ops.count_weighted(found.bits + i, centres, centres + 1)
            self.counts[k] += ones
            self.sums[k] += ones
    if not self.soft_size:
        self.accepted += total
        self.seen += total


cdef inline int64_t random_below(Replicates self, int64_t limit) noexcept nogil:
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
