"""From received powers to the streams' rates, for streams that are decoded layer by layer."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, log1p

from pyirs._ext.goal cimport soft_min
from pyirs._ext.workspace cimport real_rows


@cython.final
cdef class Decoding:
    """Stream k is user k's; a further stream, if any, is common to all.

    A user decodes and cancels the streams of lower ``layers``, then its own. NOMA has a layer per user, SDMA has
    one layer, and RSMA puts the common stream below the rest. ``residual`` of a cancelled stream stays.
    """

    def __cinit__(self, Py_ssize_t users, list layers not None, double residual):
        cdef Py_ssize_t streams = len(layers), t, i, count
        if not 0 < users <= streams <= users + 1:
            raise ValueError(f"shapes disagree: expected layers for {users} or {users + 1} streams")
        self.users, self.streams = users, streams
        self.pairs, self.table = np.zeros((PRESSURE + 1, streams, streams)), real_rows(ONES + 1, streams)
        for t in range(streams):
            count = 0
            for i in range(streams):
                self.pairs[LEAK, t, i] = 0 if i == t else 1 if layers[i] >= layers[t] else residual
                if i < users and (i == t or layers[i] > layers[t]):
                    self.pairs[DECODER, t, count] = i
                    count += 1
            if not count:
                raise ValueError(f"layers={layers} leave the common stream without a decoder")
            self.table[DECODERS, t], self.table[ONES, t] = count, 1
            for i in range(count):
                self.pairs[MULTIPLIER, t, i] = self.pairs[PRESSURE, t, i] = 1.0 / count

    cdef void find_rates(self) noexcept nogil:
        """From RECEIVED to each stream's rate at its worst decoder, exact and smoothed."""
        cdef Py_ssize_t t, j
        cdef double least
        for t in range(self.streams):
            least = INFINITY
            for j in range(self.decoders(t)):
                self.pairs[LINK_RATE, t, j] = log1p(self._sinr(t, j))
                least = min(least, self.pairs[LINK_RATE, t, j])
            self.table[EXACT_RATE, t] = self.table[SMOOTH_RATE, t] = least
            if self.decoders(t) > 1 and self.table[SOFTNESS, t] > 0:
                self.table[SMOOTH_RATE, t] = soft_min(
                    &self.pairs[LINK_RATE, t, 0], &self.table[ONES, 0], &self.pairs[MULTIPLIER, t, 0],
                    self.table[SOFTNESS, t], self.decoders(t), &self.pairs[PRESSURE, t, 0],
                )

    cdef void differentiate(self) noexcept nogil:
        """From BY_RATE to BY_RECEIVED, and to BEND: the same terms without their signs.

        In BEND each stream weighs WARINESS more, since a step may make its idle links bind.
        """
        cdef Py_ssize_t k, t, j, i
        cdef double weight, wary, by_signal, by_disturbance
        for k in range(self.users):
            for t in range(self.streams):
                self.pairs[BY_RECEIVED, k, t] = self.pairs[BEND, k, t] = 0
        for t in range(self.streams):
            for j in range(self.decoders(t)):
                k, weight = self.decoder(t, j), self.table[BY_RATE, t] * self.pairs[PRESSURE, t, j]
                wary = weight + self.table[WARINESS, t] / self.decoders(t)
                by_signal = 1 / (self.pairs[RECEIVED, k, t] + self.pairs[DISTURBANCE, t, j])
                by_disturbance = by_signal * self.pairs[RECEIVED, k, t] / self.pairs[DISTURBANCE, t, j]
                self.pairs[BY_RECEIVED, k, t] += weight * by_signal
                self.pairs[BEND, k, t] += wary * by_signal
                for i in range(self.streams):
                    self.pairs[BY_RECEIVED, k, i] -= weight * by_disturbance * self.pairs[LEAK, t, i]
                    self.pairs[BEND, k, i] += wary * by_disturbance * self.pairs[LEAK, t, i]

    cdef void update_multipliers(self) noexcept nogil:
        cdef Py_ssize_t t, j
        for t in range(self.streams):
            for j in range(self.decoders(t)):
                self.pairs[MULTIPLIER, t, j] = self.pairs[PRESSURE, t, j]

    cdef double least_sinr(self, Py_ssize_t t) noexcept nogil:
        cdef Py_ssize_t j
        cdef double least = INFINITY
        for j in range(self.decoders(t)):
            least = min(least, self._sinr(t, j))
        return least

    cdef double _sinr(self, Py_ssize_t t, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t i, k = self.decoder(t, j)
        cdef double disturbance = 1
        for i in range(self.streams):
            disturbance += self.pairs[LEAK, t, i] * self.pairs[RECEIVED, k, i]
        self.pairs[DISTURBANCE, t, j] = disturbance
        return self.pairs[RECEIVED, k, t] / disturbance
