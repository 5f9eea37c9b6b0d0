"""Metropolis sweeps over one level of a grid with any number of phases, toward target histograms.

A bin adds w e² to the energy, where e is its excess, and only its slope 2 w e is kept. A trial sums the slopes of the
bins that it would enter, less those that it would leave. They are whole numbers, so no rounding adds up.
"""
from libc.stdint cimport int64_t, uint8_t, uint64_t

from ..common.cpu cimport multiply_high, trailing_zeros
from ..common.rng cimport random_bits
from .bit_planes cimport Rows, bit_of, code_of, own_bit, triples_of, windows_around, word_at

import math

import numpy as np

cdef enum:
    PHASES = 16
    COPIES = 9  # of the bits of a phase
    WINDOWS = 27  # kinds
    QUANTILES = 4096
    CODES = 512
    TABLE = 2 * CODES + 8  # slopes, stiffnesses, and a gap that keeps the tables out of each other's cache lines
    RUN = 54  # cells of a row that one word holds, with a neighbour at each end

cdef struct Window:
    int copy  # whose rows it lies along
    Py_ssize_t step  # from one of its rows to the next there, in bytes
    Py_ssize_t down[3]
    Py_ssize_t across[3]

MOST_PHASES, TILE_WIDTH, TABLE_SIZE = PHASES, RUN, TABLE
cdef double[QUANTILES] EXPONENTIAL = [round(-math.log((i + 0.5) / QUANTILES), 9) for i in range(QUANTILES)]
cdef uint64_t[160] TRIPLES = [triples_of(row, five) for row in range(5) for five in range(32)]


cdef inline int64_t _rise(const int64_t *bins, uint64_t windows) noexcept nogil:
    cdef int64_t total = 0
    cdef int i, j
    for i in range(3):
        for j in range(3):
            total += bins[code_of(windows, i, j) ^ own_bit(i, j)] - bins[code_of(windows, i, j)]
    return total


cdef inline void _move(int64_t *bins, Py_ssize_t old, Py_ssize_t new) noexcept nogil:
    bins[old] -= bins[CODES + old]
    bins[new] += bins[CODES + new]


cdef class PhaseAnnealer:
    """Changes `cells` in place, but none where `fixed` is set, which may be None. Call `load` before `sweep`.

    `shapes` has for each kind of window its steps down and across, as (z, y, x). Across is 1, 2 or 4 along an axis,
    and for the first kind 1 along x. Around the cells that tiles may hold lies a `border` of two such steps, which is
    0 along z in 2D. If the grid `wraps`, the border repeats the opposite side, and is kept so.

    A table has the slopes of a histogram, which change in place, and from 512 on what one more count adds to each.
    `windows` has tables by phase and kind; of two phases only for the second. `contacts` has one for each axis, by
    phase and next phase. They count the windows centred within the border, and the contacts that start there. `shares`
    has one by phase for the cells in the box `inside`, and one for the margin between that and the border.
    """

    cdef uint8_t[::1] cells, bits
    cdef const uint8_t[::1] fixed
    cdef int64_t[::1] window_bins, contact_bins, share_bins, surplus
    cdef Rows copies[COPIES]
    cdef Window kinds[WINDOWS]
    cdef Py_ssize_t size[3]
    cdef Py_ssize_t border[3]
    cdef Py_ssize_t low[3]
    cdef Py_ssize_t high[3]
    cdef Py_ssize_t steps[8]
    cdef Py_ssize_t phase_bytes
    cdef int phases, first_phase, copy_count, kind_count
    cdef bint is_3d, wraps, has_fixed, is_settling
    cdef uint64_t key, draws

    def __init__(self, cells, fixed, int phases, shapes, border, inside, bint wraps, tables, uint64_t key):
        nz, ny, nx = cells.shape
        self.size, self.border, self.is_3d = cells.shape, border, nz > 1
        self.cells, self.wraps, self.key, self.has_fixed = cells.reshape(-1), wraps, key, fixed is not None
        self.fixed = fixed.reshape(-1) if self.has_fixed else None
        self.window_bins, self.contact_bins, self.share_bins = [each.reshape(-1) for each in tables]
        self.phases, self.first_phase, self.kind_count = phases, phases == 2, len(shapes)
        self.low, self.high = [part.start for part in inside], [part.stop for part in inside]
        self.steps = -1, 1, -nx, nx, -ny * nx, ny * nx, 0, 0
        acrosses = list(dict.fromkeys([across for _, across in shapes]))
        for across in acrosses:
            self._add_copy(across.index(max(across)), max(across).bit_length() - 1)
        for n, (down, across) in enumerate(shapes):
            self.kinds[n].copy, self.kinds[n].down, self.kinds[n].across = acrosses.index(across), down, across
            for axis in range(3):
                self.kinds[n].step += down[axis] * self.copies[self.kinds[n].copy].strides[axis] // 8
        self.bits = np.zeros((phases - self.first_phase) * self.phase_bytes + 8, np.uint8)

    cdef void _add_copy(self, int axis, int shift) noexcept:
        cdef Rows *rows = &self.copies[self.copy_count]
        cdef Py_ssize_t stride = (self.size[axis] + 11) // 8 * 8
        rows.axis, rows.shift, rows.start = axis, shift, 8 * self.phase_bytes
        rows.part = (self.size[axis] - 1 >> shift) + 1
        for other in range(2, -1, -1):
            if other != axis:
                rows.strides[other] = stride
                stride *= self.size[other]
        self.phase_bytes += stride // 8
        self.copy_count += 1

    def load(self, Py_ssize_t start, Py_ssize_t stop):
        """Take in these rows of `cells`, numbered through all layers."""
        cdef Py_ssize_t place[3]
        cdef Py_ssize_t row, x
        with nogil:
            for row in range(start, stop):
                place[0], place[1] = row // self.size[1], row % self.size[1]
                for x in range(self.size[2]):
                    place[2] = x
                    self._toggle(self.cells[row * self.size[2] + x], place)

    def settle(self, int64_t[::1] surplus):
        """From now on, only turn inside cells of a phase with a surplus into one that lacks cells, and keep count."""
        self.surplus, self.is_settling = surplus, True

    def sweep(self, const int64_t[:, ::1] tiles, double temperature, double nucleation):
        """Visit tiles, given as the start and stop along z, y and x, and at most `TILE_WIDTH` wide.

        A cell tries the phase of a random neighbour. About the share `nucleation` of the cells try any phase too.
        """
        cdef Py_ssize_t n, z, y
        with nogil:
            for n in range(tiles.shape[0]):
                for z in range(tiles[n, 0], tiles[n, 1]):
                    for y in range(tiles[n, 2], tiles[n, 3]):
                        self._visit(z, y, tiles[n, 4], tiles[n, 5] - tiles[n, 4], temperature, nucleation)

    cdef inline uint64_t _draw(self) noexcept nogil:
        self.draws += 1
        return random_bits(self.key, self.draws)

    cdef inline uint8_t *_bits(self, int phase) noexcept nogil:
        return &self.bits[(phase - self.first_phase) * self.phase_bytes]

    cdef inline int64_t *_bins(self, int phase) noexcept nogil:
        return &self.window_bins[(phase - self.first_phase) * self.kind_count * TABLE]

    cdef inline void _visit(self, Py_ssize_t z, Py_ssize_t y, Py_ssize_t x, Py_ssize_t width, double temperature,
                            double nucleation) noexcept nogil:
        # Bit i of three words gives cell i one of `steps`, so that all who differ from that neighbour show at once.
        cdef uint64_t up = self._draw(), in_y = self._draw(), in_z = self._draw() if self.is_3d else 0
        cdef uint64_t differing = 0, own, other
        cdef Py_ssize_t first = (z * self.size[1] + y) * self.size[2] + x, i
        cdef Py_ssize_t layer = self.copies[0].strides[0] >> 3, row = self.copies[0].strides[1] >> 3
        cdef Py_ssize_t place[3]
        cdef const uint8_t *at
        cdef int phase, shift = (x - 1) & 7
        place[0], place[1] = z, y
        for phase in range(1, self.phases):
            at = self._bits(phase) + z * layer + y * row + (x - 1 >> 3)
            own = word_at(at) >> shift
            other = _either(in_y, _either(up, own, own >> 2),
                            _either(up, word_at(at - row) >> shift + 1, word_at(at + row) >> shift + 1))
            if self.is_3d:
                other = _either(in_z, other,
                                _either(up, word_at(at - layer) >> shift + 1, word_at(at + layer) >> shift + 1))
            differing |= own >> 1 ^ other
        differing &= ~(in_y & in_z) & ((1ULL << width) - 1)
        while differing:
            i = trailing_zeros(differing)
            differing &= differing - 1
            place[2] = x + i
            phase = self.cells[first + i + self.steps[(up >> i & 1) + 2 * (in_y >> i & 1) + 4 * (in_z >> i & 1)]]
            self._try(first + i, place, phase, temperature)
        # The top bits of `up` are left over, and round the number of such cells up or down.
        for _ in range(<int>(nucleation * width + <int>(up >> RUN) / 1024.0)):
            i, phase = multiply_high(self._draw(), width), multiply_high(self._draw(), self.phases - 1)
            place[2] = x + i
            self._try(first + i, place, phase + (phase >= self.cells[first + i]), temperature)

    cdef void _try(self, Py_ssize_t cell, const Py_ssize_t *place, int new, double temperature) noexcept nogil:
        cdef int old = self.cells[cell], side, phase, n, axis
        cdef uint64_t seen[2][WINDOWS]
        cdef Py_ssize_t firsts[COPIES]
        cdef Py_ssize_t first, before, after, count = self.phases
        cdef const int64_t *bins
        cdef const uint8_t *bits
        cdef bint is_inside = True
        if old == new or self.has_fixed and self.fixed[cell]:
            return
        for axis in range(3):
            is_inside &= (self.low[axis] <= place[axis]) & (place[axis] < self.high[axis])
        if self.is_settling and not (is_inside and self.surplus[old] > 0 > self.surplus[new]):
            return
        cdef int64_t *shares = &self.share_bins[0 if is_inside else TABLE]
        cdef int64_t rise = shares[new] - shares[old]
        cdef double limit = temperature * EXPONENTIAL[self._draw() % QUANTILES]
        for n in range(self.copy_count):
            firsts[n] = bit_of(&self.copies[n], place) - 2
        for side in range(self.first_phase, 2):
            phase = 1 if self.first_phase else new if side else old
            bins, bits = self._bins(phase), self._bits(phase)
            for n in range(self.kind_count):
                first = firsts[self.kinds[n].copy]
                seen[side][n] = windows_around(TRIPLES, bits + (first >> 3), self.kinds[n].step, first & 7)
            for n in range(self.kind_count):  # apart, so that the cache misses above overlap
                rise += _rise(bins + n * TABLE, seen[side][n])
        for axis in range(not self.is_3d, 0 if self.first_phase else 3):
            bins = &self.contact_bins[axis * TABLE]
            before, after = self.cells[cell + self.steps[4 - 2 * axis]], self.cells[cell + self.steps[5 - 2 * axis]]
            rise += (bins[before * count + new] - bins[before * count + old]
                     + bins[new * count + after] - bins[old * count + after])
        if rise < limit:
            self._count(cell, place, old, new, seen)
            self._set(place, old, new)
            _move(shares, old, new)
            if self.is_settling:
                self.surplus[old] -= 1
                self.surplus[new] += 1

    cdef inline bint _counts(self, const Py_ssize_t *place, const Py_ssize_t *step, int times) noexcept nogil:
        """Whether the cell so many steps from `place` is within the border."""
        cdef int axis
        cdef bint is_counted = True
        for axis in range(3):
            is_counted &= self.border[axis] <= place[axis] + times * step[axis] < self.size[axis] - self.border[axis]
        return is_counted

    cdef inline void _count(self, Py_ssize_t cell, const Py_ssize_t *place, int old, int new,
                            uint64_t[2][WINDOWS] seen) noexcept nogil:
        """Move the counted windows and contacts to their new bins."""
        cdef Py_ssize_t count = self.phases, other, reach
        cdef Py_ssize_t row[3]
        cdef int side, n, i, j, axis
        cdef bint is_deep = True
        cdef uint64_t windows
        cdef int64_t *bins
        for axis in range(3):
            reach = self.border[axis] + (self.border[axis] >> 1)
            is_deep &= (reach <= place[axis]) & (place[axis] < self.size[axis] - reach)
        is_deep |= self.wraps
        for side in range(self.first_phase, 2):
            for n in range(self.kind_count):
                bins, windows = self._bins(1 if self.first_phase else new if side else old) + n * TABLE, seen[side][n]
                if is_deep:
                    for i in range(3):
                        for j in range(3):
                            _move(bins, code_of(windows, i, j), code_of(windows, i, j) ^ own_bit(i, j))
                    continue
                for i in range(3):
                    for axis in range(3):
                        row[axis] = place[axis] + (i - 1) * self.kinds[n].down[axis]
                    for j in range(3):
                        if self._counts(row, self.kinds[n].across, j - 1):
                            _move(bins, code_of(windows, i, j), code_of(windows, i, j) ^ own_bit(i, j))
        for axis in range(not self.is_3d, 0 if self.first_phase else 3):
            bins = &self.contact_bins[axis * TABLE]
            if is_deep or place[axis] > self.border[axis]:
                other = self.cells[cell + self.steps[4 - 2 * axis]]
                _move(bins, other * count + old, other * count + new)
            other = self.cells[cell + self.steps[5 - 2 * axis]]
            _move(bins, old * count + other, new * count + other)

    cdef inline void _set(self, const Py_ssize_t *place, int old, int new) noexcept nogil:
        """Change a cell, and its copies in the border."""
        cdef Py_ssize_t first[3]
        cdef Py_ssize_t period[3]
        cdef Py_ssize_t at[3]
        cdef int axis
        for axis in range(3):
            period[axis] = self.size[axis] - 2 * self.border[axis] * self.wraps
            first[axis] = place[axis] - period[axis] * (place[axis] >= period[axis])
        at[0] = first[0]
        while at[0] < self.size[0]:
            at[1] = first[1]
            while at[1] < self.size[1]:
                at[2] = first[2]
                while at[2] < self.size[2]:
                    self.cells[(at[0] * self.size[1] + at[1]) * self.size[2] + at[2]] = new
                    self._toggle(old, at)
                    self._toggle(new, at)
                    at[2] += period[2]
                at[1] += period[1]
            at[0] += period[0]

    cdef inline void _toggle(self, int phase, const Py_ssize_t *place) noexcept nogil:
        cdef Py_ssize_t bit
        cdef int n
        for n in range(self.copy_count if phase >= self.first_phase else 0):
            bit = bit_of(&self.copies[n], place)
            self._bits(phase)[bit >> 3] ^= 1 << (bit & 7)


cdef inline uint64_t _either(uint64_t choice, uint64_t if_clear, uint64_t if_set) noexcept nogil:
    return if_clear ^ (if_clear ^ if_set) & choice
