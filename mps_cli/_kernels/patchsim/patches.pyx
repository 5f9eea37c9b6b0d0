"""One level of one realization: overlapping patches, each with its place in the image, and the field they make."""

from libc.stdint cimport uint32_t
from libc.string cimport memset

from ..common.cpu cimport prefetch

import numpy as np

cdef enum:
    BLOCK = 32  # columns of patches whose memory is asked for together


cdef class Patches:
    def __init__(self, image, grid, int32_t[:, ::1] places, uint8_t[::1] field, int simd_path):
        self.ops, self.places, self.field = row_ops(simd_path), places, field
        self.features, self.addresses, self.channels = image.features, image.addresses, image.channels
        self.image_shape, self.last_place, self.node_steps = image.shape, image.last_place, image.node_steps
        self.has_owners = image.owners is not None
        self.owners = image.owners if self.has_owners else image.features
        self.size, self.stride, self.spacing = image.scale.patch, image.scale.stride, image.scale.spacing
        self.counts, self.lattice, self.zones, self.window = grid.counts, grid.lattice, grid.zones, grid.window

    def vote(self, const uint8_t[::1] says, Py_ssize_t start, Py_ssize_t stop):
        """Make each node of these lattice rows the mean of the patches over it, by their window times their say."""
        cdef int channels = self.channels, pieces = (self.size[2] * channels + PIECE - 1) // PIECE, count, i
        cdef int64_t row, column, patch, block, first, width = self.lattice[2] * channels, columns = self.counts[2]
        cdef int64_t most = self.size[0] * self.size[1]
        cdef int32_t[:, ::1] sums = np.empty((2, width + PIECE), np.int32)
        cdef int32_t[::1] shape = np.zeros(PIECE * pieces, np.int32), weights = np.empty(BLOCK * most, np.int32)
        cdef int64_t[:, ::1] over = np.empty((3, most), np.int64)
        cdef int64_t[::1] pointers = np.empty(BLOCK * most, np.int64)
        cdef const uint8_t **rows = <const uint8_t **>&pointers[0]
        cdef const uint8_t *found
        cdef int64_t at
        for i in range(self.size[2] * channels):
            shape[i] = self.window[2, i // channels]
        with nogil:
            for row in range(start, stop):
                count = rows_over(self, row // self.lattice[1], row % self.lattice[1], over)
                memset(&sums[0, 0], 0, 2 * sums.shape[1] * sizeof(int32_t))
                for block in range((columns + BLOCK - 1) // BLOCK):
                    first = block * BLOCK
                    for i in range(count):
                        for column in range(first, min(first + BLOCK, columns)):
                            patch, at = over[0, i] + column, (column - first) * count + i
                            found = features_at(self, place_of(self, patch)) + over[1, i]
                            prefetch(found)
                            prefetch(found + PIECE * pieces - 1)
                            rows[at], weights[at] = found, over[2, i] * says[patch] * (self.zones[patch] != IDLE)
                    for column in range(first, min(first + BLOCK, columns)):
                        at, patch = (column - first) * count, column * self.stride[2] * channels
                        self.ops.blend(rows + at, &weights[at], count, &shape[0], pieces, &sums[0, patch],
                                       &sums[1, patch])
                self.ops.divide(&sums[0, 0], &sums[1, 0], width, &self.field[row * width])

    def choose_cells(self, const int64_t[::1] margin, uint32_t[:, :, ::1] sources, int64_t slack, Py_ssize_t start,
                     Py_ssize_t stop):
        """On the finest level, give each cell of these rows of the grid one of the image cells that patches lay on it.

        It is the one whose squared distance from the field, plus `slack`, is least for its patch's window.
        """
        cdef int channels = self.channels, count, i, j = 0, c, apart
        cdef int64_t row, z, y, x, column, patch, node, distance, least, heaviest, weight, best = 0
        cdef int64_t[:, ::1] over = np.empty((3, self.size[0] * self.size[1]), np.int64)
        cdef const uint8_t *wanted
        cdef const uint8_t *found
        # For each x, the columns of patches over it and its node in them, heaviest first; then a weight of 0.
        listed = np.zeros((sources.shape[2], self.size[2] + 1, 3), np.int64)
        columns, nodes = np.divmod(np.arange(sources.shape[2])[:, None] + margin[2], self.stride[2])
        columns, nodes = columns - np.arange(self.size[2]), nodes + np.arange(self.size[2]) * self.stride[2]
        weights = np.asarray(self.window[2]).take(nodes, mode="clip")
        weights *= (nodes < self.size[2]) & (columns >= 0) & (columns < self.counts[2])
        order = np.argsort(-weights, axis=1, kind="stable")[..., None]
        listed[:, :self.size[2]] = np.take_along_axis(np.stack([columns, nodes, weights], axis=2), order, axis=1)
        cdef int64_t[:, :, ::1] along = listed
        with nogil:
            for row in range(start, stop):
                z, y = row // sources.shape[1], row % sources.shape[1]
                count = rows_over(self, z + margin[0], y + margin[1], over)
                sort_heaviest_first(over, count)
                wanted = &self.field[((z + margin[0]) * self.lattice[1] + y + margin[1]) * self.lattice[2] * channels]
                for x in range(sources.shape[2]):
                    least, heaviest, best = 1, 0, 0
                    for i in range(count):
                        for j in range(self.size[2] + 1):
                            column, node, weight = along[x, j, 0], along[x, j, 1], over[2, i] * along[x, j, 2]
                            if slack * heaviest >= least * weight:  # not even a perfect fit would win
                                break
                            patch = over[0, i] + column
                            if self.zones[patch] == IDLE:
                                continue
                            found, distance = features_at(self, place_of(self, patch)) + over[1, i], slack
                            for c in range(channels):
                                apart = found[node * channels + c] - wanted[(x + margin[2]) * channels + c]
                                distance += apart * apart
                            if distance * heaviest < least * weight:
                                least, heaviest, best = distance, weight, found - &self.features[0] + node * channels
                        if j == 0:
                            break
                    sources[z, y, x] = <uint32_t>best // <uint32_t>channels


cdef void sort_heaviest_first(int64_t[:, ::1] over, int count) noexcept nogil:
    cdef int i, j, k
    for i in range(1, count):
        for j in range(i, 0, -1):
            if over[2, j] <= over[2, j - 1]:
                break
            for k in range(3):
                over[k, j], over[k, j - 1] = over[k, j - 1], over[k, j]


cdef int rows_over(Patches self, int64_t z, int64_t y, int64_t[:, ::1] over) noexcept nogil:
    """The rows of patches that cover a lattice row: each one's first patch, its row's offset, and its window there."""
    cdef int64_t dz = z % self.stride[0], dy, layer, line
    cdef int count = 0
    while dz < self.size[0] and dz <= z:
        layer, dy = (z - dz) // self.stride[0], y % self.stride[1]
        while dy < self.size[1] and dy <= y and layer < self.counts[0]:
            line = (y - dy) // self.stride[1]
            if line < self.counts[1]:
                over[0, count] = (layer * self.counts[1] + line) * self.counts[2]
                over[1, count] = dz * self.node_steps[0] + dy * self.node_steps[1]
                over[2, count] = self.window[0, dz] * self.window[1, dy]
                count += 1
            dy += self.stride[1]
        dz += self.stride[0]
    return count
