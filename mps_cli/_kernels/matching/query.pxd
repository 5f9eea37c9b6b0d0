from cpython.mem cimport PyMem_Malloc
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t


cdef extern from "tiles.h" nogil:
    enum:
        SAD "MPS_SAD"
        BSAD "MPS_BSAD"
        SSD "MPS_SSD"
        CC "MPS_CC"
        NCC "MPS_NCC"
        TILE "MPS_TILE"
        GROUP "MPS_GROUP"
        SEGMENT "MPS_SEGMENT"

    ctypedef struct Cell "mps_cell":
        Py_ssize_t offset
        double value

    ctypedef struct Code "mps_code":
        Py_ssize_t offset
        uint32_t low, high

    ctypedef struct Segment "mps_segment":
        uint8_t low[32]
        uint8_t high[32]
        Py_ssize_t offset

    ctypedef uint64_t (*TileLoop "mps_tile_loop")(
        const uint8_t *at, const uint8_t *known, const Code *codes, Py_ssize_t count, uint64_t lanes, uint32_t stop,
        uint32_t limit, uint32_t *sums
    ) noexcept nogil

    ctypedef struct Ops "mps_match_ops":
        TileLoop tile[3]
        Py_ssize_t (*first_fit)(
            const uint8_t *at, const uint8_t *known, const Code *codes, Py_ssize_t count, Py_ssize_t span
        ) noexcept nogil
        int (*probe)(const uint8_t *at, const uint8_t *known, const Code *codes, int count, int cap) noexcept nogil
        uint64_t (*between)(const float *values, float low, float high) noexcept nogil
        uint64_t (*box)(
            const uint8_t *least, const uint8_t *most, const Segment *segments, Py_ssize_t count, uint64_t limit
        ) noexcept nogil
        int (*exact)(
            const void *at, int item, int measure, int gaps, int lanes, const Cell *cells, Py_ssize_t count,
            double shift, double stop, double *sums, double *met
        ) noexcept nogil

    const Ops *ops_for "mps_match_ops_for"(int simd_path)


cdef enum:
    MOST_PROBES = 64


cdef struct Variable:
    Py_ssize_t first, count  # its known cells
    Py_ssize_t needed  # how many of them must fall on known cells of the image
    double weight, shift


cdef class Query:
    cdef object image, plane  # they own the memory that the pointers below refer to
    cdef const Ops *ops
    cdef int measure, item, cap, probe_count
    cdef readonly Py_ssize_t count
    cdef readonly double largest
    cdef Py_ssize_t variable_count, code_count, spare, row_stride, layer_stride, depth, height, width
    cdef bint is_exact
    cdef double total_weight, unit
    cdef const char *values
    cdef const uint8_t *bytes
    cdef const uint8_t *known
    cdef Variable *variables
    cdef Cell *cells
    cdef Code *raster  # in the order of `cells`
    cdef Code *codes  # the most telling first
    cdef Code *presence  # compared with the plane of known cells, these count the unknown ones
    cdef Code probes[MOST_PROBES]

    cdef void gather(self, const double[:, :, :, ::1] template, Py_ssize_t volume) noexcept nogil
    cdef void translate(self, const double[::1] origins, const double[::1] scales, int coding) noexcept nogil
    cdef void arrange(self, const uint8_t[::1] ranks) noexcept nogil
    cdef bint score(self, Py_ssize_t at, int lanes, double bound, double *costs, int64_t *missing) noexcept nogil


cdef inline void *allocate(size_t size) except NULL:
    cdef void *memory = PyMem_Malloc(size)
    if memory == NULL:
        raise MemoryError
    return memory
