"""Steers the categories' proportions toward targets while cells are drawn."""
from .power cimport power

import numpy as np

cdef double PRIOR = 4  # imagined cells that are on target, so that the first real ones do not swing the servo


cdef class Servo:
    """Scales a weight by gain * (target / current proportion) ** strength, within the cell's group.

    `groups` has each cell's row of `targets` and `gains`, or is None if there is one. Counting starts from `grid`.
    """

    def __init__(self, const uint8_t[::1] grid, groups, targets, gains, double strength):
        cdef Py_ssize_t cell
        self.groups, self.targets, self.gains = groups, targets, gains
        self.categories, self.sixteenths = self.targets.shape[1], round(16 * strength)
        self.counts = PRIOR * np.column_stack([np.ones(len(targets)), targets])  # column 0 is the total
        with nogil:
            for cell in range(grid.shape[0]):
                if grid[cell]:
                    self.note(cell, grid[cell])

    cdef void note(self, size_t cell, int code) noexcept nogil:
        cdef int group = 0 if self.groups is None else self.groups[cell]
        self.counts[group, 0] += 1
        self.counts[group, code] += 1

    cdef int steer(self, size_t cell, int code, double *weights) noexcept nogil:
        """Takes and returns an answer in the form of `Conditional.distribution`. A target of 0 forbids its category."""
        cdef int k, group = 0 if self.groups is None else self.groups[cell]
        cdef const double *targets = &self.targets[group, 0]
        cdef double lack, total = 0
        if code and targets[code - 1] > 0:
            return code
        for k in range(self.categories):
            if code or targets[k] == 0:
                weights[k] = 0
            elif weights[k] > 0:
                lack = targets[k] * self.counts[group, 0] / self.counts[group, k + 1]
                weights[k] *= self.gains[group, k] * power(min(max(lack, 0.5), 2.0), self.sixteenths)
            total += weights[k]
        if total == 0:
            for k in range(self.categories):
                weights[k] = targets[k]
        return 0
