"""The order in which GENESIM scans a training image.

The image's parts, and the blocks of each, come from a random start in steps of a fixed stride, a round of blocks
at a time. A scan that is shorter than a block would always see the same end of one, so it takes a sample instead.
"""

from ..common.blocks cimport Block
from ..common.cpu cimport multiply_high, popcount
from ..common.rng cimport random_bits


cdef class ScanOrder:
    """Visits at most `max_iterations` positions of a `ScanImage`."""

    def __init__(self, image, int64_t max_iterations):
        self.blocks, self.valid, self.valid_counts = image.blocks, image.valid, image.valid_counts
        self.ranges, self.parts, self.part_stride = image.ranges, image.parts, image.part_stride
        self.axis_table, self.reach = image.axis_table, image.reach.tolist()
        self.positions, self.max_iterations = image.positions, max_iterations

    cdef void rewind(self, int64_t group, uint64_t stream) noexcept nogil:
        """Start on a group's positions. The scan takes numbers 0 and 1 of the random `stream`."""
        self.group, self.stream = group, stream
        self.part, self.blocks_left = multiply_high(random_bits(stream, 0), self.parts.shape[0]), 0
        self.remaining = min(self.positions[group], self.max_iterations)

    cdef bint next_round(self, Survivors *found) noexcept nogil:
        """The next blocks of one part, with the positions that the limit allows. Tells whether the part is new."""
        cdef bint is_new = self.blocks_left == 0
        cdef bint is_short = self.max_iterations < min(512, self.positions[self.group])
        cdef uint64_t sample = random_bits(self.stream, 1)
        cdef int64_t at, tries = 0
        while self.blocks_left == 0:
            self.part = (self.part + self.part_stride) % self.parts.shape[0]
            self.blocks_left = self.ranges[self.group, self.part, 1]
        cdef const int64_t *span = &self.ranges[self.group, self.part, 0]  # first block, count, stride
        if is_new:
            self.next_block = multiply_high(sample, span[1])
            # Start on a block with a chance in proportion to its positions.
            while is_short and self.valid_counts[span[0] + self.next_block] <= <int>(random_bits(sample, tries) >> 55):
                self.next_block = multiply_high(random_bits(sample, tries + 1), span[1])
                tries += 2
        found.size = 0
        while self.remaining > 0 and self.blocks_left and found.size < ROUND:
            at = span[0] + self.next_block
            found.ids[found.size], found.bits[found.size] = self.blocks[at], (<const Block *>&self.valid[at, 0])[0]
            if self.remaining < self.valid_counts[at] and is_short:
                keep_sample(found.bits + found.size, self.remaining, self.valid_counts[at], ~sample)
            elif self.remaining < self.valid_counts[at]:
                keep_first(found.bits + found.size, self.remaining)
            self.remaining -= self.valid_counts[at]
            self.next_block += span[2]
            self.next_block -= span[1] * (self.next_block >= span[1])
            self.blocks_left -= 1
            found.size += 1
        return is_new


cdef void keep_sample(Block *block, int64_t count, int64_t total, uint64_t stream) noexcept nogil:
    """Leave `count` of the block's `total` ones, each as likely as any other."""
    cdef uint64_t rest, lowest
    cdef int i
    for i in range(8):
        rest = block.word[i]
        while rest:
            lowest = rest & (~rest + 1)
            rest ^= lowest
            if <int64_t>multiply_high(random_bits(stream, total), total) < count:
                count -= 1
            else:
                block.word[i] ^= lowest
            total -= 1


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
