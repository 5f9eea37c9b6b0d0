"""The marked cells nearest to a cell, at any distance."""

from libc.math cimport sqrt

import numpy as np


cdef class Nearest:
    """Walks a table of nearby nodes while marks are dense, and goes through a list of all marks otherwise.

    Both give the same order: by squared distance, then by position. `nodes` are (dz, dy, dx, squared distance)
    rows in that order, with every node up to their last distance that is within `box` along each axis. The list
    starts with `cells`, and has `room`. A `twin` with the same arguments lends its list instead.
    """

    def __init__(self, nodes, strides, cells, Py_ssize_t room, Py_ssize_t most, int64_t most_square, int64_t box,
                 bint counts_z, Nearest twin=None):
        self.nodes, self.offsets = nodes, nodes[:, :3] @ strides
        self.layer, self.row = strides[:2]
        self.most, self.most_square, self.counts_z = max(min(most, room), 1), most_square, counts_z
        self.box = box
        self.is_table_enough = nodes[len(nodes) - 1, 3] >= most_square
        self.found, self.ranks = np.empty((self.most + 1, 4), np.int32), np.empty(self.most + 1, np.uint64)
        if twin is not None:
            self.listed, self.size = twin.listed, twin.size
            return
        self.listed, self.size = np.empty((room + 1, 3), np.int32), np.zeros(1, np.int64)
        for cell in cells.tolist():
            self.add(cell)

    cdef void add(self, int64_t cell) noexcept nogil:
        cdef int32_t *place = &self.listed[self.size[0], 0]
        place[0], place[1], place[2] = cell // self.layer, cell % self.layer // self.row, cell % self.row
        self.size[0] += 1

    cdef void widen(self, Py_ssize_t count, int32_t *reach) noexcept nogil:
        """Make the reach along z, y and x cover every cell whose mark could have changed the `count` just found."""
        cdef int32_t radius = <int32_t>sqrt(self.found[count - 1, 3] if count == self.most else self.most_square)
        reach[0] = max(reach[0], radius) if self.counts_z else 0x7fffffff
        reach[1], reach[2] = max(reach[1], radius), max(reach[2], radius)

    cdef Py_ssize_t find(self, const uint8_t *marks, int64_t cell, bint with_own) noexcept nogil:
        """Fill `found`, and return how many there are."""
        cdef Py_ssize_t i = 0, count = 0, most = self.most
        cdef uint64_t *picks = &self.ranks[0]
        cdef const int64_t *offsets = &self.offsets[0]
        if 8 * self.size[0] < self.offsets.shape[0]:
            return self.from_list(marks, cell, with_own)
        for i in range(self.offsets.shape[0]):
            picks[count] = i
            count += (marks[cell + offsets[i]] != 0) & (with_own | (offsets[i] != 0))
            if count == most:
                break
        self.work += i
        if count < most and not self.is_table_enough:
            return self.from_list(marks, cell, with_own)
        for i in range(count):
            self.found[i, 0], self.found[i, 1] = self.nodes[picks[i], 0], self.nodes[picks[i], 1]
            self.found[i, 2], self.found[i, 3] = self.nodes[picks[i], 2], self.nodes[picks[i], 3]
        return count

    cdef Py_ssize_t from_list(self, const uint8_t *marks, int64_t cell, bint with_own) noexcept nogil:
        cdef int64_t z = cell // self.layer, y = cell % self.layer // self.row, x = cell % self.row
        cdef int64_t dz, dy, dx, square, other, limit = self.most_square
        cdef uint64_t rank
        cdef uint64_t *ranks = &self.ranks[0]
        cdef Py_ssize_t i, at, count = 0
        self.work += 3 * self.size[0]
        for i in range(self.size[0]):
            dz, dy, dx = self.listed[i, 0] - z, self.listed[i, 1] - y, self.listed[i, 2] - x
            square = dz * dz * self.counts_z + dy * dy + dx * dx
            if square > limit or max(dz, -dz, dy, -dy, dx, -dx) > self.box:
                continue
            other = cell + dz * self.layer + dy * self.row + dx
            if not marks[other] or (other == cell and not with_own):
                continue
            rank, at = <uint64_t>square << 32 | <uint64_t>other, count
            while at and ranks[at - 1] > rank:
                ranks[at] = ranks[at - 1]
                at -= 1
            ranks[at] = rank
            self.work += count - at
            count = min(count + 1, self.most)
            if count == self.most:
                limit = ranks[count - 1] >> 32
        for i in range(count):
            other = ranks[i] & <uint64_t>0xffffffffU
            self.found[i, 0], self.found[i, 1] = other // self.layer - z, other % self.layer // self.row - y
            self.found[i, 2], self.found[i, 3] = other % self.row - x, ranks[i] >> 32
        return count
