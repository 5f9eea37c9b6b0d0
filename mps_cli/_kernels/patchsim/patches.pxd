from libc.stdint cimport int32_t, int64_t, uint8_t


cdef extern from "rows.h" nogil:
    enum:
        PIECE "MPS_PIECE"
        AHEAD "MPS_AHEAD"

    ctypedef struct Pieces "mps_pieces":
        int count
        const int32_t *offsets
        const uint8_t *masks
        const uint8_t *values

    ctypedef struct RowOps "mps_row_ops":
        int64_t (*distance)(const Pieces *patch, const uint8_t *image, int64_t bound) noexcept nogil
        void (*blend)(const uint8_t **rows, const int32_t *weights, int count, const int32_t *shape, int pieces,
                      int32_t *sums, int32_t *totals) noexcept nogil
        void (*divide)(const int32_t *sums, const int32_t *totals, int64_t count, uint8_t *out) noexcept nogil

    const RowOps *row_ops "mps_row_ops_for"(int simd_path)

cdef enum:
    IDLE = 255  # the zone of a patch with nothing to simulate, and of a place where no patch can lie
    FREE = 255  # a feature that data do not fix


cdef struct Place:  # the cell of the image under a patch's first node
    int32_t at[3]


cdef class Patches:
    # See `ImageLevel` and `GridLevel` in patches.pyi. Triples are (z, y, x).
    cdef const RowOps *ops
    cdef const uint8_t[::1] features, owners, zones
    cdef const int64_t[:, ::1] addresses, window
    cdef int64_t image_shape[3]
    cdef int64_t last_place[3]
    cdef int64_t node_steps[3]
    cdef int64_t size[3]
    cdef int64_t stride[3]
    cdef int64_t spacing[3]
    cdef int64_t counts[3]
    cdef int64_t lattice[3]
    cdef int channels
    cdef bint has_owners
    cdef int32_t[:, ::1] places
    cdef uint8_t[::1] field


cdef inline Place *place_of(Patches self, int64_t patch) noexcept nogil:
    return <Place *>&self.places[patch, 0]


cdef inline int64_t cell_of(Patches self, const Place *place) noexcept nogil:
    return (place.at[0] * self.image_shape[1] + place.at[1]) * self.image_shape[2] + place.at[2]


cdef inline const uint8_t *features_at(Patches self, const Place *place) noexcept nogil:
    return &self.features[self.addresses[0, place.at[0]] + self.addresses[1, place.at[1]]
                          + self.addresses[2, place.at[2]]]
