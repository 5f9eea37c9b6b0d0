"""Metropolis sweeps over the unfrozen cells of one scale, toward target histograms of 3×3 windows.

A trial reads the bins of its nine windows on each plane, and the bins that they would become.

A bin adds w e² to the energy, where e is its excess. A whole change d adds w (2 e d + d²), which is at least
d w (2 e + 1). That slope is kept for each bin: a sum of 18 of them a plane rejects most trials, and never wrongly.
"""
from libc.math cimport fabs
from libc.stdint cimport uint16_t, uint64_t

from ..common.cpu cimport multiply_high, prefetch
from ..common.rng cimport random_bits
from .sites cimport BINS, CHUNK, FULL, Site, Sites, Window, table_of, unmixes

import math

import numpy as np

cdef enum:
    QUANTILES = 4096
    AHEAD = 8

cdef struct Bin:
    double excess  # the count less the target
    double weight

cdef float[QUANTILES] EXPONENTIAL = [-math.log((i + 0.5) / QUANTILES) for i in range(QUANTILES)]


cdef inline float _plane_slope(const uint16_t *code, Py_ssize_t down, Py_ssize_t across, const float *slopes,
                               Py_ssize_t step) noexcept nogil:
    cdef float total = 0
    cdef const float *at
    cdef int i, j
    cdef float row
    for i in range(3):
        at = slopes + code[(1 - i) * down + across]
        row = at[step * (1 if i == 0 else 27 if i == 1 else 729)] - at[0]
        for j in range(1, 3):
            at = slopes + code[(1 - i) * down + (1 - j) * across]
            row += at[step * (1 if i == 0 else 27 if i == 1 else 729) * (3 if j == 1 else 9)] - at[0]
        total += row
    return total


cdef inline double _cost(Bin steered, double change) noexcept nogil:
    return steered.weight * change * (2 * steered.excess + change)


cdef class Annealer(Sites):
    """Call `aim` and then `anneal`, between `count` and `store`."""

    cdef double[::1] bin_memory, grey_value, grey_odds
    cdef Bin mass, white, margin_mass, margin_white
    cdef Bin *bins
    cdef float[::1] slopes
    cdef Py_ssize_t chunk_visits, chunk, quiet_sweeps
    cdef int direction
    cdef bint has_changed
    cdef readonly Py_ssize_t sweeps, to_change
    cdef readonly double energy

    cdef inline uint64_t _draw(self) noexcept nogil:
        self.draws += 1
        return random_bits(self.key, self.draws)

    def aim(self, targets, weights, grey_value, grey_odds):
        """The energy is the sum of weights × (counts - targets)², which `energy` follows.

        `grey_value` is the white within a grey cell of each zone. A cell with a datum is likelier pure than grey, by
        the logarithm at `grey_odds[2 * zone + datum]`.
        """
        excess = (self.counts - targets).reshape(-1)
        weights = weights.reshape(-1)
        self.bin_memory = np.column_stack([excess, weights]).reshape(-1)
        self.bins = <Bin *>&self.bin_memory[0]
        self.slopes = ((2 * excess + 1) * weights).astype(np.float32)
        self.grey_value, self.grey_odds = grey_value, grey_odds
        self.energy = np.cumsum(weights * excess * excess)[excess.size - 1]

    def steer(self, mass, white):
        """Make trials also pay for two (excess, weight) pairs: all white, that within grey too, and white cells."""
        self.mass, self.white = Bin(mass[0], mass[1]), Bin(white[0], white[1])

    def steer_margin(self, mass, white):
        """The same for what lies outside the grid. Call `steer` too."""
        self.margin_mass, self.margin_white = Bin(mass[0], mass[1]), Bin(white[0], white[1])

    def change_by(self, Py_ssize_t white_cells):
        """Let `anneal` only turn this many cells in the grid white (or, if negative, black), and then stop."""
        self.to_change, self.direction = abs(white_cells), 1 if white_cells > 0 else -1

    def anneal(self, const double[::1] temperatures, double[::1] energies, Py_ssize_t patience, Py_ssize_t trials):
        """Go on for about `trials` trials, with a sweep for each temperature. Returns whether there is more to do.

        It ends early after `patience` sweeps in a row that change no count.
        """
        cdef Py_ssize_t chunks = (self.site_count + CHUNK - 1) // CHUNK, first
        # Chunks are visited all over the grid, or else the first rows would make up for the errors of the rest.
        cdef Py_ssize_t jump = <Py_ssize_t>(0.618 * chunks)
        cdef bint is_going = chunks > 0
        while is_going and math.gcd(jump, chunks) != 1:
            jump += 1
        with nogil:
            while trials > 0:
                is_going = (chunks > 0 and self.sweeps < temperatures.shape[0] and self.quiet_sweeps < patience
                            and (self.direction == 0 or self.to_change > 0))
                if not is_going:
                    break
                if self.chunk_visits == 0:
                    self.chunk, self.has_changed = multiply_high(self._draw(), chunks), False
                first = self.chunk * CHUNK
                self.chunk += jump - (chunks if self.chunk + jump >= chunks else 0)
                self._visit(self.sites + first, min(<Py_ssize_t>CHUNK, self.site_count - first),
                            self.sites + self.chunk * CHUNK, temperatures[self.sweeps])
                trials -= CHUNK
                self.chunk_visits += 1
                if self.chunk_visits == chunks:
                    energies[self.sweeps] = self.energy
                    self.sweeps, self.chunk_visits = self.sweeps + 1, 0
                    self.quiet_sweeps = 0 if self.has_changed else self.quiet_sweeps + 1
        return is_going

    cdef void _visit(self, Site *sites, Py_ssize_t count, Site *upcoming, double temperature) noexcept nogil:
        cdef Py_ssize_t n, i, j, step, cells = self.cells.shape[0], row = self.stride[1], layer = self.stride[0]
        cdef uint64_t bits
        cdef int state
        cdef double limit, mass = 0, white = 0, margin_mass = 0, margin_white = 0, grey, slope, odds
        cdef Site *site
        cdef Site *later
        cdef Window listed[27]
        cdef const float *slopes
        cdef const uint16_t *code
        for n in range(CHUNK // 5):
            prefetch(upcoming + 5 * n)
        for n in range(count):
            site = sites + n
            later = site + AHEAD if n + AHEAD < count else upcoming + n % AHEAD
            if later.rank == 0:
                # Not a function of its own: GCC drops calls that do nothing but prefetch.
                code = &self.codes[later.cell]
                for i in range(-1, 3):
                    prefetch(code + i * row)
                    if self.planes == 3:
                        prefetch(code + cells + i * layer)
                        prefetch(code + cells + i * layer + row)
                        prefetch(code + layer + i * row)
                        for j in range(-1, 3):
                            prefetch(code + 2 * cells + i * layer + j * row)
            bits = self._draw()
            state = site.state + 1 + (bits >> 63 if self.states == 3 else 0)
            state -= self.states if state >= self.states else 0
            step = state - site.state
            limit = temperature * EXPONENTIAL[bits % QUANTILES]
            if site.barred:
                if site.barred >> state & 1:
                    continue
                odds = self.grey_odds[2 * site.zone + (site.barred & 1)] + 0.25 * (site.barred >> 3)
                limit -= temperature * (odds if step > 0 else -odds)
            if self.direction:
                if self.to_change == 0 or step != self.direction:
                    continue
            elif self.mass.weight:
                white = ((state & 1) - (site.state & 1)) * site.volume / <double>FULL
                grey = ((state >> 1) - (site.state >> 1)) * site.volume / <double>FULL
                mass = white + grey * self.grey_value[site.zone]
                limit -= _cost(self.mass, mass) + _cost(self.white, white)
                if self.margin_mass.weight:
                    margin_white = (state & 1) - (site.state & 1) - white
                    grey = (state >> 1) - (site.state >> 1) - grey
                    margin_mass = margin_white + grey * self.grey_value[site.zone]
                    limit -= _cost(self.margin_mass, margin_mass) + _cost(self.margin_white, margin_white)
            if site.is_plain:
                code, slopes = &self.codes[site.cell], &self.slopes[0] + table_of(site, self.planes)
                slope = _plane_slope(code, row, 1, slopes, step)
                if self.planes == 3:
                    slope += (_plane_slope(code + cells, layer, 1, slopes + BINS, step)
                              + _plane_slope(code + 2 * cells, layer, row, slopes + 2 * BINS, step))
                if slope > limit:
                    continue
            if unmixes(site, state):
                continue
            if (self._change(site, listed, self.list_windows(site, listed), step, limit) if not site.is_plain
                    else self._change(site, self.plain_windows, 9, step, limit) if self.planes == 1
                    else self._change(site, self.plain_windows, 27, step, limit)):
                site.state = state
                self.mass.excess += mass
                self.white.excess += white
                self.margin_mass.excess += margin_mass
                self.margin_white.excess += margin_white
                self.to_change -= self.direction != 0 and site.volume != 0

    cdef inline bint _change(self, const Site *site, const Window *windows, int count, int step,
                             double limit) noexcept nogil:
        """Move the site's windows to their new bins, unless the energy would rise by `limit` or more."""
        cdef Py_ssize_t old[27]
        cdef Py_ssize_t new[27]
        cdef Py_ssize_t k, table = table_of(site, self.planes)
        cdef uint16_t *code = &self.codes[site.cell]
        cdef Bin *bins = self.bins
        cdef float *slopes = &self.slopes[0]
        cdef double rise = 0, left, entered
        # Windows may share a bin, so the counts are moved one by one.
        for k in range(count):
            old[k] = table + windows[k].table + code[windows[k].offset]
            new[k] = old[k] + step * windows[k].power
            left, entered = bins[old[k]].excess - 1, bins[new[k]].excess
            bins[old[k]].excess, bins[new[k]].excess = left, entered + 1
            rise += bins[new[k]].weight * (entered + 0.5) - bins[old[k]].weight * (left + 0.5)
        if 2 * rise >= limit:
            for k in range(count):
                bins[old[k]].excess += 1
                bins[new[k]].excess -= 1
            return False
        for k in range(count):
            code[windows[k].offset] += step * windows[k].power
            slopes[old[k]] = (2 * bins[old[k]].excess + 1) * bins[old[k]].weight
            slopes[new[k]] = (2 * bins[new[k]].excess + 1) * bins[new[k]].weight
        self.energy += 2 * rise
        self.has_changed |= fabs(rise) > 1e-9
        return True
