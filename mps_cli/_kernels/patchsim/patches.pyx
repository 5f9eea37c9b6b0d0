"""One level of one realization: overlapping patches, each with its place in the image, and the field they make."""

from libc.stdint cimport uint32_t
from libc.string cimport memset

import numpy as np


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
        cdef int channels = self.channels, pieces = (self.size[2] * channels + PIECE - 1) // PIECE, count, c
        cdef int64_t row, column, x, total, width = self.lattice[2]
        cdef int32_t[::1] sums = np.empty(width * channels + PIECE, np.int32), totals = np.empty(width, np.int32)
        cdef int32_t[::1] shape = np.zeros(PIECE * pieces, np.int32)
        cdef int32_t[::1] weights = np.empty(self.size[0] * self.size[1], np.int32)
        cdef int64_t[:, ::1] over = np.empty((4, self.size[0] * self.size[1]), np.int64)
        cdef const uint8_t **rows = <const uint8_t **>&over[3, 0]
        cdef uint8_t *out
        cdef int i, n
        cdef int64_t patch
        cdef float share
        for i in range(self.size[2] * channels):
            shape[i] = self.window[2, i // channels]
        with nogil:
            for row in range(start, stop):
                count = rows_over(self, row // self.lattice[1], row % self.lattice[1], over)
                memset(&sums[0], 0, sums.shape[0] * sizeof(int32_t))
                memset(&totals[0], 0, width * sizeof(int32_t))
                for column in range(self.counts[2]):
                    n = total = 0
                    for i in range(count):
                        patch = over[0, i] + column
                        if self.zones[patch] != IDLE:
                            rows[n] = features_at(self, place_of(self, patch)) + over[1, i]
                            weights[n] = over[2, i] * says[patch]
                            total += weights[n]
                            n += 1
                    x = column * self.stride[2]
                    self.ops.blend(rows, &weights[0], n, &shape[0], pieces, &sums[x * channels])
                    for i in range(self.size[2]):
                        totals[x + i] += total * self.window[2, i]
                out = &self.field[row * width * channels]
                for x in range(width):
                    if totals[x]:
                        share = <float>1 / totals[x]
                        for c in range(channels):
                            out[x * channels + c] = <uint8_t>(sums[x * channels + c] * share + <float>0.5)

    def choose_cells(self, const int64_t[::1] margin, uint32_t[:, :, ::1] sources, int64_t slack, Py_ssize_t start,
                     Py_ssize_t stop):
        """On the finest level, give each cell of these rows of the grid one of the image cells that patches lay on it.

        It is the one whose squared distance from the field, plus `slack`, is least for its patch's window.
        """
        cdef int channels = self.channels, count, i, c, apart
        cdef int64_t row, z, y, x, column, patch, node, distance, least, heaviest, weight, lift
        cdef int64_t width = sources.shape[2]
        cdef int64_t[:, ::1] over = np.empty((3, self.size[0] * self.size[1]), np.int64)
        cdef int64_t[:, ::1] best = np.empty((width, 2), np.int64)
        cdef const uint8_t *wanted
        cdef const uint8_t *found
        with nogil:
            for row in range(start, stop):
                z, y = row // sources.shape[1], row % sources.shape[1]
                count = rows_over(self, z + margin[0], y + margin[1], over)
                wanted = &self.field[((z + margin[0]) * self.lattice[1] + y + margin[1]) * self.lattice[2] * channels]
                for x in range(width):
                    best[x, 0], best[x, 1] = 1, 0
                for i in range(count):
                    for column in range(self.counts[2]):
                        patch = over[0, i] + column
                        if self.zones[patch] == IDLE:
                            continue
                        found = features_at(self, place_of(self, patch)) + over[1, i]
                        lift = cell_of(self, place_of(self, patch)) + over[1, i] // channels
                        for node in range(self.size[2]):
                            x = column * self.stride[2] + node - margin[2]
                            if not 0 <= x < width:
                                continue
                            least, heaviest, weight = best[x, 0], best[x, 1], over[2, i] * self.window[2, node]
                            if slack * heaviest >= least * weight:
                                continue
                            distance = slack
                            for c in range(channels):
                                apart = found[node * channels + c] - wanted[(x + margin[2]) * channels + c]
                                distance += apart * apart
                            if distance * heaviest < least * weight:
                                best[x, 0], best[x, 1], sources[z, y, x] = distance, weight, lift + node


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
