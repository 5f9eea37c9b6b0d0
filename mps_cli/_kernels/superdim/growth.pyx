"""Grows a volume from its first layer, one block of the super-dimension dictionary at a time."""
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from ..common.cpu cimport count_bits, multiply_high, prefetch
from .dictionary cimport MOST_NEIGHBOURS, Finder, Ranking
from .embedding cimport solve_weights
from .feedback cimport PORE, SOLID, UNKNOWN, Feedback
from ..common.rng cimport random_bits, random_unit

import numpy as np

cdef enum:
    SIDE = 5  # the largest
    BEHIND = 2  # a block's surround reaches this far back along each axis,
    BEYOND = 4  # and this far on along x and y
    WIDTH = BEHIND + SIDE + BEYOND
    ROWS = (BEHIND + SIDE) * WIDTH
    DRAWS = 40
    POOL = DRAWS + MOST_NEIGHBOURS

SURROUND = BEHIND, BEYOND

cdef double CONTEXT_COST = 2  # each voxel of the context that differs divides S by exp(2),
cdef double SURROUND_COST = 1  # and each of the surround by exp(1)
cdef double HOPELESS = 10  # a score this far below the best need not be finished


cdef struct Block:
    uint8_t rows[SIDE][SIDE]  # bit x of [z][y]

cdef struct Candidate:
    int64_t corner, row, layer  # its first bit in the packed volumes, and the steps along y and z there
    uint64_t error
    double weight, score

cdef struct Row:  # of the surround
    int z, y
    uint32_t pores, known


cdef inline double decay(double x) noexcept nogil:
    """Nearly exp(-x), in plain arithmetic so that every platform rounds it alike."""
    x = 1 / (1 + x / 1024)
    for _ in range(10):
        x *= x
    return x


cdef inline uint32_t bits_at(const uint8_t *packed, int64_t bit) noexcept nogil:
    """At least 25 voxels along x."""
    packed += bit >> 3
    return (packed[0] | <uint32_t>packed[1] << 8 | <uint32_t>packed[2] << 16 | <uint32_t>packed[3] << 24) >> (bit & 7)


def embedding_weights(const uint64_t[::1] errors, int side, double boundary_weight):
    """The weights of neighbours whose contexts differ from the query in these bits."""
    cdef double[::1] weights = np.empty(errors.shape[0])
    solve_weights(&errors[0], errors.shape[0], side, boundary_weight, &weights[0])
    return np.asarray(weights)


cdef class Grower:
    """Places blocks in `volume`, which holds UNKNOWN, SOLID or PORE. `box` is the part that counts, as slices.

    The first layer of the box is the reference, and never changes.
    """

    cdef Finder finder
    cdef Feedback feedback
    cdef uint8_t[:, :, ::1] volume
    cdef const uint8_t[::1] packed
    cdef const int64_t[:, ::1] layout
    cdef const uint32_t[::1] blocks
    cdef Py_ssize_t low[3]
    cdef Py_ssize_t high[3]
    cdef Py_ssize_t row, layer
    cdef int side, pooled, thin
    cdef bint embeds, surrounds, mends
    cdef double boundary_weight
    cdef uint64_t key, counter
    cdef Candidate pool[POOL]

    def __init__(self, volume, box, learned, options, Finder finder, Feedback feedback, uint64_t key):
        self.volume, self.finder, self.feedback, self.key = volume, finder, feedback, key
        self.packed, self.layout, self.blocks = learned.packed.bits, learned.packed.layout, learned.index.blocks
        self.side, self.thin = learned.block, PORE if learned.porosity <= 0.5 else SOLID
        self.embeds, self.boundary_weight = options.embedding, options.boundary_weight
        self.surrounds, self.mends = options.surround, options.mend
        self.low, self.high = [part.start for part in box], [part.stop for part in box]
        self.row, self.layer = volume.shape[2], volume.shape[1] * volume.shape[2]

    def grow(self, Py_ssize_t z, const int64_t[::1] ys, const int64_t[::1] xs, uint64_t[::1] queries=None):
        """Place a block at each (z, y, x), row by row. `queries` receives the contexts that were looked up."""
        cdef Py_ssize_t i, j
        cdef uint64_t query
        cdef bint records = queries is not None
        with nogil:
            for i in range(ys.shape[0]):
                for j in range(xs.shape[0]):
                    query = self.place(z, ys[i], xs[j])
                    if records:
                        queries[i * xs.shape[0] + j] = query

    cdef uint64_t place(self, Py_ssize_t z, Py_ssize_t y, Py_ssize_t x) noexcept nogil:
        cdef const uint8_t *corner = &self.volume[z, y, x]
        cdef uint64_t query = self.context_at(corner)
        cdef Py_ssize_t[3] room = [z + 1 - BEHIND, y + 1 - BEHIND, x + 1 - BEHIND]
        cdef Ranking ranking
        cdef Block block
        self.finder.find(query, &ranking, False)
        self.feedback.steer(corner, room)
        self.fill_pool(&ranking, query)
        if self.pooled > 1:
            self.weigh_pool(corner)
        if self.embeds and ranking.best[0].distance:
            self.embed(&block)
        else:
            self.read(&self.pool[self.draw()], &block)
        self.write(&block, z, y, x)
        self.feedback.observe(corner, room)
        return query

    cdef uint64_t context_at(self, const uint8_t *corner) noexcept nogil:
        cdef uint64_t context = 0
        cdef int z, y, x, bit = 0
        for z in range(self.side):
            for y in range(self.side):
                for x in range(self.side if z == 0 or y == 0 else 1):
                    context |= <uint64_t>(corner[z * self.layer + y * self.row + x] >> 1) << bit
                    bit += 1
        return context

    cdef void fill_pool(self, const Ranking *ranking, uint64_t query) noexcept nogil:
        """Share about DRAWS blocks among the neighbours by their S. The weights make up for the rounding."""
        cdef double similarity[MOST_NEIGHBOURS]
        cdef double total = 0
        cdef int i, j, taken
        cdef uint32_t count, first, drawn
        cdef Candidate *candidate = self.pool
        for i in range(ranking.size):
            similarity[i] = ranking.best[i].count * decay(
                CONTEXT_COST * (ranking.best[i].distance - ranking.best[0].distance)
            )
            total += similarity[i]
        for i in range(ranking.size):
            count, first = ranking.best[i].count, self.finder.tree.starts[ranking.best[i].context]
            taken = min(count, <uint32_t>max(DRAWS * similarity[i] / total, 1.0))
            for j in range(taken):
                self.counter += 1
                drawn = multiply_high(random_bits(self.key, self.counter), count)
                candidate.corner = self.blocks[first + (j if count == <uint32_t>taken else drawn)]
                candidate.error = self.finder.tree.contexts[ranking.best[i].context] ^ query
                candidate.weight = similarity[i] / taken
                candidate += 1
        self.pooled = candidate - self.pool
        for i in range(self.pooled):
            self.locate(&self.pool[i])

    cdef void locate(self, Candidate *candidate) noexcept nogil:
        """Find the training volume that holds a block, and start loading its layers."""
        cdef Py_ssize_t first = 0, size = self.layout.shape[0]
        cdef int z
        while size > 1:
            first += size // 2 * (self.layout[first + size // 2, 0] <= candidate.corner)
            size -= size // 2
        candidate.row, candidate.layer = self.layout[first, 1], self.layout[first, 2]
        for z in range(self.side):
            prefetch(&self.packed[(candidate.corner + z * candidate.layer) >> 3])

    cdef int gather_surround(self, const uint8_t *corner, Row *rows) noexcept nogil:
        """The finished voxels around a block, apart from its context. Returns the number of rows that have any."""
        cdef const uint8_t *cells
        cdef uint32_t pores, solids, face = ((1 << self.side) - 1) << BEHIND
        cdef int z, y, x, size = 0
        for z in range(-BEHIND, self.side):
            for y in range(-BEHIND, self.side + BEYOND):
                cells, pores, solids = corner + z * self.layer + y * self.row - BEHIND, 0, 0
                for x in range(BEHIND + self.side + BEYOND):
                    pores |= (cells[x] >> 1) << x
                    solids |= (cells[x] & 1) << x
                rows[size] = Row(z, y, pores, pores | solids)
                if z >= 0 and 0 <= y < self.side:
                    rows[size].known &= ~(face if z == 0 or y == 0 else <uint32_t>1 << BEHIND)
                size += rows[size].known != 0
        return size

    cdef void weigh_pool(self, const uint8_t *corner) noexcept nogil:
        """Multiply each weight by the fit of the block's surround, and by the feedback's favour."""
        cdef Row rows[ROWS]
        cdef const uint8_t *packed = &self.packed[0]
        cdef int i, j, size = self.gather_surround(corner, rows) if self.surrounds else 0
        cdef uint64_t word
        cdef double best = -1e300
        cdef Candidate *one
        for i in range(self.pooled):
            one, word = &self.pool[i], 0
            one.score = self.favour(one)
            for j in range(size):
                word = word << WIDTH | rows[j].known & (
                    rows[j].pores ^ bits_at(packed, one.corner + rows[j].z * one.layer + rows[j].y * one.row - BEHIND)
                )
                if j % (64 // WIDTH) == 0:
                    one.score, word = one.score - SURROUND_COST * count_bits(word), 0
                    if one.score < best - HOPELESS:
                        break
            one.score -= SURROUND_COST * count_bits(word)
            best = max(best, one.score)
        for i in range(self.pooled):
            self.pool[i].weight *= decay(best - self.pool[i].score)

    cdef double favour(self, const Candidate *candidate) noexcept nogil:
        """Counts the block's new pores and interfaces, with its new voxels and their neighbours in a word each."""
        cdef uint64_t inner = (1 << self.side - 1) - 1, new = 0, left = 0, before = 0, below = 0, row, previous
        cdef int z, y
        for z in range(self.side):
            previous = bits_at(&self.packed[0], candidate.corner + z * candidate.layer)
            for y in range(1, self.side):
                row = bits_at(&self.packed[0], candidate.corner + z * candidate.layer + y * candidate.row)
                if z:
                    new, left = new << 4 | inner & row >> 1, left << 4 | inner & row
                    before = before << 4 | inner & previous >> 1
                if z < self.side - 1:
                    below = below << 4 | inner & row >> 1
                previous = row
        return (
            self.feedback.tilt * count_bits(new)
            + self.feedback.roughness[0] * count_bits(new ^ below)
            + self.feedback.roughness[1] * count_bits(new ^ before)
            + self.feedback.roughness[2] * count_bits(new ^ left)
        )

    cdef int draw(self) noexcept nogil:
        cdef double left = 0
        cdef int i
        for i in range(self.pooled):
            left += self.pool[i].weight
        self.counter += 1
        left *= random_unit(self.key, self.counter)
        for i in range(self.pooled - 1):
            left -= self.pool[i].weight
            if left < 0:
                return i
        return self.pooled - 1

    cdef void read(self, const Candidate *candidate, Block *block) noexcept nogil:
        cdef int z, y
        for z in range(self.side):
            for y in range(self.side):
                block.rows[z][y] = bits_at(&self.packed[0], candidate.corner + z * candidate.layer + y * candidate.row)

    cdef void embed(self, Block *result) noexcept nogil:
        """Draw k neighbours from the pool, and threshold their weighted sum (equation 15)."""
        cdef Block neighbours[MOST_NEIGHBOURS]
        cdef uint64_t errors[MOST_NEIGHBOURS]
        cdef double weights[MOST_NEIGHBOURS]
        cdef double total, threshold = 0.5 - min(max(self.feedback.tilt, -0.4), 0.4)
        cdef int i, drawn, z, y, x, size = min(self.pooled, self.finder.wanted)
        for i in range(size):
            drawn = self.draw()
            self.read(&self.pool[drawn], &neighbours[i])
            errors[i] = self.pool[drawn].error
            self.pooled -= 1
            self.pool[drawn] = self.pool[self.pooled]
        solve_weights(errors, size, self.side, self.boundary_weight, weights)
        for z in range(self.side):
            for y in range(self.side):
                result.rows[z][y] = 0
                for x in range(self.side):
                    total = 0
                    for i in range(size):
                        total += weights[i] * (neighbours[i].rows[z][y] >> x & 1)
                    result.rows[z][y] |= (total > threshold) << x

    cdef void write(self, const Block *block, Py_ssize_t z0, Py_ssize_t y0, Py_ssize_t x0) noexcept nogil:
        """Fill the unknown voxels. Finished ones that the block disputes stay, or are mended."""
        cdef uint8_t *disputed[SIDE * SIDE * SIDE]
        cdef bint counts[SIDE * SIDE * SIDE]
        cdef uint8_t *cell
        cdef uint8_t code
        cdef int i, z, y, x, size = 0
        cdef bint row_counts, is_counted
        for z in range(z0 == self.low[0], self.side):
            for y in range(self.side):
                row_counts = z0 + z < self.high[0] and self.low[1] <= y0 + y < self.high[1]
                for x in range(self.side):
                    cell, code = &self.volume[z0 + z, y0 + y, x0 + x], SOLID + (block.rows[z][y] >> x & 1)
                    is_counted = row_counts and self.low[2] <= x0 + x < self.high[2]
                    if cell[0] == UNKNOWN:
                        cell[0] = code
                        self.feedback.finished += is_counted
                        self.feedback.pores += is_counted & (code == PORE)
                    elif cell[0] != code and self.mends:
                        disputed[size], counts[size], cell[0] = cell, is_counted, code
                        self.feedback.pores += is_counted * (1 if code == PORE else -1)
                        size += 1
        for i in range(size):
            code = self.mended(disputed[i])
            self.feedback.pores += counts[i] * (code - disputed[i][0])
            disputed[i][0] = code

    cdef uint8_t mended(self, const uint8_t *cell) noexcept nogil:
        """The rarer phase, if one of the six neighbours has it: that keeps throats open and leaves no specks."""
        cdef Py_ssize_t step
        cdef Py_ssize_t[3] steps = [1, self.row, self.layer]
        for step in steps:
            if cell[step] == self.thin or cell[-step] == self.thin:
                return self.thin
        return SOLID + PORE - self.thin
