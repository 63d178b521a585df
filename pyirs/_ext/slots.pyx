"""OMA for any goal, with the time shares and powers as variables of the climb."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, exp, log, log1p

from pyirs._ext.goal cimport RATE, SLOPE, Goal
from pyirs._ext.landscape cimport CURVATURE, GRADIENT, POINT, Landscape
from pyirs._ext.paths cimport Paths
from pyirs._ext.workspace cimport real_rows

cdef enum:
    TIME, POWER, BY_TIME, BY_POWER, SNR


@cython.final
cdef class Slots(Landscape):
    """``R_k = τ_k log(1 + p_k g_k / τ_k)``. The variables are the logarithms of τ and p, each up to a constant."""

    cdef Goal goal
    cdef double[:, ::1] table

    def __cinit__(self, Paths paths not None, demands, weights, time_shares, power_shares):
        cdef Py_ssize_t k, users = paths.users
        if len(time_shares) != users or len(power_shares) != users:
            raise ValueError(f"shapes disagree: expected shares for {users} users")
        self.goal, self.size, self.smoothed = Goal(users, demands, weights), 2 * users, True
        self.own, self.table = real_rows(3, self.size), real_rows(5, users)
        for k in range(users):
            self.own[POINT, k] = log(time_shares[k] + 1e-100)
            self.own[POINT, users + k] = log(power_shares[k] + 1e-100)

    cdef void sharpen(self, double sharpness) noexcept nogil:
        self.goal.sharpen(sharpness)

    cdef double evaluate(self, bint with_gradient) noexcept nogil:
        cdef Py_ssize_t k, users = self.paths.users
        cdef double slope, snr
        self.soft_max(TIME)
        self.soft_max(POWER)
        for k in range(users):
            self.table[SNR, k] = self.table[POWER, k] * self.power * self.paths.gain(k) / self.table[TIME, k]
            self.goal.table[RATE, k] = self.table[TIME, k] * log1p(self.table[SNR, k])
        self.score = self.goal.exact(0)
        self.scale = self.goal.scale
        cdef double value = self.goal.smooth(0)
        if with_gradient:
            for k in range(users):  # derivatives by log τ and log p
                slope, snr = self.goal.table[SLOPE, k], self.table[SNR, k]
                self.table[BY_POWER, k] = slope * self.table[TIME, k] * snr / (1 + snr)
                self.table[BY_TIME, k] = slope * self.goal.table[RATE, k] - self.table[BY_POWER, k]
                self.spread_over_antennas(k, self.table[BY_POWER, k] / (self.power * self.paths.gain(k)))
            self.pull_back(TIME, BY_TIME)
            self.pull_back(POWER, BY_POWER)
        return value

    cdef void soft_max(self, Py_ssize_t row) noexcept nogil:
        cdef Py_ssize_t k, users = self.paths.users
        cdef double top = -INFINITY, total = 0
        for k in range(users):
            top = max(top, self.own[POINT, row * users + k])
        for k in range(users):
            self.table[row, k] = exp(self.own[POINT, row * users + k] - top) + 1e-120
            total += self.table[row, k]
        for k in range(users):
            self.table[row, k] /= total

    cdef void pull_back(self, Py_ssize_t row, Py_ssize_t by_row) noexcept nogil:
        cdef Py_ssize_t k, users = self.paths.users
        cdef double total = 0
        for k in range(users):
            total += self.table[by_row, k]
        for k in range(users):
            self.own[GRADIENT, row * users + k] = self.table[by_row, k] - self.table[row, k] * total
            self.own[CURVATURE, row * users + k] = (self.table[by_row, k] + self.table[row, k] * total
                                                    + 0.1 * self.goal.table[RATE, k] + 1e-6 * self.scale)

    def design(self):
        """The (N, K) beamformers and the time shares at the point last evaluated."""
        return self.matched_beamformers(&self.table[POWER, 0]), np.array(self.table.base[TIME])
