from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from ..common.blocks cimport Survivors

cdef enum:
    ROUND = 64  # blocks


cdef class ScanOrder:
    cdef const uint32_t[::1] blocks
    cdef const uint64_t[:, ::1] valid
    cdef const int32_t[::1] valid_counts
    cdef const int64_t[:, :, ::1] ranges
    cdef const int64_t[:, ::1] parts, axis_table
    cdef const int64_t[::1] positions
    cdef int64_t reach[3]
    cdef int64_t max_iterations, part_stride, group, part, next_block, blocks_left
    cdef int64_t remaining  # positions; the scan ends once this is 0 or less
    cdef uint64_t stream

    cdef void rewind(self, int64_t group, uint64_t stream) noexcept nogil
    cdef bint next_round(self, Survivors *found) noexcept nogil


cdef inline int64_t image_offset(ScanOrder order, const int32_t *node) noexcept nogil:
    """From a position in the current part. A node beyond the image is cut to its size, and so is still outside."""
    cdef int64_t own, step, offset = 0
    cdef int axis
    for axis in range(3):
        own = order.parts[order.part, axis] + order.reach[axis]
        step = min(max(<int64_t>node[axis], -order.reach[axis]), order.reach[axis])
        offset += order.axis_table[axis, own + step] - order.axis_table[axis, own]
    return offset
