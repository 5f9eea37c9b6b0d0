"""Nearest neighbours by branch and bound, in a tree of boxes around the patterns.

A node of level k holds the patterns of a block of 2^k positions along each axis. Its box in pattern space is
never stored: at each template cell it is the least and the greatest code of the image in a block of that size.
"""
from cpython.mem cimport PyMem_Free
from libc.math cimport INFINITY
from libc.stdint cimport UINT32_MAX, UINT64_MAX, int64_t, uint8_t, uint64_t
from libc.string cimport memset

from .query cimport SEGMENT, Code, Query, Segment, allocate
from .tile_scan cimport TileScan

cdef enum:
    SLICE = 1 << 25  # segments times positions between two looks at Ctrl-C


cdef class BranchAndBound:
    """Fills a scan with its query's nearest patterns. `least` and `most` have a plane for each level."""
    cdef TileScan scan
    cdef Query query
    cdef const uint8_t[:, ::1] least, most
    cdef Segment *segments
    cdef Py_ssize_t count, work

    def __cinit__(self, TileScan scan, const uint8_t[:, ::1] least, const uint8_t[:, ::1] most):
        cdef Py_ssize_t i, start = -SEGMENT
        cdef Code *code
        cdef Segment *segment = NULL
        self.scan, self.query, self.least, self.most = scan, scan.query, least, most
        for i in range(self.query.count):
            if self.query.raster[i].offset >= start + SEGMENT:
                start = self.query.raster[i].offset
                self.count += 1
        self.segments = <Segment *>allocate(self.count * sizeof(Segment))
        for i in range(self.query.count):
            code = &self.query.raster[i]
            if segment == NULL or code.offset >= segment.offset + SEGMENT:
                segment = self.segments if segment == NULL else segment + 1
                segment.offset = code.offset
                memset(segment.low, 0, SEGMENT)
                memset(segment.high, 255, SEGMENT)
            segment.low[code.offset - segment.offset] = <uint8_t>code.low
            segment.high[code.offset - segment.offset] = <uint8_t>code.high

    def __dealloc__(self):
        PyMem_Free(self.segments)

    def run(self):
        """Search within a radius of 0, and failing that within the distance of a good guess."""
        self.scan.follows_best = True
        self.within(0)
        if self.scan.size < self.scan.top:
            self.scan.restart(INFINITY)
            self.scan.try_promising()
            self.within(self.scan.bound)

    cdef int within(self, double radius) except -1:
        cdef int level = self.least.shape[0] - 1
        cdef Py_ssize_t side = 1 << level, root = 0
        cdef Py_ssize_t across = (self.query.width - 1) // side + 1, down = (self.query.height - 1) // side + 1
        cdef Py_ssize_t roots = across * down * ((self.query.depth - 1) // side + 1)
        self.scan.restart(radius)
        while root < roots:
            if root:
                self.scan.pause()
            with nogil:
                self.work = 0
                while root < roots and self.work < SLICE:
                    self.descend(level, root // across // down * side, root // across % down * side,
                                 root % across * side)
                    root += 1
        return 0

    cdef void descend(self, int level, Py_ssize_t z, Py_ssize_t y, Py_ssize_t x) noexcept nogil:
        cdef Py_ssize_t position = (z * self.query.height + y) * self.query.width + x
        cdef Py_ssize_t at = z * self.query.layer_stride + y * self.query.row_stride + x, half = (1 << level) >> 1
        cdef int64_t limit = self.scan.limit_from(position)
        cdef int dz, dy, dx
        if limit < 0:
            return
        cdef uint64_t reach = UINT64_MAX if limit >= UINT32_MAX - 1 else limit
        cdef uint64_t distance = self.query.ops.box(
            &self.least[level, at], &self.most[level, at], self.segments, self.count, reach
        )
        self.work += self.count
        if distance > reach:
            return
        if level and self.query.known and not self.query.known[at + self.query.codes[0].offset]:
            self.scan_block(1 << level, z, y, x)
        elif level:
            for dz in range(1 + (z + half < self.query.depth)):
                for dy in range(1 + (y + half < self.query.height)):
                    for dx in range(1 + (x + half < self.query.width)):
                        self.descend(level - 1, z + dz * half, y + dy * half, x + dx * half)
        elif self.query.is_exact and self.query.known == NULL:
            self.scan.offer(distance, 0, position)
        else:
            self.work += self.query.count
            self.scan.rescore(at, position, 1)

    cdef void scan_block(self, Py_ssize_t side, Py_ssize_t z, Py_ssize_t y, Py_ssize_t x) noexcept nogil:
        """Over a hole the boxes hold everything, so going further down would rule nothing out."""
        cdef Py_ssize_t layer, row
        for layer in range(z, min(z + side, self.query.depth)):
            for row in range(y, min(y + side, self.query.height)):
                self.work += self.query.count
                self.scan.visit(
                    layer * self.query.layer_stride + row * self.query.row_stride + x,
                    (layer * self.query.height + row) * self.query.width + x, min(side, self.query.width - x)
                )
