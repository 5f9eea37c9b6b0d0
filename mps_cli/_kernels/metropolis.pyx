"""Metropolis sweeps over the unfrozen cells of one scale, toward target histograms of 3×3 windows.

Each window keeps its code, whose base-3 digits are its cells. So a trial reads nine bins for each plane, and
the bins that they would become.

A bin adds w e² to the energy, where e is its excess. A whole change d adds w (2 e d + d²), which is at least
d w (2 e + 1). That slope is kept for each bin: a sum of 18 of them a plane rejects most trials, and never wrongly.
"""
from libc.math cimport fabs
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t

from .cpu cimport multiply_high, prefetch
from .rng cimport random_bits, random_unit

import math

import numpy as np

cdef enum:
    BINS = 19683
    GREY = 2  # 0 is black and 1 white
    COUNTED = 0x8000  # set in the code of each window that is in a histogram
    FULL = 1 << 15  # the volume of a cell that lies wholly in the grid
    CHUNK = 64  # sites visited in a row
    QUANTILES = 4096
    AHEAD = 8

cdef struct Site:
    uint32_t cell
    uint16_t volume
    uint8_t state
    uint8_t barred  # bit s: the hard data rule out state s; above those, their evidence against grey
    uint8_t zone
    uint8_t rank  # among its siblings, which are next to it in the list
    uint8_t family  # how many they are, or 0 if they may all become alike
    uint8_t is_plain  # none of its windows wraps, leaves the grid or lies in another zone

cdef struct Window:
    Py_ssize_t offset  # of its code, from the site's code on the first plane
    int table  # where its histogram starts, from that of the site's zone and the first plane
    int power  # of the site's digit in its code

cdef struct Bin:
    double excess  # the count less the target
    double weight

SITE_BYTES = sizeof(Site)
cdef int[9] POWERS = [1, 3, 9, 27, 81, 243, 729, 2187, 6561]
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


cdef class Annealer:
    """Changes `cells` in place. Call `release`, `count`, `aim`, `anneal` and `store`, in that order.

    `zones` picks each cell's histograms. `barred` has bit s set where state s is ruled out, and from bit 3 more
    log odds against grey, in quarters. Either may be None.
    `shares` gives, along each axis, the part of each cell that lies in the grid.
    """
    cdef uint8_t[::1] cells
    cdef const uint8_t[::1] zones, barred
    cdef const double[::1] share_z, share_y, share_x
    cdef uint16_t[::1] codes
    cdef uint8_t[::1] site_memory
    cdef Site *sites
    cdef double[::1] bin_memory, grey_value, grey_odds
    cdef Bin mass, white
    cdef Bin *bins
    cdef float[::1] slopes
    cdef int64_t[::1] tally
    cdef Window plain_windows[27]
    cdef Py_ssize_t size[3]
    cdef Py_ssize_t stride[3]
    cdef Py_ssize_t chunk_visits, chunk, quiet_sweeps
    cdef int planes, states, direction
    cdef bint periodic, has_zones, has_bars, has_changed
    cdef uint64_t key, draws
    cdef readonly Py_ssize_t site_count, sweeps, owed
    cdef readonly double energy
    cdef readonly object counts

    def __init__(self, cells, zones, int zone_count, barred, shares, Py_ssize_t capacity, int states, bint periodic,
                 uint64_t key):
        self.cells = cells.reshape(-1)
        self.size = cells.shape
        self.stride = cells.shape[1] * cells.shape[2], cells.shape[2], 1
        self.planes = 1 if cells.shape[0] == 1 else 3
        self.has_zones, self.has_bars = zones is not None, barred is not None
        self.zones = zones.reshape(-1) if self.has_zones else None
        self.barred = barred.reshape(-1) if self.has_bars else None
        self.share_z, self.share_y, self.share_x = shares
        self.states, self.periodic, self.key = states, periodic, key
        self.codes = np.zeros(self.planes * cells.size, np.uint16)
        self.site_memory = np.zeros((capacity + CHUNK) * sizeof(Site), np.uint8)
        self.sites = <Site *>&self.site_memory[0]
        self.counts = np.zeros((zone_count, self.planes, BINS), np.int64)
        self.tally = self.counts.reshape(-1)
        for plane in range(self.planes):
            for k in range(9):
                offset = (1 - k // 3) * self.stride[plane == 0] + (1 - k % 3) * self.stride[2 - (plane == 2)]
                self.plain_windows[9 * plane + k] = Window(plane * cells.size + offset, plane * BINS, POWERS[k])

    def release(self, const int64_t[:, ::1] parents, starts, int family, double[:, ::1] chances):
        """Unfreeze the children of these (z, y, x) parents: on axis a, cells starts[a][p] to starts[a][p + 1].

        Siblings that number `family` may never be all black or all white. If `chances` gives, for each zone,
        that of black and that of black or white, they start at random.
        """
        cdef const int64_t[::1] zs = starts[0], ys = starts[1], xs = starts[2]
        cdef const double *cumulative = NULL if chances is None else &chances[0, 0]
        cdef Py_ssize_t i, z, y, x, first, k
        cdef Site *site
        with nogil:
            for i in range(parents.shape[0]):
                first = self.site_count
                for z in range(zs[parents[i, 0]], zs[parents[i, 0] + 1]):
                    for y in range(ys[parents[i, 1]], ys[parents[i, 1] + 1]):
                        for x in range(xs[parents[i, 2]], xs[parents[i, 2] + 1]):
                            self._add_site(z, y, x, cumulative)
                for k in range(self.site_count - first):
                    self.sites[first + k].rank = k
                    self.sites[first + k].family = family if self.site_count - first == family else 0
                for k in range(first, self.site_count):
                    site = self.sites + k
                    if self._unmixes(site, site.state):
                        site.state = self._allowed(site.barred, (site.state + 1) % self.states)
                    self.cells[site.cell] = site.state

    cdef inline int _allowed(self, int barred, int state) noexcept nogil:
        while barred >> state & 1:
            state = (state + 1) % self.states
        return state

    cdef inline uint64_t _draw(self) noexcept nogil:
        self.draws += 1
        return random_bits(self.key, self.draws)

    cdef inline void _add_site(self, Py_ssize_t z, Py_ssize_t y, Py_ssize_t x, const double *chances) noexcept nogil:
        cdef Site *site = self.sites + self.site_count
        cdef double chance
        self.site_count += 1
        site.cell = z * self.stride[0] + y * self.stride[1] + x
        site.barred = self.barred[site.cell] if self.has_bars else 0
        site.zone = self.zones[site.cell] if self.has_zones else 0
        site.state = self.cells[site.cell]
        if chances:
            self.draws += 1
            chance = random_unit(self.key, self.draws)
            chances += 2 * site.zone
            site.state = (chance >= chances[0]) + (self.states == 3 and chance >= chances[1])
        site.state = self._allowed(site.barred, site.state)
        site.volume = <uint16_t>(FULL * self.share_z[z] * self.share_y[y] * self.share_x[x] + 0.5)
        site.is_plain = (2 <= x < self.size[2] - 2 and 2 <= y < self.size[1] - 2
                         and (self.planes == 1 or 2 <= z < self.size[0] - 2))

    cdef inline bint _unmixes(self, const Site *site, int state) noexcept nogil:
        """Whether this state would leave a grey parent with children of one colour."""
        cdef int k
        if state == GREY or site.family == 0:
            return False
        for k in range(site.family):
            if k != site.rank and site[k - site.rank].state != state:
                return False
        return True

    cdef inline void _steps(self, Py_ssize_t cell, Py_ssize_t *steps, bint *inside) noexcept nogil:
        """At 3a + i: the offset to the cell 1 - i along axis a, and whether windows may be centred there."""
        cdef int axis, i
        cdef Py_ssize_t at, to, size
        for axis in range(3):
            size = self.size[axis]
            at = <uint32_t>cell // <uint32_t>self.stride[axis]
            cell -= at * self.stride[axis]
            for i in range(3):
                to = at + 1 - i
                inside[3 * axis + i] = self.periodic or size == 1 or 0 < to < size - 1
                steps[3 * axis + i] = ((size - 1 if to < 0 else 0 if to == size else to) - at) * self.stride[axis]

    cdef int _windows(self, const Site *site, Window *windows) noexcept nogil:
        """List the windows that hold any site, plain or not, and return their number."""
        cdef Py_ssize_t steps[9]
        cdef bint inside[9]
        cdef Py_ssize_t offset
        cdef int plane, down, across, i, j, zone, count = 0
        self._steps(site.cell, steps, inside)
        for plane in range(self.planes):
            down, across = plane == 0, 2 - (plane == 2)
            for i in range(3):
                for j in range(3):
                    if inside[3 * plane + 1] and inside[3 * down + i] and inside[3 * across + j]:
                        offset = steps[3 * down + i] + steps[3 * across + j]
                        zone = self.zones[site.cell + offset] - site.zone if self.has_zones else 0
                        windows[count].offset = plane * self.cells.shape[0] + offset
                        windows[count].table = (zone * self.planes + plane) * BINS
                        windows[count].power = POWERS[3 * i + j]
                        count += 1
        return count

    def count(self, Py_ssize_t start, Py_ssize_t stop):
        """Add the windows of these sites to `counts`, each window once."""
        cdef Window listed[27]
        cdef const Window *windows
        cdef Py_ssize_t n, at
        cdef int k, count
        cdef Site *site
        with nogil:
            for n in range(start, stop):
                site, windows, count = self.sites + n, self.plain_windows, 9 * self.planes
                for k in range(count if site.is_plain and self.has_zones else 0):
                    at = site.cell + windows[k].offset - k // 9 * self.cells.shape[0]
                    site.is_plain &= self.zones[at] == site.zone
                if not site.is_plain:
                    windows, count = listed, self._windows(site, listed)
                for k in range(count):
                    at = site.cell + windows[k].offset
                    if not self.codes[at]:
                        self.codes[at] = COUNTED + self._code(at, site.is_plain)
                        self.tally[self._table(site) + windows[k].table + self.codes[at]] += 1

    cdef inline Py_ssize_t _table(self, const Site *site) noexcept nogil:
        return site.zone * self.planes * BINS - COUNTED

    cdef inline int _code(self, Py_ssize_t centre, bint is_inner) noexcept nogil:
        cdef Py_ssize_t steps[9]
        cdef bint inside[9]
        cdef int plane = 0, code = 0, i, j, down, across
        while centre >= self.cells.shape[0]:
            centre -= self.cells.shape[0]
            plane += 1
        down, across = plane == 0, 2 - (plane == 2)
        if is_inner:
            for i in range(3):
                steps[3 * down + i], steps[3 * across + i] = (1 - i) * self.stride[down], (1 - i) * self.stride[across]
        else:
            self._steps(centre, steps, inside)
        for i in range(3):
            for j in range(3):
                code = 3 * code + self.cells[centre + steps[3 * down + i] + steps[3 * across + j]]
        return code

    def store(self):
        """Bring `cells` up to date, and return the sites' volume in the grid for each zone and state."""
        result = np.zeros((len(self.counts), 3))
        cdef double[:, ::1] volumes = result
        cdef Py_ssize_t n
        with nogil:
            for n in range(self.site_count):
                self.cells[self.sites[n].cell] = self.sites[n].state
                volumes[self.sites[n].zone, self.sites[n].state] += self.sites[n].volume / <double>FULL
        return result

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

    def owe(self, Py_ssize_t white_cells):
        """Let `anneal` only turn this many cells in the grid white (or, if negative, black), and then stop."""
        self.owed, self.direction = abs(white_cells), 1 if white_cells > 0 else -1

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
                            and (self.direction == 0 or self.owed > 0))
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
        cdef double limit, mass = 0, white = 0, grey, slope, odds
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
                if self.owed == 0 or step != self.direction:
                    continue
            elif self.mass.weight:
                white = ((state & 1) - (site.state & 1)) * site.volume / <double>FULL
                grey = ((state >> 1) - (site.state >> 1)) * site.volume / <double>FULL
                mass = white + grey * self.grey_value[site.zone]
                limit -= (self.mass.weight * mass * (2 * self.mass.excess + mass)
                          + self.white.weight * white * (2 * self.white.excess + white))
            if site.is_plain:
                code, slopes = &self.codes[site.cell], &self.slopes[0] + self._table(site)
                slope = _plane_slope(code, row, 1, slopes, step)
                if self.planes == 3:
                    slope += (_plane_slope(code + cells, layer, 1, slopes + BINS, step)
                              + _plane_slope(code + 2 * cells, layer, row, slopes + 2 * BINS, step))
                if slope > limit:
                    continue
            if self._unmixes(site, state):
                continue
            if (self._change(site, listed, self._windows(site, listed), step, limit) if not site.is_plain
                    else self._change(site, self.plain_windows, 9, step, limit) if self.planes == 1
                    else self._change(site, self.plain_windows, 27, step, limit)):
                site.state = state
                self.mass.excess += mass
                self.white.excess += white
                self.owed -= self.direction != 0 and site.volume != 0

    cdef inline bint _change(self, const Site *site, const Window *windows, int count, int step,
                             double limit) noexcept nogil:
        """Move the site's windows to their new bins, unless the energy would rise by `limit` or more."""
        cdef Py_ssize_t old[27]
        cdef Py_ssize_t new[27]
        cdef Py_ssize_t k, table = self._table(site)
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
