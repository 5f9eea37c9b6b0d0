"""A template made ready for one image: its known cells, their byte codes, and its exact score at a position."""
from cpython.mem cimport PyMem_Free
from libc.math cimport INFINITY, ceil
from libc.stdint cimport UINT32_MAX, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from ..common.rng cimport random_bits

cdef enum:  # as in matching/planes.py
    WHOLE
    ROUNDED
    HASHED

ctypedef fused Value:
    uint8_t
    float
    double


cdef inline double level_of(double value, double origin, double scale) noexcept nogil:
    """Where a value lies between 0 and 255. Clipping brings no two values further apart. NaN gives 0."""
    cdef double level = (value - origin) * scale
    level = level if level > 0 else 0
    return level if level < 255 else 255


cdef inline uint8_t hash_of(double value) noexcept nogil:
    cdef uint64_t bits = 0
    if value != 0:  # 0 and -0 are equal
        memcpy(&bits, &value, 8)
    return random_bits(bits, 0) >> 56


def to_bytes(const Value[::1] values, double origin, double scale, int coding, uint8_t[::1] out):
    cdef Py_ssize_t i
    with nogil:
        for i in range(values.shape[0]):
            out[i] = hash_of(values[i]) if coding == HASHED else <uint8_t>level_of(values[i], origin, scale)


cdef Py_ssize_t scattering_step(Py_ssize_t count) noexcept nogil:
    """A step near the golden section that visits all of `count` items, each far from the ones just before."""
    cdef Py_ssize_t step = <Py_ssize_t>(0.381966 * count), a = 0, b
    while a != 1:
        step += 1
        a, b = count, step
        while b:
            a, b = b, a % b
    return step


cdef class Query:
    """`image` is a `Planes`, and `template` has the axes (variable, z, y, x). A cost is a score, negated for
    correlations, so that less is always better."""

    def __cinit__(self, image, const double[:, :, :, ::1] template, int measure, double overlap, int simd_path):
        cdef const uint8_t[::1] raw = image.raw
        cdef const double[::1] weights = image.weights, shifts = image.shifts
        cdef Py_ssize_t nz, ny, nx, v
        cdef Variable *variable
        self.image, self.ops, self.measure = image, ops_for(simd_path), measure
        self.values, self.item = <const char *>&raw[0], image.item
        if image.known is not None:
            raw = image.known
            self.known = &raw[0]
        nz, ny, nx = image.shape
        self.row_stride, self.layer_stride = nx, ny * nx
        self.depth, self.height = nz - template.shape[1] + 1, ny - template.shape[2] + 1
        self.width, self.variable_count = nx - template.shape[3] + 1, template.shape[0]
        self.variables = <Variable *>allocate(self.variable_count * sizeof(Variable))
        self.cells = <Cell *>allocate(
            (self.variable_count * template.shape[1] * template.shape[2] * template.shape[3] + 1) * sizeof(Cell)
        )
        with nogil:
            self.gather(template, nz * ny * nx)
        for v in range(self.variable_count):
            variable = &self.variables[v]
            variable.weight, variable.shift = weights[v], shifts[v]
            if variable.count:
                variable.needed = max(1, <Py_ssize_t>ceil(overlap * variable.count - 1e-9))
                self.spare += variable.count - variable.needed
                self.total_weight += variable.weight

    def __dealloc__(self):
        PyMem_Free(self.variables)
        PyMem_Free(self.cells)
        PyMem_Free(self.raster)

    def encode(self, plane):
        """Bound the distances from below on this `BytePlane`."""
        cdef const uint8_t[::1] codes = plane.codes
        cdef const double[::1] origins = plane.origins, scales = plane.scales
        cdef const uint8_t[::1] ranks = plane.ranks
        cdef int coding = plane.coding
        cdef Py_ssize_t i, largest_term = 1 if self.measure == BSAD else 255 if self.measure == SAD else 255 * 255
        self.plane, self.bytes, self.cap = plane, &codes[0], plane.cap
        self.unit = plane.unit / self.total_weight
        self.code_count = min(self.count, <Py_ssize_t>(UINT32_MAX // largest_term - 1))
        self.is_exact = coding == WHOLE and self.variable_count == 1 and self.code_count == self.count
        self.raster = <Code *>allocate((3 if self.known else 2) * self.count * sizeof(Code))
        self.codes = self.raster + self.count
        with nogil:
            self.translate(origins, scales, coding)
            self.arrange(ranks)
            if self.known:
                self.presence = self.codes + self.count
                for i in range(self.count):
                    self.presence[i] = Code(self.codes[i].offset, UINT32_MAX, UINT32_MAX)

    cdef void gather(self, const double[:, :, :, ::1] template, Py_ssize_t volume) noexcept nogil:
        cdef Py_ssize_t v, z, y, x, start, count = 0, width = template.shape[3]
        cdef const double *row
        cdef double value
        cdef uint64_t bits, largest = 0
        cdef Cell *cells = self.cells
        for v in range(template.shape[0]):
            self.variables[v].first = count
            for z in range(template.shape[1]):
                for y in range(template.shape[2]):
                    row, start = &template[v, z, y, 0], v * volume + z * self.layer_stride + y * self.row_stride
                    for x in range(width):  # no branch: which cells are known cannot be predicted
                        value = row[x]
                        cells[count].offset, cells[count].value = start + x, value
                        count += value == value
            self.variables[v].count = count - self.variables[v].first
        for x in range(count):  # magnitudes order like their bits, and whole numbers compare sooner
            memcpy(&bits, &cells[x].value, 8)
            largest = max(largest, bits & ~(<uint64_t>1 << 63))
        self.count = count
        memcpy(&self.largest, &largest, 8)

    cdef void translate(self, const double[::1] origins, const double[::1] scales, int coding) noexcept nogil:
        cdef Py_ssize_t v, i
        cdef double value, level, origin, scale
        cdef int low, high
        cdef bint is_exact = self.is_exact
        cdef const Cell *cells = self.cells
        cdef Code *raster = self.raster
        for v in range(self.variable_count):
            origin, scale = origins[v], scales[v]
            for i in range(self.variables[v].first, self.variables[v].first + self.variables[v].count):
                value = cells[i].value
                if coding == HASHED:
                    low = high = hash_of(value)
                else:
                    level = level_of(value, origin, scale)
                    low = <int>level
                    high = low + (low < level)
                    is_exact &= low + origin == value
                    low -= coding == ROUNDED and low > 0  # the image's codes were rounded down
                raster[i] = Code(cells[i].offset, low * 0x01010101U, high * 0x01010101U)
        self.is_exact = is_exact

    cdef void arrange(self, const uint8_t[::1] ranks) noexcept nogil:
        """Sort the codes by rank. Neighbours say much the same, so those of one rank are scattered."""
        cdef Py_ssize_t places[256]  # by code: first how many there are, and then where the next one goes
        cdef uint8_t by_rank[256]
        cdef Py_ssize_t i, at = 0, count = self.count, step = scattering_step(count)
        cdef Code *raster = self.raster
        cdef Code *codes = self.codes
        cdef uint8_t code
        for i in range(256):
            places[i], by_rank[ranks[i]] = 0, i
        for i in range(count):
            places[<uint8_t>raster[i].high] += 1
        for i in range(256):
            places[by_rank[i]], at = at, at + places[by_rank[i]]
        self.probe_count, at = min(count, max(8, min(count // 16, <Py_ssize_t>MOST_PROBES))), 0
        for i in range(min(count, <Py_ssize_t>MOST_PROBES)):
            self.probes[i] = raster[i * step % count]
        for _ in range(count):
            code = <uint8_t>raster[at].high
            codes[places[code]] = raster[at]
            places[code] += 1
            at += step
            at -= count if at >= count else 0

    cdef bint score(self, Py_ssize_t at, int lanes, double bound, double *costs, int64_t *missing) noexcept nogil:
        """The exact costs of 1 or 16 positions, infinite where too few cells are known. False if all pass `bound`."""
        cdef double sums[GROUP]
        cdef double met[GROUP]
        cdef double least = 0, room = bound * self.total_weight * (1 + 1e-9)
        cdef Py_ssize_t v
        cdef int lane
        cdef Variable *variable
        for lane in range(lanes):
            costs[lane], missing[lane] = 0, 0
        for v in range(self.variable_count):
            variable = &self.variables[v]
            if variable.count == 0:
                continue
            if not self.ops.exact(
                self.values + at * self.item, self.item, self.measure, self.known != NULL, lanes,
                self.cells + variable.first, variable.count, variable.shift, (room - least) / variable.weight, sums, met
            ):
                return False
            least = INFINITY
            for lane in range(lanes):
                if met[lane] < variable.count:
                    missing[lane] += variable.count - <int64_t>met[lane]
                    if met[lane] < variable.needed:
                        costs[lane] = INFINITY
                    elif self.measure != NCC:
                        sums[lane] = sums[lane] * variable.count / met[lane]
                costs[lane] += variable.weight * (-sums[lane] if self.measure >= CC else sums[lane])
                least = min(least, costs[lane])
            if least == INFINITY:
                return False
        if self.total_weight != 1:
            for lane in range(lanes):
                costs[lane] /= self.total_weight
        return True
