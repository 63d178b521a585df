"""Max-min OMA, with the best time shares and powers built in."""

import numpy as np

cimport cython
from libc.math cimport exp, expm1, fabs, log, log1p, sqrt

from pyirs._ext.landscape cimport Landscape
from pyirs._ext.paths cimport Paths
from pyirs._ext.workspace cimport real_rows

cdef enum:
    RATIO, GAIN, TIME, SHARE, SLOT_RATE, SLOT_SNR


@cython.final
cdef class BalancedOMA(Landscape):
    """The highest t at which each user k gets the rate ``t ratios[k]``.

    At the optimum the rates x_k within the slots obey ``e^x (x − 1) + 1 = price g_k``, for one price of time.
    They fix ``t = 1 / Σ ratios / x``, the time shares ``t ratios / x`` and the power. Newton's method finds
    the price that spends the budget.
    """

    cdef double[:, ::1] table
    cdef double price

    def __cinit__(self, Paths paths not None, ratios):
        cdef Py_ssize_t k
        if len(ratios) != paths.users:
            raise ValueError(f"shapes disagree: expected {paths.users} ratios")
        self.table = real_rows(SLOT_SNR + 1, paths.users)
        for k in range(paths.users):
            self.table[RATIO, k] = ratios[k]

    cdef double evaluate(self, bint with_gradient) noexcept nogil:
        cdef Py_ssize_t users = self.paths.users, k
        cdef double x, snr, frame = 1, power = 1, by_rate = 1, growth
        for k in range(users):
            self.table[GAIN, k] = self.power * self.paths.gain(k)
        if not 1e-200 < self.price < 1e200:
            self.price = 1
        for _ in range(100):
            frame = power = by_rate = growth = 0
            for k in range(users):
                find_slot_rate(self.price * self.table[GAIN, k], &self.table[SLOT_RATE, k], &self.table[SLOT_SNR, k])
                x, snr = self.table[SLOT_RATE, k], self.table[SLOT_SNR, k]
                self.table[TIME, k] = self.table[RATIO, k] / x
                self.table[SHARE, k] = self.table[TIME, k] * snr / self.table[GAIN, k]
                frame += self.table[TIME, k]
                power += self.table[SHARE, k]
                by_rate += self.table[RATIO, k] * (1 + snr) / self.table[GAIN, k]  # d power / d t
                growth += self.table[TIME, k] * self.price * self.table[GAIN, k] / (x * x * (1 + snr))
            power /= frame
            if fabs(power - 1) < 1e-7:
                break
            self.price *= exp(-log(power) * power * frame * frame / (by_rate * growth))
        self.score = self.scale = 1 / frame - (power - 1) / by_rate  # a last Newton step, on t itself
        for k in range(users):
            self.table[TIME, k] /= frame
            if with_gradient:
                self.spread_over_antennas(k, self.table[SHARE, k] / (frame * self.table[GAIN, k] * by_rate))
        return self.score

    def design(self):
        """The (N, K) beamformers and the time shares at the point last evaluated."""
        cdef Py_ssize_t k
        for k in range(self.paths.users):
            self.table[SHARE, k] = (self.table[TIME, k] * expm1(self.score * self.table[RATIO, k] / self.table[TIME, k])
                                    / self.table[GAIN, k])
        return self.matched_beamformers(&self.table[SHARE, 0]), np.array(self.table.base[TIME])


cdef void find_slot_rate(double target, double* rate, double* snr) noexcept nogil:
    """Solves ``e^x (x − 1) + 1 = target`` by Halley's method. ``rate`` and ``snr`` hold the last x and ``e^x − 1``."""
    cdef double root, step, x = rate[0], grown = snr[0]
    if not (target > 1e-6 and fabs(x + grown * (x - 1) - target) < 0.5 * target):
        root = sqrt(2 * target)
        if root < 2e-3:  # the equation cancels badly here, and its series is exact to rounding
            rate[0] = root * (1 - root * (1.0 / 3 - root * (11.0 / 72 - root * 43.0 / 540)))
            snr[0] = expm1(rate[0])
            return
        x = log1p(root + target / (2 + log1p(target)))
        grown = expm1(x)
    for _ in range(50):
        step = (x + grown * (x - 1) - target) / (x * (1 + grown))
        step /= max(0.5, 1 - step * (1 + x) / (2 * x))
        x -= step
        if fabs(step) < 1e-3 * min(x, 1.0):  # Halley's error is now about step³
            grown -= (1 + grown) * step * (1 - step * (0.5 - step * (1.0 / 6 - step / 24)))
            break
        grown = expm1(x)
    rate[0], snr[0] = x, grown
