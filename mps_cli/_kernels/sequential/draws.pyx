"""What a sequential method supplies: the distribution of a cell, given its informed neighbours.

A grid is flat and has a border of zeros, so that a node is a fixed offset from its cell. Cells hold 0 when
uninformed, and the codes 1 to K otherwise.
"""
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from .soft cimport combine_soft

import numpy as np


cdef class Conditional:
    """One thread owns each instance. A query changes nothing that another can see; only `note` may."""

    cdef int distribution(self, const uint8_t *cell, double *weights) noexcept nogil:
        """Return the only code the cell can have, or fill in a weight for each code from 1 and return 0."""
        cdef int k
        for k in range(self.categories):
            weights[k] = 1
        return 0

    cdef int broader(self, const uint8_t *cell, double *weights, int replicates) noexcept nogil:
        """The same from a data event short enough to have more than so many replicates."""
        return self.distribution(cell, weights)

    cdef bint is_unseen(self, const uint8_t *cell, int nodes) noexcept nogil:
        """Whether the training image lacks the pattern of this informed cell and its nearest nodes."""
        return False

    cdef void note(self, int64_t cell, int64_t source) noexcept nogil:
        """The cell has been drawn."""

    def find_unseen(self, const uint8_t[::1] grid, const uint32_t[::1] cells, Py_ssize_t start, int nodes,
                    uint8_t[::1] unseen):
        """Note `is_unseen` for `cells` from `start` on. Return where the slice ended."""
        cdef Py_ssize_t i = start
        self.work, self.grid = 0, &grid[0]
        with nogil:
            while i < cells.shape[0] and self.work < SLICE_WORK:
                unseen[i] = self.is_unseen(&grid[cells[i]], nodes)
                self.work += 20
                i += 1
        return i

    def evaluate(self, const uint8_t[::1] grid, const uint32_t[::1] cells, Py_ssize_t start,
                 double[:, ::1] weights, int32_t[::1] used):
        """Note the weights of `cells` from `start` on, and draw nothing. Return where the slice ended."""
        cdef Py_ssize_t i = start
        cdef int code
        self.work, self.grid = 0, &grid[0]
        with nogil:
            while i < cells.shape[0] and self.work < SLICE_WORK:
                code = self.distribution(&grid[cells[i]], &weights[i, 0])
                if code:
                    make_certain(&weights[i, 0], self.categories, code)
                used[i] = self.used
                self.work += 20
                i += 1
        return i


cdef class Zoned(Conditional):
    """Hands each cell to the method of its zone. All see the same grid, so patterns join across borders."""

    cdef list methods
    cdef const uint8_t[::1] zones
    cdef void *by_zone[256]

    def __init__(self, methods, const uint8_t[::1] zones):
        cdef Conditional method
        self.methods, self.zones = list(methods), zones
        for zone, method in enumerate(methods):
            self.by_zone[zone], self.categories = <void *>method, method.categories
            self.reach, self.is_lazy = method.reach, self.is_lazy or method.is_lazy  # all have one template

    cdef int distribution(self, const uint8_t *cell, double *weights) noexcept nogil:
        cdef void *method = self.by_zone[self.zones[cell - self.grid]]
        (<Conditional>method).draw = self.draw
        cdef int code = (<Conditional>method).distribution(cell, weights)
        self.collect(<Conditional>method)
        return code

    cdef int broader(self, const uint8_t *cell, double *weights, int replicates) noexcept nogil:
        cdef void *method = self.by_zone[self.zones[cell - self.grid]]
        (<Conditional>method).draw = self.draw
        cdef int code = (<Conditional>method).broader(cell, weights, replicates)
        self.collect(<Conditional>method)
        return code

    cdef bint is_unseen(self, const uint8_t *cell, int nodes) noexcept nogil:
        cdef void *method = self.by_zone[self.zones[cell - self.grid]]
        cdef bint answer = (<Conditional>method).is_unseen(cell, nodes)
        self.collect(<Conditional>method)
        return answer

    cdef inline void collect(self, Conditional method) noexcept nogil:
        self.used, self.undercounted, self.work = method.used, method.undercounted, self.work + method.work
        method.work = 0


def apply_soft(double[:, ::1] weights, const int64_t[::1] cells, const double[:, ::1] soft):
    """Combine row i of `soft` with row `cells[i]` of `weights`, as a draw would."""
    cdef Py_ssize_t i
    for i in range(cells.shape[0]):
        combine_soft(&weights[cells[i], 0], &soft[i, 0], soft.shape[1])


def marked_cells(const uint8_t[::1] marks, Py_ssize_t count):
    """The positions of the `count` ones in `marks`, which holds only 0 and 1."""
    result = np.empty(count + 1, np.uint32)
    cdef uint32_t[::1] cells = result
    cdef Py_ssize_t i, found = 0
    with nogil:
        for i in range(marks.shape[0]):
            cells[found] = i
            found += marks[i]
    return result[:count]
