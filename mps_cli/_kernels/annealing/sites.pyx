"""The unfrozen cells of one scale, and the 3×3 windows that hold them.

Each window keeps its code, whose base-3 digits are its cells, and is counted once in the histogram of its zone and
plane.
"""

from ..common.rng cimport random_unit

import numpy as np

SITE_BYTES = sizeof(Site)
cdef int[9] POWERS = [1, 3, 9, 27, 81, 243, 729, 2187, 6561]


cdef class Sites:
    """Changes `cells` in place. Call `release`, `count` and `store`, in that order.

    `zones` picks each cell's histograms. `barred` has bit s set where state s is ruled out, and from bit 3 more
    log odds against grey, in quarters. Either may be None.
    `shares` gives, along each axis, the part of each cell that lies in the grid.
    """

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
                            add_site(self, z, y, x, cumulative)
                for k in range(self.site_count - first):
                    self.sites[first + k].rank = k
                    self.sites[first + k].family = family if self.site_count - first == family else 0
                for k in range(first, self.site_count):
                    site = self.sites + k
                    if unmixes(site, site.state):
                        site.state = allowed(self, site.barred, (site.state + 1) % self.states)
                    self.cells[site.cell] = site.state

    cdef int list_windows(self, const Site *site, Window *windows) noexcept nogil:
        """List the windows that hold any site, plain or not, and return their number."""
        cdef Py_ssize_t steps[9]
        cdef bint inside[9]
        cdef Py_ssize_t offset
        cdef int plane, down, across, i, j, zone, count = 0
        find_steps(self, site.cell, steps, inside)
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
                    windows, count = listed, self.list_windows(site, listed)
                for k in range(count):
                    at = site.cell + windows[k].offset
                    if not self.codes[at]:
                        self.codes[at] = COUNTED + code_of(self, at, site.is_plain)
                        self.tally[table_of(site, self.planes) + windows[k].table + self.codes[at]] += 1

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

    def margin(self):
        """The sites' volume outside the grid, for each zone and state."""
        result = np.zeros((len(self.counts), 3))
        cdef double[:, ::1] volumes = result
        cdef Py_ssize_t n
        with nogil:
            for n in range(self.site_count):
                volumes[self.sites[n].zone, self.sites[n].state] += 1 - self.sites[n].volume / <double>FULL
        return result


cdef inline int allowed(Sites self, int barred, int state) noexcept nogil:
    while barred >> state & 1:
        state = (state + 1) % self.states
    return state


cdef inline void add_site(Sites self, Py_ssize_t z, Py_ssize_t y, Py_ssize_t x, const double *chances) noexcept nogil:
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
    site.state = allowed(self, site.barred, site.state)
    site.volume = <uint16_t>(FULL * self.share_z[z] * self.share_y[y] * self.share_x[x] + 0.5)
    site.is_plain = (2 <= x < self.size[2] - 2 and 2 <= y < self.size[1] - 2
                     and (self.planes == 1 or 2 <= z < self.size[0] - 2))


cdef inline void find_steps(Sites self, Py_ssize_t cell, Py_ssize_t *steps, bint *inside) noexcept nogil:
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


cdef inline int code_of(Sites self, Py_ssize_t centre, bint is_inner) noexcept nogil:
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
        find_steps(self, centre, steps, inside)
    for i in range(3):
        for j in range(3):
            code = 3 * code + self.cells[centre + steps[3 * down + i] + steps[3 * across + j]]
    return code
