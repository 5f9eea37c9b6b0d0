"""The sequential driver: visit cells along a path, and draw each from a method's conditional distribution.

A grid is flat and has a border of zeros, so that a node is a fixed offset from its cell. Cells hold 0 when
uninformed, and the codes 1 to K otherwise.
"""
from libc.math cimport log
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from ..common.cpu cimport prefetch
from ..common.rng cimport random_unit
from .servo cimport Servo
from .soft cimport combine_soft, replicates_to_outweigh, temper

import numpy as np

cdef enum:
    SLICE_WORK = 20000000
    AHEAD = 8


cdef class Conditional:
    """What a sequential method supplies. One thread owns each instance."""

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

    def __init__(self, list methods, const uint8_t[::1] zones):
        cdef Conditional method
        self.methods, self.zones = methods, zones
        for zone, method in enumerate(methods):
            self.by_zone[zone], self.categories = <void *>method, method.categories

    cdef int distribution(self, const uint8_t *cell, double *weights) noexcept nogil:
        cdef void *method = self.by_zone[self.zones[cell - self.grid]]
        cdef int code = (<Conditional>method).distribution(cell, weights)
        self.collect(<Conditional>method)
        return code

    cdef int broader(self, const uint8_t *cell, double *weights, int replicates) noexcept nogil:
        cdef void *method = self.by_zone[self.zones[cell - self.grid]]
        cdef int code = (<Conditional>method).broader(cell, weights, replicates)
        self.collect(<Conditional>method)
        return code

    cdef bint is_unseen(self, const uint8_t *cell, int nodes) noexcept nogil:
        cdef void *method = self.by_zone[self.zones[cell - self.grid]]
        cdef bint answer = (<Conditional>method).is_unseen(cell, nodes)
        self.collect(<Conditional>method)
        return answer

    cdef inline void collect(self, Conditional method) noexcept nogil:
        self.used, self.work = method.used, self.work + method.work
        method.work = 0


cdef inline void make_certain(double *weights, int categories, int code) noexcept nogil:
    cdef int k
    for k in range(categories):
        weights[k] = k == code - 1


cdef inline int draw(const double *weights, int categories, double unit) noexcept nogil:
    cdef double total = 0, below = 0
    cdef int k, code = 1
    for k in range(categories):
        total += weights[k]
    # The sums repeat those above and unit < 1, so a code of zero weight is never drawn.
    unit *= total
    for k in range(categories - 1):
        below += weights[k]
        code += below <= unit
    return code


cdef double entropy_of(const double *weights, int categories) noexcept nogil:
    cdef double total = 0, entropy = 0
    cdef int k
    for k in range(categories):
        total += weights[k]
    for k in range(categories):
        if 0 < weights[k] < total:
            entropy -= weights[k] / total * log(weights[k] / total)
    return entropy / log(categories) if entropy else 0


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


def simulate(Conditional method, uint8_t[::1] grid, const uint32_t[::1] path, Py_ssize_t start, uint64_t key,
             const int64_t[::1] fetch, Servo servo, const int32_t[::1] soft_rows, const double[:, ::1] soft,
             double[::1] entropy, double[::1] used, double image_tau=1, bint doubts=False):
    """Draw the cells of `path` from `start` on, for one bounded slice. Return where the slice ended.

    `fetch` has offsets worth loading early. `soft_rows` gives each cell's row of `soft`, or -1. `entropy` and
    `used` are filled for each cell. Those after `fetch` may be None. `image_tau` counts at soft data only.
    With `doubts`, an answer that a soft datum speaks against must rest on more replicates.
    """
    cdef double weights[256]
    cdef Py_ssize_t i = start, j, size = path.shape[0]
    cdef int code, row, replicates, categories = method.categories, tau = round(256 * image_tau)
    cdef bint has_soft = soft_rows is not None, has_entropy = entropy is not None, has_used = used is not None
    cdef bint has_servo = servo is not None
    cdef uint32_t cell
    method.work, method.grid = 0, &grid[0]
    with nogil:
        while i < size and method.work < SLICE_WORK:
            if i + AHEAD < size:
                for j in range(fetch.shape[0]):
                    prefetch(&grid[path[i + AHEAD]] + fetch[j])
            cell = path[i]
            code = method.distribution(&grid[cell], weights)
            row = soft_rows[cell] if has_soft else -1
            if row >= 0 and doubts:
                if code:
                    make_certain(weights, categories, code)
                replicates = replicates_to_outweigh(weights, &soft[row, 0], categories)
                if replicates:
                    code = method.broader(&grid[cell], weights, replicates)
            if has_servo:
                code = servo.steer(cell, code, weights)
            if row >= 0:
                if code:
                    make_certain(weights, categories, code)
                    code = 0
                if tau != 256:
                    temper(weights, categories, tau)
                combine_soft(weights, &soft[row, 0], categories)
            if has_entropy:
                entropy[cell] = 0 if code else entropy_of(weights, categories)
            if has_used:
                used[cell] = method.used
            grid[cell] = code if code else draw(weights, categories, random_unit(key, cell))
            if has_servo:
                servo.note(cell, grid[cell])
            method.work += 20
            i += 1
    return i
