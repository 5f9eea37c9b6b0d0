"""SNESIM's query on an `ImagePatterns`, in which a bit is a cell of the training image."""

from libc.stdint cimport int64_t, uint8_t, uint64_t

from ..common.blocks cimport Block, Survivors
from .search cimport Search


cdef class ImageSearch(Search):
    cdef const Block *centres[65]  # the cells that have each code; under 0, those that have any

    def __init__(self, patterns, offsets, exact, simd_path):
        super().__init__(patterns, offsets, exact, simd_path)
        cdef size_t i
        self.first_step = 8
        for i, start in enumerate(patterns.centre_starts.tolist()):
            self.centres[i] = <const Block *>(self.rows + <int64_t>start)
        for i in range(self.blocks):
            self.opening.ids[i] = i

    cdef void open(self, const uint8_t *cell, int count, int centre) noexcept nogil:
        self.opening.bits = <Block *>self.centres[centre]
        self.opening.size = 0 if centre and self.marginal[centre - 1] == 0 else self.blocks

    cdef uint64_t replicates(self, const Survivors *found, size_t i) noexcept nogil:
        return count_with(self, found, i, 0)

    cdef int sole_centre(self) noexcept nogil:
        cdef int centre = 1
        cdef size_t i
        while not count_with(self, self.alive, 0, centre):
            centre += 1
        for i in range(self.alive.size):
            if has_others(self.alive.bits + i, self.centres[centre] + self.alive.ids[i]):
                return 0
        return centre

    cdef void count_centres(self, double *weights) noexcept nogil:
        cdef size_t i
        cdef int k
        self.work += 4 * self.alive.size * self.categories
        for i in range(self.alive.size):
            for k in range(self.categories):
                weights[k] += <int64_t>count_with(self, self.alive, i, k + 1)


cdef inline uint64_t count_with(ImageSearch self, const Survivors *found, size_t i, int centre) noexcept nogil:
    cdef const Block *cells = self.centres[centre] + found.ids[i]
    return self.ops.count_weighted(found.bits + i, cells, cells + 1)


cdef inline bint has_others(const Block *found, const Block *cells) noexcept nogil:
    cdef uint64_t others = 0
    cdef int i
    for i in range(8):
        others |= found.word[i] & ~cells.word[i]
    return others != 0
