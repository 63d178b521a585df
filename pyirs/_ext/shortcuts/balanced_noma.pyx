"""Max-min NOMA on one beam, with the best order and powers built in."""

import numpy as np

cimport cython
from libc.math cimport exp, expm1, fabs, log, log1p, sqrt

from pyirs._ext.landscape cimport CURVATURE, GRADIENT, POINT, Landscape
from pyirs._ext.paths cimport CHANNELS, SLOPES, Paths
from pyirs._ext.vector cimport abs2, scaled, scatter
from pyirs._ext.workspace cimport real_rows

cdef enum:  # GAIN and SHARE are by user; USER and NEED by place in the decoding order
    GAIN, SHARE, USER, NEED


@cython.final
cdef class BalancedNOMA(Landscape):
    """``log(1 + Q)``, where Q solves ``Σ_p Q (1 + Q)^p / g_(p) = 1`` for the gains in rising order, p = 0 … K − 1.

    With one antenna or one user this is the whole problem. Otherwise all streams share one beam u, which is
    the landscape's variable, and ``g_k = |h_k u|² / ‖u‖²``: a start for ``Streams`` that is close at high SNR.
    """

    cdef double[:, ::1] table
    cdef double sinr

    def __cinit__(self, Paths paths not None):
        cdef Py_ssize_t k
        if paths.antennas > 1 and paths.users > 1:
            self.size = 2 * paths.antennas
            self.own = real_rows(3, self.size)
        self.table = real_rows(4, paths.users)
        for k in range(paths.users):
            self.table[USER, k] = k

    cdef void start(self) noexcept nogil:
        """Points the beam at the strongest user, and a little aside, so that no user lies in a null."""
        cdef Py_ssize_t k, n, strongest = 0
        for k in range(self.paths.users):
            if self.paths.gain(k) > self.paths.gain(strongest):
                strongest = k
        cdef double length = sqrt(self.paths.gain(strongest)), aside = 0.1 / sqrt(self.paths.antennas)
        for n in range(self.size // 2):
            self.own[POINT, 2 * n] = self.paths.h[CHANNELS, strongest, n].real / length + aside * scatter(3, n)
            self.own[POINT, 2 * n + 1] = -self.paths.h[CHANNELS, strongest, n].imag / length + aside * scatter(4, n)

    cdef double evaluate(self, bint with_gradient) noexcept nogil:
        cdef Py_ssize_t users = self.paths.users, k, place, i
        cdef double by_gain, norm = 0
        for i in range(self.size):
            norm += self.own[POINT, i] ** 2
            self.own[GRADIENT, i], self.own[CURVATURE, i] = 0, 1e-250
        for k in range(users):
            self.table[GAIN, k] = self.power * (abs2(self.heard(k)) / norm + 1e-130 if self.size else self.paths.gain(k))
        self.sort_users()
        cdef double slope = self.balance()
        self.score = self.scale = log1p(self.sinr)
        for place in range(users if with_gradient else 0):
            k = self.user(place)
            by_gain = self.sinr / (1 + self.sinr) * self.table[NEED, place] / (self.table[GAIN, k] * slope)
            if self.size:
                self.spread_over_beam(k, by_gain, norm)
            else:
                self.spread_over_antennas(k, by_gain)
        return self.score

    cdef inline double complex beam(self, Py_ssize_t n) noexcept nogil:
        return (<double complex*>&self.own[POINT, 2 * n])[0]

    cdef double complex heard(self, Py_ssize_t k) noexcept nogil:
        cdef Py_ssize_t n
        cdef double complex total = 0
        for n in range(self.paths.antennas):
            total += self.paths.h[CHANNELS, k, n] * self.beam(n)
        return total

    cdef void spread_over_beam(self, Py_ssize_t k, double by_gain, double norm) noexcept nogil:
        """Sets user k's slopes, and adds its part of the beam's gradient and curvature."""
        cdef Py_ssize_t n
        cdef double complex by_beam, by_heard = scaled(2 * by_gain * self.power / norm, self.heard(k))
        cdef double by_norm = 2 * by_gain * self.table[GAIN, k] / norm
        for n in range(self.paths.antennas):
            self.paths.h[SLOPES, k, n] = by_heard * self.beam(n).conjugate()
            by_beam = by_heard * self.paths.h[CHANNELS, k, n].conjugate() - scaled(by_norm, self.beam(n))
            self.own[GRADIENT, 2 * n] += by_beam.real
            self.own[GRADIENT, 2 * n + 1] += by_beam.imag
            self.own[CURVATURE, 2 * n] += by_norm
            self.own[CURVATURE, 2 * n + 1] += by_norm

    cdef void sort_users(self) noexcept nogil:
        """Insertion sort: the order seldom changes from one evaluation to the next."""
        cdef Py_ssize_t place, i
        for place in range(1, self.paths.users):
            i = place
            while i and self.table[GAIN, self.user(i)] < self.table[GAIN, self.user(i - 1)]:
                self.table[USER, i], self.table[USER, i - 1] = self.table[USER, i - 1], self.table[USER, i]
                i -= 1

    cdef double balance(self) noexcept nogil:
        """Newton's method on log(power) against log Q, which is convex. Returns ``d power / d log Q``."""
        cdef Py_ssize_t users = self.paths.users, place
        cdef double growth, total, slope = 1, step, q = self.sinr
        cdef bint cold = not q > 0
        for _ in range(100):
            if cold:  # what the weakest user gets alone, or the strongest when it decodes all K streams
                q = min(self.table[GAIN, self.user(0)], expm1(log1p(self.table[GAIN, self.user(users - 1)]) / users))
            growth, total, slope = q, 0, 0
            for place in range(users):
                self.table[NEED, place] = growth / self.table[GAIN, self.user(place)]
                total += self.table[NEED, place]
                slope += place * self.table[NEED, place]
                growth *= 1 + q
            slope = total + slope * q / (1 + q)
            cold = not 1e-100 < total < 1e100
            step = log(total) * total / slope
            q *= exp(-step)
            if fabs(step) < 1e-7:  # so the next step would be below 1e-14
                break
        self.sinr = q
        return slope

    cdef inline Py_ssize_t user(self, Py_ssize_t place) noexcept nogil:
        return <Py_ssize_t>self.table[USER, place]

    def design(self):
        """The (N, K) beamformers and the decoding order at the point last evaluated."""
        cdef Py_ssize_t place, k
        cdef double later = 0
        for place in range(self.paths.users - 1, -1, -1):
            k = self.user(place)
            self.table[SHARE, k] = self.sinr * (later + 1 / self.table[GAIN, k])
            later += self.table[SHARE, k]
        order = [self.user(place) for place in range(self.paths.users)]
        if not self.size:
            return self.matched_beamformers(&self.table[SHARE, 0]), order
        beams = self.own.base[POINT].view(complex)[:, None] * np.sqrt(self.table.base[SHARE])
        return beams * sqrt(self.power / np.vdot(beams, beams).real), order
