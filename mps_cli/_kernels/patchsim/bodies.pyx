"""Finds the small bodies of a volume, without labelling the large ones."""

from libc.stdint cimport int32_t, int64_t, uint8_t

import numpy as np

cdef enum:
    WALL = 255
    UNSEEN = 0
    OPEN = 1  # in the body in hand, or in a small one
    LARGE = 2


def small_bodies(const uint8_t[:, :, ::1] codes, Py_ssize_t most):
    """The flat cells of the bodies of at most so many cells, body after body; each body's first is stored as ~cell.

    A body's cells have one code and are joined by faces. One that touches a cell of code 255 counts as large.
    """
    cdef int64_t size = codes.shape[0] * codes.shape[1] * codes.shape[2], width = codes.shape[2]
    cdef int64_t[3] steps = [codes.shape[1] * width, width, 1]
    cdef int64_t first, cell, other, at, done, end, count = 0
    cdef int face
    cdef bint is_large
    cdef uint8_t[::1] states = np.zeros(size, np.uint8)
    result = np.empty(size, np.int32)  # its memory is touched only as far as it is used
    cdef int32_t[::1] found = result
    cdef uint8_t *state = &states[0]
    cdef const uint8_t *code = &codes[0, 0, 0]
    cdef int64_t x = -1
    with nogil:
        for first in range(size):
            x = x + 1 if x + 1 < width else 0
            if state[first] != UNSEEN:
                continue
            if code[first] == WALL or (x and code[first - 1] == code[first] and state[first - 1] == LARGE):
                state[first] = LARGE
                continue
            found[count], state[first], done, end, is_large = first, OPEN, count, count + 1, False
            while done < end and not is_large:
                cell = found[done]
                done += 1
                for face in range(6):
                    at = cell // steps[face % 3] % codes.shape[face % 3] + (1 if face >= 3 else -1)
                    if not 0 <= at < codes.shape[face % 3]:
                        continue
                    other = cell + (steps[face % 3] if face >= 3 else -steps[face % 3])
                    if code[other] == code[first] and state[other] == UNSEEN:
                        found[end], state[other] = other, OPEN
                        end += 1
                    if code[other] == WALL or (code[other] == code[first] and state[other] == LARGE):
                        is_large = True
                        break
                is_large |= end - count > most
            if is_large:
                for done in range(count, end):
                    state[found[done]] = LARGE
            else:
                found[count], count = ~first, end
    return result[:count].astype(np.int64)
