"""NOMA, SDMA and RSMA for any goal. The value is the chain targets → precoder → decoding → goal."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, sqrt

from pyirs._ext.decoding cimport (
    BEND, BY_RATE, BY_RECEIVED, EXACT_RATE, PRESSURE, RECEIVED, SMOOTH_RATE, SOFTNESS, WARINESS, Decoding,
)
from pyirs._ext.goal cimport GRANT, RATE, SLOPE, UNIT, Goal
from pyirs._ext.landscape cimport CURVATURE, GRADIENT, POINT, Landscape
from pyirs._ext.paths cimport Paths
from pyirs._ext.precoder cimport BEAMS, HEARD, HEARD_SLOPES, TARGET_SLOPES, TARGETS, Precoder
from pyirs._ext.steering cimport even_out, scale_beam, steer
from pyirs._ext.vector cimport abs2, scaled
from pyirs._ext.workspace cimport real_rows

cdef enum:  # the rows of Streams.table
    SHARE, COST, REACH

# The precoder's least loading, as a share of a user's gain. Sharp nulls serve only users of one layer who
# have a stream, and only as many of them as there are antennas.
cdef double FOR_NULLS = 1e-5, FOR_LAYERS = 0.007, FOR_CROWDS = 0.03, FOR_IDLE = 10


@cython.final
cdef class Streams(Landscape):
    """Superposed streams, decoded as ``Decoding`` says. The variables are the precoder's targets.

    The climb starts along the ``beamformers`` (N, S); a stream that has none is steered to its decoders. The
    streams get the given ``shares`` of the power, or those that even out the SINRs.
    """

    cdef readonly list layers
    cdef Precoder precoder
    cdef Decoding decoding
    cdef Goal goal
    cdef Py_ssize_t users, streams
    cdef double[:, ::1] table
    cdef bint successive, given_beams, given_shares

    def __cinit__(self, Paths paths not None, demands, weights, list layers not None, double residual, *,
                  shares=None, const double complex[:, :] beamformers=None):
        cdef Py_ssize_t users = paths.users, streams = len(layers), t, n
        self.given_beams, self.given_shares = beamformers is not None, shares is not None
        if (self.given_shares and len(shares) != streams
                or self.given_beams and (beamformers.shape[0] != paths.antennas or beamformers.shape[1] != streams)):
            raise ValueError(f"shapes disagree: expected {streams} streams on {paths.antennas} antennas")
        self.decoding = Decoding(users, layers, residual)
        self.precoder, self.goal = Precoder(paths, streams), Goal(users, demands, weights)
        self.layers, self.users, self.streams = layers, users, streams
        self.size, self.smoothed, self.successive = 2 * users * streams, True, len(set(layers[:users])) > 1
        self.own, self.table = real_rows(3, self.size), real_rows(3, streams)
        for t in range(streams):
            self.table[SHARE, t] = shares[t] if self.given_shares else 1
            for n in range(paths.antennas if self.given_beams else 0):
                self.precoder.m[BEAMS, t, n] = beamformers[n, t].conjugate()

    cdef double evaluate(self, bint with_gradient) noexcept nogil:
        cdef Py_ssize_t k, t
        for k in range(self.users):
            for t in range(self.streams):
                self.precoder.m[TARGETS, k, t] = self.variable(POINT, k, t)[0]
        self.precoder.forward()
        if not 1e-150 < self.precoder.power < 1e150:  # a wild step, or no beam at all
            self.score = -INFINITY
            return -INFINITY
        cdef double gain = self.power / self.precoder.power  # scales the beams to spend the budget
        for k in range(self.users):
            for t in range(self.streams):
                self.decoding.pairs[RECEIVED, k, t] = gain * abs2(self.precoder.m[HEARD, k, t])
        self.decoding.find_rates()
        self.score = self.goal.exact(self.hand_over(EXACT_RATE))
        self.scale = self.goal.scale
        cdef double value = self.goal.smooth(self.hand_over(SMOOTH_RATE))
        if with_gradient:
            self.differentiate(gain)
        return value

    cdef double hand_over(self, Py_ssize_t row) noexcept nogil:
        """Gives the goal the users' own rates, and returns the common rate."""
        cdef Py_ssize_t k
        for k in range(self.users):
            self.goal.table[RATE, k] = self.decoding.table[row, k]
        return self.decoding.table[row, self.users] if self.streams > self.users else 0

    cdef void differentiate(self, double gain) noexcept nogil:
        cdef Py_ssize_t k, t
        cdef double slope, curvature, by_power = 0
        for t in range(self.streams):
            self.decoding.table[BY_RATE, t] = self.goal.table[SLOPE, t] if t < self.users else self.goal.common_slope
        self.decoding.differentiate()
        for k in range(self.users):
            for t in range(self.streams):
                slope = self.decoding.pairs[BY_RECEIVED, k, t]
                by_power -= slope * self.decoding.pairs[RECEIVED, k, t]
                self.precoder.m[HEARD_SLOPES, k, t] = scaled(2 * gain * slope, self.precoder.m[HEARD, k, t])
        by_power /= self.precoder.power
        self.precoder.backward(by_power)
        for k in range(self.users):
            for t in range(self.streams):
                curvature = 2 * (gain * self.decoding.pairs[BEND, k, t] * self.table[REACH, k]
                                 + max(0.0, -by_power) * self.table[COST, k]) + 1e-250
                self.variable(GRADIENT, k, t)[0] = self.precoder.m[TARGET_SLOPES, k, t]
                self.variable(CURVATURE, k, t)[0] = scaled(curvature, 1 + 1j)

    cdef void sharpen(self, double sharpness) noexcept nogil:
        cdef Py_ssize_t t
        cdef double unit
        self.decoding.update_multipliers()
        self.goal.sharpen(sharpness)
        for t in range(self.streams):
            unit = self.goal.table[UNIT, t] if t < self.users else self.goal.unit
            self.decoding.table[SOFTNESS, t] = unit / sharpness
            self.decoding.table[WARINESS, t] = 0.6 * self.goal.unit / (unit * self.users)
        self.try_unit_targets()

    cdef void try_unit_targets(self) noexcept nogil:
        """With A = I: the power that each user's target costs, and how much of the target reaches that user."""
        cdef Py_ssize_t k, t
        for k in range(self.users):
            for t in range(self.streams):
                self.precoder.m[TARGETS, k, t] = k == t
        self.precoder.forward()
        for k in range(self.users):
            self.table[COST, k], self.table[REACH, k] = self.precoder.beam_power(k), abs2(self.precoder.m[HEARD, k, k])

    cdef void start(self) noexcept nogil:
        cdef Py_ssize_t k, t
        cdef double total = 0
        self.choose_loading()
        if not self.given_beams and not self.successive:
            self.try_unit_targets()  # regularized zero forcing for the users' own streams
        self.precoder.read_channels()
        for t in range(self.streams):
            if self.precoder.beam_power(t) == 0:
                steer(self.precoder, self.decoding, t)
        if not self.given_shares:
            even_out(self.precoder, self.decoding, self.power, &self.table[SHARE, 0])
        for t in range(self.streams):
            total += self.table[SHARE, t]
        for t in range(self.streams):
            scale_beam(self.precoder, t, self.table[SHARE, t] / total)
        self.precoder.fit_targets()
        for k in range(self.users):
            for t in range(self.streams):
                self.variable(POINT, k, t)[0] = self.precoder.m[TARGETS, k, t]

    cdef void choose_loading(self) noexcept nogil:
        cdef Py_ssize_t k, active = 0
        cdef double least, gain, small_share = 0
        for k in range(self.users):
            small_share = max(small_share, 0.01 * self.table[SHARE, k])
        for k in range(self.users):
            active += self.table[SHARE, k] > small_share
        for k in range(self.users):
            if self.successive:
                least = FOR_LAYERS
            elif self.table[SHARE, k] <= (small_share if self.users > self.paths.antennas else 0):
                least = FOR_IDLE
            else:
                least = FOR_NULLS if active <= self.paths.antennas else FOR_CROWDS
            gain = self.paths.gain(k)
            self.precoder.loading[k] = max(least * gain, min(gain, 0.5 * self.users / self.power))

    cdef inline double complex* variable(self, Py_ssize_t row, Py_ssize_t k, Py_ssize_t t) noexcept nogil:
        return <double complex*>&self.own[row, 2 * (k * self.streams + t)]

    def own_link_weights(self):
        """By user: how much the value would gain per nat of that user's rate on its own stream, at its own receiver."""
        cdef Py_ssize_t k, j
        return [
            self.goal.table[SLOPE, k] * self.decoding.pairs[PRESSURE, k, j]
            for k in range(self.users) for j in range(self.decoding.decoders(k)) if self.decoding.decoder(k, j) == k
        ]

    def design(self):
        """The (N, S) beamformers at the point last evaluated, and the common rate that each user is granted."""
        beams = self.precoder.m.base[BEAMS, :, : self.paths.antennas]
        return beams.conj().T * sqrt(self.power / self.precoder.power), np.array(self.goal.table.base[GRANT])
