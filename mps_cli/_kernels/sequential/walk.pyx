"""Visits the cells of a path, and draws each from a method's conditional distribution, alone or with a crew.

A crew answers the queries of a batch of cells at once, on the grid as it was before the batch. Its leader then draws
the cells in order, and asks again for any that has an earlier cell of the batch within its reach. Random numbers
belong to cells, so the result is that of one thread.
"""
from libc.math cimport log
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from ..common.atomics cimport Counter, add, read, replace, wait
from ..common.cpu cimport prefetch
from ..common.rng cimport random_unit
from .draws cimport MAX_CODES, SLICE_WORK, Conditional, Draw, is_sure, make_certain
from .servo cimport Servo
from .soft cimport combine_soft, replicates_to_outweigh, temper

import numpy as np

cdef enum:
    AHEAD = 8
    LARGEST_BATCH = 1024
    STALE = -1

# Besides the weights: what `Conditional` says of them. `code` may also be STALE.
cdef struct Answer:
    int32_t code, used, undercounted
    int64_t source


cdef class Walk:
    """One pass along `path`. `fetch` has offsets worth loading early.

    `soft_rows` gives each cell's row of `soft`, or -1. `entropy` and `used` are filled for each cell. Those after
    `fetch` may be None. `image_tau` counts at soft data only. With `doubts`, an answer that a soft datum speaks
    against must rest on more replicates.
    """

    cdef readonly Py_ssize_t done
    cdef readonly int64_t work  # of the last slice
    cdef uint8_t[::1] grid
    cdef const uint32_t[::1] path
    cdef const int64_t[::1] fetch
    cdef const int32_t[::1] soft_rows
    cdef const double[:, ::1] soft
    cdef double[::1] entropy, used
    cdef Servo servo
    cdef uint64_t key
    cdef int tau
    cdef bint doubts, has_soft, has_entropy, has_used, has_servo

    def __init__(self, grid, path, uint64_t key, fetch, Servo servo, soft_rows, soft, entropy, used,
                 double image_tau, bint doubts):
        self.grid, self.path, self.key, self.fetch, self.servo = grid, path, key, fetch, servo
        self.soft_rows, self.soft, self.entropy, self.used = soft_rows, soft, entropy, used
        self.tau, self.doubts = round(256 * image_tau), doubts
        self.has_soft, self.has_entropy, self.has_used = soft_rows is not None, entropy is not None, used is not None
        self.has_servo = servo is not None

    def advance(self, Conditional method, int64_t work=SLICE_WORK):
        """Draw the next cells on this thread, for one bounded slice."""
        cdef Py_ssize_t i = self.done
        method.work, method.grid = 0, &self.grid[0]
        with nogil:
            while i < self.path.shape[0] and method.work < work:
                load_ahead(self, i)
                visit(self, method, self.path[i])
                i += 1
        self.done, self.work = i, method.work


cdef inline void load_ahead(Walk self, Py_ssize_t step) noexcept nogil:
    cdef Py_ssize_t j
    if step + AHEAD < self.path.shape[0]:
        for j in range(self.fetch.shape[0]):
            prefetch(&self.grid[self.path[step + AHEAD]] + self.fetch[j])


cdef inline void visit(Walk self, Conditional method, uint32_t cell) noexcept nogil:
    cdef double weights[MAX_CODES]
    cdef Answer answer
    cdef bint is_lazy = True
    while True:
        ask(self, method, cell, is_lazy, &answer, weights)
        if settle(self, method, cell, &answer, weights):
            return
        is_lazy = False


cdef inline void ask(Walk self, Conditional method, uint32_t cell, bint is_lazy, Answer *answer,
                     double *weights) noexcept nogil:
    """It changes nothing but `method` and the answer, so any number of threads may ask at once."""
    cdef int k, replicates, categories = method.categories, row = self.soft_rows[cell] if self.has_soft else -1
    cdef Draw draw
    method.draw = NULL
    if is_lazy and method.is_lazy and not self.has_entropy and (row < 0 or (self.tau == 256 and not self.doubts)):
        # The servo moves a little before a crew's answer is used.
        method.draw, draw.unit, draw.margin = &draw, random_unit(self.key, cell), 0.05 if self.has_servo else 1e-9
        for k in range(categories):
            draw.factors[k] = 1 if row < 0 else self.soft[row, k]
        if self.has_servo:
            self.servo.steer(cell, 0, draw.factors)
    cdef int code = method.distribution(&self.grid[cell], weights)
    method.draw = NULL
    if row >= 0 and self.doubts:
        if code:
            make_certain(weights, categories, code)
        replicates = replicates_to_outweigh(weights, &self.soft[row, 0], categories)
        if replicates:
            code = method.broader(&self.grid[cell], weights, replicates)
    answer.code, answer.used, answer.undercounted, answer.source = code, method.used, method.undercounted, method.source
    method.work += 20


cdef inline bint settle(Walk self, Conditional method, uint32_t cell, const Answer *answer,
                        double *weights) noexcept nogil:
    """Draw the cell, unless an undercounted weight leaves the draw in doubt."""
    cdef int code = answer.code, categories = method.categories, row = self.soft_rows[cell] if self.has_soft else -1
    if self.has_servo:
        code = self.servo.steer(cell, code, weights)
    if row >= 0:
        if code:
            make_certain(weights, categories, code)
            code = 0
        if self.tau != 256:
            temper(weights, categories, self.tau)
        combine_soft(weights, &self.soft[row, 0], categories)
    if answer.undercounted:
        code = answer.undercounted
        if not is_sure(weights, NULL, categories, code, random_unit(self.key, cell), 0):
            return False
    if self.has_entropy:
        self.entropy[cell] = 0 if code else entropy_of(weights, categories)
    if self.has_used:
        self.used[cell] = answer.used
    self.grid[cell] = code if code else drawn_code(weights, categories, random_unit(self.key, cell))
    if self.has_servo:
        self.servo.note(cell, self.grid[cell])
    method.note(cell, answer.source)
    return True


cdef inline int drawn_code(const double *weights, int categories, double unit) noexcept nogil:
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


cdef class Crew:
    """Takes over a `Walk`. One thread calls `lead` until the path ends, and then `dismiss`.

    The others may come and go: each calls `assist` with a `Conditional` of its own. `strides` are the grid's.
    """

    cdef readonly int64_t redone  # queries asked again
    cdef readonly int64_t turns  # queries one after another, if each thread had a core and all took equally long
    cdef Walk walk
    cdef int threads
    cdef uint32_t layer, row
    cdef Py_ssize_t first, batch
    cdef Answer answers[LARGEST_BATCH]
    cdef double[:, ::1] weights
    cdef uint32_t places[3][LARGEST_BATCH]
    cdef Counter offered, taken, answered  # steps of the path
    cdef Counter slices, is_dismissed

    def __init__(self, Walk walk, Conditional method, int threads, strides):
        self.walk, self.threads, self.batch, (self.layer, self.row) = walk, threads, 8, strides[:2]
        self.weights = np.empty((LARGEST_BATCH, method.categories))
        self.offered.value = self.taken.value = self.answered.value = walk.done

    def lead(self, Conditional method):
        """Draw the next cells, for one bounded slice."""
        method.work, method.grid = 0, &self.walk.grid[0]
        with nogil:
            while self.walk.done < self.walk.path.shape[0] and method.work < SLICE_WORK:
                draw_batch(self, method, self.walk)
            add(&self.slices, 1)

    def assist(self, Conditional method):
        """Answer queries until the leader's slice ends. Tells whether more will come."""
        cdef int64_t turns = 0, slices = read(&self.slices)
        method.work, method.grid = 0, &self.walk.grid[0]
        with nogil:
            while read(&self.slices) == slices and not read(&self.is_dismissed):
                turns = 0 if answer_some(self, method, self.walk) else turns + 1
                if turns:
                    wait(turns)
        return not read(&self.is_dismissed)

    def dismiss(self):
        add(&self.is_dismissed, 1)


cdef void draw_batch(Crew self, Conditional method, Walk walk) noexcept nogil:
    cdef Py_ssize_t i, redone = 0, first = walk.done, size = min(self.batch, walk.path.shape[0] - first)
    cdef int64_t turns = 0
    cdef uint32_t cell
    for i in range(size):
        cell = walk.path[first + i]
        self.places[0][i], self.places[1][i] = cell // self.layer, cell % self.layer // self.row
        self.places[2][i] = cell % self.layer % self.row
    self.first = first
    add(&self.offered, size)
    while answer_some(self, method, walk):
        pass
    while read(&self.answered) < first + size:
        turns += 1
        wait(turns)

    for i in range(size):
        cell = walk.path[first + i]
        if self.answers[i].code == STALE or not settle(walk, method, cell, &self.answers[i], &self.weights[i, 0]):
            visit(walk, method, cell)
            redone += 1
    method.work += 40 * size
    walk.done += size
    self.redone += redone
    self.turns += (size + self.threads - 1) // self.threads + redone
    # The end of a batch idles the crew for about one query. A batch is best when it costs as many stale answers.
    if redone == 0:
        self.batch = min(size + size // 8 + 1, LARGEST_BATCH)
    elif redone > 1:
        self.batch = max(size - size * min(redone - 1, 4) // 8, 2)


cdef inline bint answer_some(Crew self, Conditional method, Walk walk) noexcept nogil:
    """Take a share of the open queries, which shrinks toward the batch's end. Tells whether there were any."""
    cdef int64_t step, start = read(&self.taken), left = read(&self.offered) - start
    cdef int64_t count = left // (3 * self.threads) + 1
    cdef Py_ssize_t i
    if left <= 0:
        return False
    if replace(&self.taken, start, start + count):
        for step in range(start, start + count):
            i = step - self.first
            load_ahead(walk, step - AHEAD + 1)
            ask(walk, method, walk.path[step], True, &self.answers[i], &self.weights[i, 0])
            if has_earlier_neighbour(self, i, method.reach):
                self.answers[i].code = STALE
        add(&self.answered, count)
    return True


cdef inline bint has_earlier_neighbour(Crew self, Py_ssize_t own, const int32_t *reach) noexcept nogil:
    """Differences wrap around, so that one comparison tests both sides."""
    cdef uint32_t z = self.places[0][own] + reach[0], y = self.places[1][own] + reach[1]
    cdef uint32_t x = self.places[2][own] + reach[2], found = 0
    cdef uint32_t nz = 2 * <uint32_t>reach[0], ny = 2 * <uint32_t>reach[1], nx = 2 * <uint32_t>reach[2]
    cdef Py_ssize_t i
    for i in range(own):
        found |= (z - self.places[0][i] <= nz) & (y - self.places[1][i] <= ny) & (x - self.places[2][i] <= nx)
    return found
