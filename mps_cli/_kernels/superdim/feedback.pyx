"""Steers a growing volume toward a porosity and an autocorrelation, by favouring some blocks over others."""
from libc.math cimport isnan

import numpy as np

LAGS = 1, 8, 12  # the specific surface, and two distances that a block and its surround cannot see

cdef int LAG[LAG_COUNT]
LAG[:] = LAGS

# The lack of pores is measured in layers, and time in slabs.
cdef double PROPORTIONAL = 0.5, INTEGRAL = 0.1
cdef double DAMPING = 2  # pores go on growing after they start; without this the porosity swings along z
cdef double LANDING = 8  # closes the last gap over the layers that remain
cdef double LEARNING = 1.5  # of the autocorrelation's gains


cdef inline double clamp(double value, double bound) noexcept nogil:
    return min(max(value, -bound), bound)


cdef class Feedback:
    """For blocks of `side` in `volume[box]`. `wanted` has a row of LAGS for z, y and x; NaN asks for nothing.

    A block's new voxels are those beyond its patch and boundary. `room` is the number of finished voxels behind
    them, along z, y and x.
    """

    def __init__(self, volume, box, int side, double porosity, wanted):
        reference = volume[box][0]
        self.pores, self.finished = np.count_nonzero(reference == PORE), reference.size
        self.span, self.steps, self.porosity, self.wanted = side - 1, volume.strides, porosity, wanted.tolist()
        self.total = volume[box].size
        # In a small slice, a single pore would throw the feedback about.
        self.area = max(reference.size, 4096)
        self.pace = self.span ** 3 / (4.0 * max(volume[0].size, 4096))
        self.earlier = (porosity * self.finished - self.pores) / self.area

    cdef void steer(self, const uint8_t *corner, const Py_ssize_t *room) noexcept nogil:
        """Set the tilt and the roughness for the block at `corner`."""
        cdef double lack = (self.porosity * self.finished - self.pores) / self.area
        cdef double left = (self.total - self.finished) / self.area, size = self.span * self.span * self.span
        cdef int axis, i
        self.earlier += self.pace * (lack - self.earlier)
        self.bias = clamp(self.bias + self.pace * INTEGRAL * lack, 1)
        self.tilt = self.bias + (PROPORTIONAL + LANDING / (left + 4)) * lack + DAMPING * (lack - self.earlier)
        for axis in range(3):
            self.roughness[axis] = -self.gains[axis][0]
            for i in range(1, LAG_COUNT):
                if self.gains[axis][i] and LAG[i] <= room[axis]:
                    self.tilt += self.gains[axis][i] * (
                        self.pores_in(corner - LAG[i] * self.steps[axis]) / size - self.porosity
                    )
        self.tilt = clamp(self.tilt, 2)

    cdef void observe(self, const uint8_t *corner, const Py_ssize_t *room) noexcept nogil:
        """Move each gain by how far the block just placed is from the wanted autocorrelation."""
        cdef double size = self.span * self.span * self.span, mean = self.porosity, variance = mean * (1 - mean)
        cdef double here = self.pores_in(corner) / size, shared, found
        cdef int axis, i
        cdef Py_ssize_t back
        for axis in range(3):
            for i in range(LAG_COUNT):
                if not isnan(self.wanted[axis][i]) and LAG[i] <= room[axis]:
                    back = LAG[i] * self.steps[axis]
                    # At lag 1, chance swings in the porosity would swamp the little that separates it from lag 0.
                    shared = mean if i == 0 else (here + self.pores_in(corner - back) / size) / 2
                    found = (shared * (1 - 2 * mean) - self.changes(corner, back) / (2 * size) + mean * mean) / variance
                    self.gains[axis][i] = clamp(
                        self.gains[axis][i] + self.pace * LEARNING * (self.wanted[axis][i] - found), 1
                    )

    cdef int pores_in(self, const uint8_t *corner) noexcept nogil:
        cdef int z, y, x, pores = 0
        for z in range(1, self.span + 1):
            for y in range(1, self.span + 1):
                for x in range(1, self.span + 1):
                    pores += corner[z * self.steps[0] + y * self.steps[1] + x] >> 1
        return pores

    cdef int changes(self, const uint8_t *corner, Py_ssize_t back) noexcept nogil:
        """The new voxels that differ from those `back` before them."""
        cdef const uint8_t *row
        cdef int z, y, x, changes = 0
        for z in range(1, self.span + 1):
            for y in range(1, self.span + 1):
                row = corner + z * self.steps[0] + y * self.steps[1]
                for x in range(1, self.span + 1):
                    changes += row[x] != row[x - back]
        return changes
