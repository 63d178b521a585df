"""Max-min NOMA on one beam, with the best order and powers built in."""

cimport cython
from libc.math cimport exp, expm1, fabs, log, log1p, sqrt

from pyirs._ext.climbing.landscape cimport Landscape
from pyirs._ext.surfaces.channel_map cimport ChannelMap
from pyirs._ext.vector cimport abs2, scaled, scatter
from pyirs._ext.workspace cimport real_array


@cython.final
cdef class BalancedNOMA(Landscape):
    """``log(1 + Q)``, where Q solves ``Σ_p Q (1 + Q)^p / g_(p) = 1`` for the gains in rising order, p = 0 … K − 1.

    With one antenna or one user this is the whole problem. Otherwise all streams share one beam u, which is
    the landscape's variable, and ``g_k = |h_k u|² / ‖u‖²``: a start for ``Downlink`` that is close at high SNR.
    """

    cdef double[::1] gains, shares, needs  # the needs are by place in the order
    cdef Py_ssize_t[::1] order
    cdef double complex[:, ::1] beam
    cdef double sinr

    def __cinit__(self, ChannelMap channel_map not None):
        self.size = 2 * channel_map.antennas if channel_map.antennas > 1 and channel_map.users > 1 else 0
        self.gains, self.shares, self.needs = self.reals(channel_map.users), self.reals(channel_map.users), self.reals(channel_map.users)
        self.order, self.beam = self.indices(range(channel_map.users), channel_map.users), self.matrix(1, channel_map.antennas)

    cdef int start(self, double* x) except -1 nogil:
        """Points the beam at the strongest user, and a little aside, so that no user lies in a null."""
        cdef Py_ssize_t k, n, strongest = 0
        for k in range(self.channel_map.users):
            if self.channel_map.gain(k) > self.channel_map.gain(strongest):
                strongest = k
        cdef double length = sqrt(self.channel_map.gain(strongest)), aside = 0.1 / sqrt(self.channel_map.antennas)
        for n in range(self.size // 2):
            x[2 * n] = self.channel_map.channels[strongest, n].real / length + aside * scatter(3, n)
            x[2 * n + 1] = -self.channel_map.channels[strongest, n].imag / length + aside * scatter(4, n)
        return 0

    cdef int evaluate(self, const double* x, double* gradient, double* curvature) except -1 nogil:
        cdef Py_ssize_t users = self.channel_map.users, k, place, i
        cdef double by_gain, norm = 0
        for i in range(self.size // 2):
            self.beam[0, i] = (<const double complex*>x)[i]
            norm += abs2(self.beam[0, i])
        for i in range(self.size if gradient else 0):
            gradient[i], curvature[i] = 0, 1e-250
        for k in range(users):
            self.gains[k] = self.power * (abs2(self.heard(k)) / norm + 1e-130 if self.size else self.channel_map.gain(k))
        self.sort_users()
        cdef double slope = self.balance()
        self.score = self.scale = log1p(self.sinr)
        for place in range(users if gradient else 0):
            k = self.order[place]
            by_gain = self.sinr / (1 + self.sinr) * self.needs[place] / (self.gains[k] * slope)
            if self.size:
                self.spread_over_beam(k, by_gain, norm, gradient, curvature)
            else:
                self.spread_over_antennas(k, by_gain)
        self.value = self.score
        return 0

    cdef double complex heard(self, Py_ssize_t k) noexcept nogil:
        cdef Py_ssize_t n
        cdef double complex total = 0
        for n in range(self.channel_map.antennas):
            total = total + self.channel_map.channels[k, n] * self.beam[0, n]
        return total

    cdef void spread_over_beam(self, Py_ssize_t k, double by_gain, double norm, double* gradient, double* curvature) noexcept nogil:
        """Sets user k's partials, and adds its part of the beam's gradient and curvature."""
        cdef Py_ssize_t n
        cdef double complex by_beam, by_heard = scaled(2 * by_gain * self.power / norm, self.heard(k))
        cdef double by_norm = 2 * by_gain * self.gains[k] / norm
        for n in range(self.channel_map.antennas):
            self.channel_map.channel_gradient[k, n] = by_heard * self.beam[0, n].conjugate()
            by_beam = by_heard * self.channel_map.channels[k, n].conjugate() - scaled(by_norm, self.beam[0, n])
            gradient[2 * n] += by_beam.real
            gradient[2 * n + 1] += by_beam.imag
            curvature[2 * n] += by_norm
            curvature[2 * n + 1] += by_norm

    cdef void sort_users(self) noexcept nogil:
        """Shell's sort, which is quick too where the order has hardly changed since the last evaluation."""
        cdef Py_ssize_t place, i, gap = 1
        while 9 * gap < self.channel_map.users:
            gap = 3 * gap + 1
        while gap:
            for place in range(gap, self.channel_map.users):
                i = place
                while i >= gap and self.gains[self.order[i]] < self.gains[self.order[i - gap]]:
                    self.order[i], self.order[i - gap] = self.order[i - gap], self.order[i]
                    i -= gap
            gap //= 3

    cdef double balance(self) noexcept nogil:
        """Newton's method on log(power) against log Q, which is convex. Returns ``d power / d log Q``."""
        cdef Py_ssize_t users = self.channel_map.users, place
        cdef double growth, total, slope = 1, step, q = self.sinr
        cdef bint cold = not q > 0
        for _ in range(100):
            if cold:  # what the weakest user gets alone, or the strongest when it decodes all K streams
                q = min(self.gains[self.order[0]], expm1(log1p(self.gains[self.order[users - 1]]) / users))
            growth, total, slope = q, 0, 0
            for place in range(users):
                self.needs[place] = growth / self.gains[self.order[place]]
                total += self.needs[place]
                slope += place * self.needs[place]
                growth *= 1 + q
            slope = total + slope * q / (1 + q)
            cold = not 1e-100 < total < 1e100
            step = log(total) * total / slope
            q *= exp(-step)
            if fabs(step) < 1e-7:  # so the next step would be below 1e-14
                break
        self.sinr = q
        return slope

    def design(self, double unit=1):
        """The (N, K) beamformers, times ``unit``, and the decoding order at the point last evaluated."""
        cdef Py_ssize_t place, k
        cdef double later = 0
        for place in range(self.channel_map.users - 1, -1, -1):
            k = self.order[place]
            self.shares[k] = self.sinr * (later + 1 / self.gains[k])
            later += self.shares[k]
        order = [self.order[place] for place in range(self.channel_map.users)]
        if not self.size:
            return self.matched_beamformers(&self.shares[0], unit), order
        beams = real_array(<double*>&self.beam[0, 0], self.size).view(complex)[:, None] * real_array(&self.shares[0], len(order)) ** 0.5
        return beams * unit * sqrt(self.power / (abs(beams) ** 2).sum()), order
