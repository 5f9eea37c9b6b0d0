# Where one phase lies, as a bit for each cell, so that five loads give the 5×5 cells around one in a plane.
#
# There is a copy for each axis and spacing that the rows of windows have. With a spacing of s, a row lists every s-th
# cell from 0, then from 1, and so on: a window's cells are then next to each other.
from libc.stdint cimport uint8_t, uint64_t

cdef struct Rows:
    int axis
    int shift  # the spacing is 2 to this power
    Py_ssize_t start  # in bits, within the copies of a phase
    Py_ssize_t part  # the bits of a row that one first cell takes
    Py_ssize_t strides[3]  # in bits, and whole bytes; 0 along `axis`


cdef inline Py_ssize_t bit_of(const Rows *rows, const Py_ssize_t *place) noexcept nogil:
    cdef Py_ssize_t along = place[rows.axis]
    return (rows.start + place[0] * rows.strides[0] + place[1] * rows.strides[1] + place[2] * rows.strides[2]
            + (along & ((1 << rows.shift) - 1)) * rows.part + (along >> rows.shift))


cdef inline uint64_t word_at(const uint8_t *at) noexcept nogil:
    """Compilers make one load of this."""
    return (<uint64_t>at[0] | <uint64_t>at[1] << 8 | <uint64_t>at[2] << 16 | <uint64_t>at[3] << 24
            | <uint64_t>at[4] << 32 | <uint64_t>at[5] << 40 | <uint64_t>at[6] << 48 | <uint64_t>at[7] << 56)


cdef inline uint64_t triples_of(int row, uint64_t five) noexcept nogil:
    """What five bits of a row add to `windows_around`: the first, middle and last three, each in 16 bits of its own."""
    return (five & 7 | (five >> 1 & 7) << 16 | five >> 2 << 32) << 3 * row


cdef inline uint64_t windows_around(const uint64_t *triples, const uint8_t *at, Py_ssize_t step,
                                    int shift) noexcept nogil:
    """The nine windows that hold a cell, for `code_of`. Its row's five bits start `shift` bits after `at`.

    `triples` has `triples_of` each row and five bits.
    """
    cdef uint64_t windows = 0
    cdef const uint8_t *row
    cdef int i
    for i in range(5):
        row = at + (i - 2) * step
        windows |= triples[32 * i + (<uint64_t>(row[0] | row[1] << 8) >> shift & 31)]
    return windows


cdef inline Py_ssize_t code_of(uint64_t windows, int i, int j) noexcept nogil:
    """The window whose centre is (i - 1) down and (j - 1) across from the cell."""
    return windows >> (16 * j + 3 * i) & 511


cdef inline Py_ssize_t own_bit(int i, int j) noexcept nogil:
    """The cell's bit in that window."""
    return 1 << (8 - 3 * i - j)
