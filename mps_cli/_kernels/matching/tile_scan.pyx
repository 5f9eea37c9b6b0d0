"""Finds a query's best positions, a tile at a time. The byte plane rules most out, and the rest are scored exactly."""
from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Free
from libc.math cimport INFINITY
from libc.stdint cimport UINT32_MAX, UINT64_MAX, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memchr

from ..common.cpu cimport trailing_zeros
from .query cimport BSAD, GROUP, TILE, Query, allocate
from ..common.rng cimport random_bits

cdef enum:
    SLICE = 1 << 21  # cells times tiles between two looks at Ctrl-C
    VISITED = 255

cdef enum:
    VISIT
    VISIT_PERFECT
    PROBE


cdef inline bint is_worse(const Hit *a, const Hit *b) noexcept nogil:
    if a.cost != b.cost:
        return a.cost > b.cost
    return a.missing > b.missing if a.missing != b.missing else a.rank > b.rank


cdef class TileScan:
    """Keeps the `top` positions of least cost, up to `ceiling`. Positions count through the score map.

    Ties go to the position with fewer unknown cells, and then to the first, or to one drawn from `key`.
    """

    def __cinit__(self, Query query, Py_ssize_t top, double ceiling, key, progress):
        self.query, self.top, self.progress = query, top, progress
        self.is_random, self.key = key is not None, key or 0
        self.hits = <Hit *>allocate(top * sizeof(Hit))
        self.columns = (query.width + TILE - 1) // TILE
        self.tiles = query.depth * query.height * self.columns
        self.restart(ceiling)

    def __dealloc__(self):
        PyMem_Free(self.hits)
        PyMem_Free(self.marks)

    def restrict(self, const float[::1] gate, float low, float high):
        """Look only at the positions whose value in `gate` is from `low` to `high`."""
        self.gate_owner, self.gate, self.gate_low, self.gate_high = gate, &gate[0], low, high

    def exhaust(self):
        """Compare every cell at every position, unless the position passes the ceiling."""
        if self.query.bytes and not self.query.is_exact and not self.gate and self.ceiling == INFINITY:
            self.try_promising()  # with an early bound, fewer positions need their exact score
        self.sweep_all(VISIT)

    def fill(self, double[::1] costs):
        """Write the cost of every accepted position, and keep none."""
        self.costs = &costs[0]
        try:
            self.sweep_all(VISIT)
        finally:
            self.costs = NULL

    def skip_to_best(self):
        """Give up each position once it passes the best so far. A perfect match is cheap to find, so comes first."""
        self.follows_best = True
        self.restart(0)
        self.sweep_all(VISIT_PERFECT)
        if self.size < self.top:
            self.restart(INFINITY)
            self.try_promising()
            self.sweep_all(VISIT)

    def results(self):
        """(position, cost) pairs, best first."""
        cdef Py_ssize_t i
        rows = []
        for i in range(self.size):
            rows.append((self.hits[i].cost, self.hits[i].missing, self.hits[i].rank, self.hits[i].position))
        return [(row[3], row[0]) for row in sorted(rows)]

    cdef void restart(self, double ceiling) noexcept nogil:
        self.size, self.ceiling, self.bound = 0, ceiling, ceiling
        self.limit = self.stop = self.on_bytes(ceiling)

    cdef int64_t on_bytes(self, double bound) noexcept nogil:
        """The largest sum on the byte plane that a position of this cost can have."""
        if self.query.bytes == NULL:
            return UINT32_MAX
        if not self.query.is_exact:
            bound = bound / self.query.unit * (1 + 1e-9) + 1e-3
        return <int64_t>bound if bound < UINT32_MAX else UINT32_MAX

    cdef int64_t limit_from(self, Py_ssize_t position) noexcept nogil:
        """The limit for this position and all after it, which lose a tie. Negative if none of them can win."""
        if self.size < self.top or self.is_random or self.hits[0].missing or position <= self.hits[0].position:
            return self.limit
        if self.query.bytes != NULL and (self.query.is_exact or self.bound == 0):
            return min(self.limit, <int64_t>self.bound) - 1
        return self.limit

    cdef void offer(self, double cost, int64_t missing, Py_ssize_t position) noexcept nogil:
        if cost > self.bound or cost == INFINITY:
            return
        if self.costs:
            self.costs[position] = cost
            return
        cdef Hit hit = Hit(cost, missing, random_bits(self.key, position) if self.is_random else position, position)
        cdef Hit *hits = self.hits
        cdef Py_ssize_t at = 0, child
        if self.size < self.top:
            at = self.size
            self.size += 1
            while at and is_worse(&hit, &hits[(at - 1) // 2]):
                hits[at] = hits[(at - 1) // 2]
                at = (at - 1) // 2
        elif is_worse(&hits[0], &hit):
            while 2 * at + 1 < self.size:
                child = 2 * at + 1
                child += child + 1 < self.size and is_worse(&hits[child + 1], &hits[child])
                if not is_worse(&hits[child], &hit):
                    break
                hits[at] = hits[child]
                at = child
        else:
            return
        hits[at] = hit
        if self.size == self.top:
            self.bound = hits[0].cost
            self.limit = self.on_bytes(self.bound)

    cdef void rescore(self, Py_ssize_t at, Py_ssize_t position, uint64_t lanes) noexcept nogil:
        cdef double costs[GROUP]
        cdef int64_t missing[GROUP]
        cdef int first, lane, count
        cdef uint64_t group
        while lanes:
            first = trailing_zeros(lanes)
            group = lanes >> first & ((1 << GROUP) - 1)
            lanes ^= group << first
            count = 1 if group == 1 else GROUP
            if self.query.score(at + first, count, self.bound, costs, missing):
                for lane in range(count):
                    if group >> lane & 1 and costs[lane] <= self.bound:
                        self.offer(costs[lane], missing[lane], position + first + lane)

    cdef void visit(self, Py_ssize_t at, Py_ssize_t position, Py_ssize_t span) noexcept nogil:
        """One tile, which starts at cell `at` of the image, with `span` positions left in its row."""
        cdef uint32_t sums[TILE]
        cdef uint32_t missing[TILE]
        cdef uint64_t lanes = UINT64_MAX if span >= TILE else (<uint64_t>1 << span) - 1
        cdef int64_t limit = self.limit_from(position)
        cdef Py_ssize_t count = self.query.count, lane
        cdef const uint8_t *known = self.query.known + at if self.query.known else NULL
        cdef uint32_t spare = min(self.query.spare, <int64_t>UINT32_MAX)
        if self.gate:
            if position + TILE <= self.query.depth * self.query.height * self.query.width:
                lanes &= self.query.ops.between(self.gate + position, self.gate_low, self.gate_high)
            else:
                for lane in range(min(span, <Py_ssize_t>TILE)):
                    lanes ^= <uint64_t>(not self.gate_low <= self.gate[position + lane] <= self.gate_high) << lane
        if limit < 0 or not lanes:
            return
        if self.query.bytes == NULL:
            self.rescore(at, position, lanes)
            return
        # Sums do not grow inside a hole, so there the count of unknown cells is the quicker way out.
        cdef bint is_counted = known and not known[self.query.codes[0].offset]
        if is_counted:
            lanes = self.query.ops.tile[<int>BSAD](
                known, NULL, self.query.presence, self.query.code_count, lanes, spare, spare, missing
            )
        # Every sum is 0 just where no cell differs, and counting is the quickest.
        cdef int measure = BSAD if limit == 0 and self.follows_best and self.query.is_exact else self.query.measure
        if lanes:
            lanes = self.query.ops.tile[measure](
                self.query.bytes + at, known, self.query.codes, self.query.code_count, lanes,
                limit if self.follows_best else self.stop, limit, sums
            )
        if not self.query.is_exact:
            self.rescore(at, position, lanes)
            return
        if lanes and known and not is_counted:
            lanes = self.query.ops.tile[<int>BSAD](
                known, NULL, self.query.presence, count, lanes, spare, spare, missing
            )
        while lanes:
            lane = trailing_zeros(lanes)
            lanes &= lanes - 1
            if known and missing[lane]:
                self.offer(<double>sums[lane] * count / (count - missing[lane]), missing[lane], position + lane)
            else:
                self.offer(sums[lane], 0, position + lane)

    cdef void scan_tiles(self, int purpose, Py_ssize_t tile, Py_ssize_t end) noexcept nogil:
        cdef Py_ssize_t width = self.query.width, row = tile // self.columns, x = tile % self.columns * TILE
        cdef Py_ssize_t z = row // self.query.height, y = row % self.query.height, start, last
        cdef const uint8_t *known = self.query.known
        while tile < end:
            start = z * self.query.layer_stride + y * self.query.row_stride
            last = min(width, x + (end - tile) * TILE)
            if purpose != PROBE and self.limit_from(row * width + x) < 0:
                return
            while x < last:
                if purpose == VISIT_PERFECT:
                    x += self.query.ops.first_fit(
                        self.query.bytes + start + x, known + start + x if known else NULL, self.query.codes,
                        self.query.code_count, last - x
                    )
                    if x >= last:
                        break
                tile = row * self.columns + x // TILE
                if purpose == PROBE:
                    self.marks[tile] = min(VISITED - 1, self.query.ops.probe(
                        self.query.bytes + start + x, known + start + x if known else NULL, self.query.probes,
                        self.query.probe_count, self.query.cap
                    ))
                elif self.marks == NULL or self.marks[tile] != VISITED:
                    self.visit(start + x, row * width + x, width - x)
                x += TILE
            row, x, y = row + 1, 0, y + 1
            tile = row * self.columns
            if y == self.query.height:
                z, y = z + 1, 0

    cdef int sweep_all(self, int purpose) except -1:
        cdef Py_ssize_t tile = 0, step = SLICE // (self.query.count + 16) + 1
        while tile < self.tiles:
            if tile:
                self.pause()
            with nogil:
                self.scan_tiles(purpose, tile, min(tile + step, self.tiles))
            tile += step
        return 0

    cdef int pause(self) except -1:
        self.progress(0)
        return PyErr_CheckSignals()

    cdef int try_promising(self) except -1:
        """Get a tight bound early: compare a few cells everywhere, and visit the tiles that did best."""
        cdef Py_ssize_t counts[VISITED]
        cdef Py_ssize_t tile, left = min(self.tiles // 128 + 4 + self.top, SLICE // self.query.count)
        cdef int mark
        self.marks = <uint8_t *>allocate(self.tiles)
        self.sweep_all(PROBE)
        with nogil:
            for mark in range(VISITED):
                counts[mark] = 0
            for tile in range(self.tiles):
                counts[self.marks[tile]] += 1
            for mark in range(VISITED):
                tile = -1
                while counts[mark] and left:
                    tile = <uint8_t *>memchr(self.marks + tile + 1, mark, self.tiles - tile - 1) - self.marks
                    self.scan_tiles(VISIT, tile, tile + 1)
                    self.marks[tile] = VISITED
                    counts[mark] -= 1
                    left -= 1
        return 0
