"""From received powers to rates, for streams that are decoded layer by layer. As it stands this is NOMA and SDMA."""

from libc.math cimport INFINITY, fabs, log1p

from pyirs._ext.algebra cimport multiply_real, real, rows
from pyirs._ext.objectives.softmin cimport soft_min


cdef class SchemeKernel(Workspace):
    """Of the ``listeners``, the first ``users`` are served and the rest eavesdrop. Stream k is listener k's, so an
    eavesdropper's is artificial noise. Further streams, if any, belong to nobody.

    A user decodes and cancels the streams of its own cluster that have lower ``layers``, then its own. ``residual`` of
    a cancelled stream stays. A *pair* is one listener's rate for one stream, ``τ log(1 + received / (τ
    interference))``, with τ = 1 unless time is divided. A stream's rate is its worst decoder's, less its best
    eavesdropper's.

    ``leaks[i, t]`` is the share of stream i that disturbs a decoder of t, and ``open_leaks`` that for an eavesdropper,
    who cancels only the streams that belong to nobody.
    The pairs of stream t start at ``first_pair[2 t]``, its eavesdroppers' at ``first_pair[2 t + 1]``.

    A subclass may have ``size`` variables of its own, and say how the users' rates follow from the streams'.
    """

    def __cinit__(self, Py_ssize_t users, Py_ssize_t listeners, list clusters not None, list layers not None,
                  double residual, *arguments):
        cdef Py_ssize_t streams = len(layers), t, i, pair
        cdef double leak
        if not 0 < users <= listeners <= streams == len(clusters):
            raise ValueError(f"shapes disagree: expected a cluster and a layer for at least {listeners} streams")
        self.users, self.listeners, self.streams = users, listeners, streams
        self.clusters = self.indices(clusters, streams)
        cdef Py_ssize_t[::1] layer = self.indices(layers, streams + 1)
        self.leaks, self.leaks_back = self.table(streams, streams), self.table(streams, streams)
        if listeners > users:
            self.open_leaks, self.open_leaks_back = self.table(streams, streams), self.table(streams, streams)
        pairs, firsts = [], [0]
        for t in range(streams):
            for i in range(streams):
                if i != t:
                    leak = residual if self.clusters[i] == self.clusters[t] and layer[i] < layer[t] else 1
                    self.set_leak(i, t, leak, 1 if i < listeners else leak)
                if i < users and (i == t or self.clusters[i] == self.clusters[t] and layer[i] > layer[t]):
                    pairs.append(i)
                    self.successive |= t < users and i != t
            firsts.append(len(pairs))
            if firsts[2 * t + 1] > firsts[2 * t]:
                pairs += range(users, listeners)
            firsts.append(len(pairs))
        self.first_pair, self.listener_of = self.indices(firsts, len(pairs) + 1), self.indices(pairs, listeners)
        self.received, self.interference = self.table(listeners, streams), self.table(listeners, streams)
        self.by_received, self.by_interference = self.table(listeners, streams), self.table(listeners, streams)
        self.by_signal, self.signal_curvature = self.reals(len(pairs)), self.reals(len(pairs))
        self.received_curvature, self.interference_curvature = self.table(listeners, streams), self.table(listeners, streams)
        self.pair_rates, self.multipliers, self.duals = self.reals(len(pairs)), self.reals(len(pairs)), self.reals(len(pairs))
        self.times, self.by_time, self.ones = self.reals(streams, 1), self.reals(streams), self.reals(streams, 1)
        self.smoothing, self.idle_weights, self.by_stream_rate = self.reals(streams), self.reals(streams), self.reals(streams)
        self.exact_rates, self.smooth_rates = self.reals(streams), self.reals(streams)
        for i in range(2 * streams):
            for pair in range(self.first_pair[i], self.first_pair[i + 1]):
                self.duals[pair] = 1.0 / (self.first_pair[i + 1] - self.first_pair[i])

    cdef void set_leak(self, Py_ssize_t other, Py_ssize_t stream, double leak, double open_leak) noexcept:
        self.leaks[other, stream] = self.leaks_back[stream, other] = leak
        if self.listeners > self.users:
            self.open_leaks[other, stream] = self.open_leaks_back[stream, other] = open_leak

    cdef void start(self, double* x) noexcept nogil:
        """Chooses its own variables."""

    cdef void set_variables(self, const double* x) noexcept nogil:
        pass

    cdef void add_user_rates(self, double* rates, const double* stream_rates, double weight) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.users):
            rates[k] += weight * stream_rates[k]

    cdef void take_gradient(self, const double* by_rate) noexcept nogil:
        """From the partials by the users' rates to ``by_stream_rate``."""
        cdef Py_ssize_t k
        for k in range(self.users):
            self.by_stream_rate[k] = by_rate[k]

    cdef void add_gradient(self, const double* by_rate, double* gradient, double* curvature) noexcept nogil:
        """After ``differentiate``: adds the part by its own variables."""

    cdef void sharpen(self, ObjectiveKernel objective, double sharpness) noexcept nogil:
        cdef Py_ssize_t t, pair
        cdef double unit
        for pair in range(self.duals.shape[0]):
            self.multipliers[pair] = self.duals[pair]
        for t in range(self.streams):
            unit = objective.units[t] if t < self.users else objective.unit
            self.smoothing[t], self.idle_weights[t] = unit / sharpness, 3 * objective.worth * (objective.unit / unit) / self.users

    cdef void find_interference(self, const double* noise) noexcept nogil:
        """From ``received`` to ``interference``, wherever there is a pair."""
        cdef Py_ssize_t t, pair, eavesdroppers = self.listeners - self.users
        multiply_real(real(self.interference), rows(real(self.received), 0, self.users), real(self.leaks))
        if eavesdroppers:
            multiply_real(rows(real(self.interference), self.users, eavesdroppers), rows(real(self.received), self.users, eavesdroppers),
                          real(self.open_leaks))
        for t in range(self.streams):
            for pair in range(self.first_pair[2 * t], self.first_pair[2 * t + 2]):
                self.interference[self.listener_of[pair], t] += noise[self.listener_of[pair]]

    cdef void find_rates(self, const double* noise, bint smooth) noexcept nogil:
        """From ``received`` to each stream's exact rate, and if asked its smooth one."""
        cdef Py_ssize_t t, side, pair, k, first, count
        cdef double least, time
        self.find_interference(noise)
        for t in range(self.streams):
            self.exact_rates[t] = self.smooth_rates[t] = 0
            time = self.times[t]
            for side in range(2):
                first = self.first_pair[2 * t + side]
                count, least = self.first_pair[2 * t + side + 1] - first, INFINITY
                if not count:
                    break
                for pair in range(first, first + count):
                    k = self.listener_of[pair]
                    self.pair_rates[pair] = (1 - 2 * side) * time * log1p(self.received[k, t] / (time * self.interference[k, t]))
                    if not self.pair_rates[pair] >= least:
                        least = self.pair_rates[pair]
                self.exact_rates[t] += least
                if smooth and count > 1 and self.smoothing[t] > 0:
                    least = soft_min(&self.pair_rates[first], &self.ones[0], &self.multipliers[first], self.smoothing[t],
                                     count, &self.duals[first])
                self.smooth_rates[t] += least

    cdef void differentiate(self, double* by_noise) noexcept nogil:
        """From ``by_stream_rate`` to ``by_received`` and ``by_time``, and to ``received_curvature``: the same terms
        without signs.

        In ``received_curvature`` each stream weighs ``idle_weights`` more, since a step may make its idle pairs bind.
        Adds to ``by_noise``.
        """
        cdef Py_ssize_t t, pair, k
        cdef double weight, by_signal, by_interference, idle_weights
        for t in range(self.streams):
            self.by_time[t], idle_weights = 0, self.idle_weights[t] / max(1, self.first_pair[2 * t + 1] - self.first_pair[2 * t])
            for pair in range(self.first_pair[2 * t], self.first_pair[2 * t + 2]):
                k = self.listener_of[pair]
                weight = self.by_stream_rate[t] * self.duals[pair] * (1 if k < self.users else -1)
                by_signal = self.times[t] / (self.received[k, t] + self.times[t] * self.interference[k, t])
                by_interference = by_signal * self.received[k, t] / self.interference[k, t]
                self.by_signal[pair], self.signal_curvature[pair] = weight * by_signal, (fabs(weight) + idle_weights) * by_signal
                self.by_interference[k, t] = -weight * by_interference
                self.interference_curvature[k, t] = (fabs(weight) + idle_weights) * by_interference
                by_noise[k] -= weight * by_interference
                if self.divides_time:
                    self.by_time[t] += weight * (fabs(self.pair_rates[pair]) - by_signal * self.received[k, t]) / self.times[t]
        _spread(self, self.by_received, self.by_interference)
        _spread(self, self.received_curvature, self.interference_curvature)
        for t in range(self.streams):
            for pair in range(self.first_pair[2 * t], self.first_pair[2 * t + 2]):
                self.by_received[self.listener_of[pair], t] += self.by_signal[pair]
                self.received_curvature[self.listener_of[pair], t] += self.signal_curvature[pair]

    cdef double least_sinr(self, Py_ssize_t stream) noexcept nogil:
        """After ``disturb``. Infinite for a stream that nobody decodes."""
        cdef Py_ssize_t pair
        cdef double least = INFINITY
        for pair in range(self.first_pair[2 * stream], self.first_pair[2 * stream + 1]):
            least = min(least, self.received[self.listener_of[pair], stream] / self.interference[self.listener_of[pair], stream])
        return least

    def own_decoding_weights(self):
        """By user: how much the value would gain per nat of that user's rate on its own stream, at its own receiver."""
        return [
            self.by_stream_rate[k] * self.duals[pair]
            for k in range(self.users)
            for pair in range(self.first_pair[2 * k], self.first_pair[2 * k + 1])
            if self.listener_of[pair] == k
        ]

    def stream_rates(self):
        """Each stream's rate at the point last evaluated."""
        return [self.exact_rates[t] for t in range(self.streams)]

    def shares(self):
        """The users' shares, of time or of a common rate, at the point last evaluated. None if it has none."""


cdef inline void _spread(SchemeKernel scheme, double[:, ::1] out, double[:, ::1] by_interference) noexcept nogil:
    """Hands each pair's slope to the streams that disturb it."""
    cdef Py_ssize_t users = scheme.users, eavesdroppers = scheme.listeners - scheme.users
    multiply_real(real(out), rows(real(by_interference), 0, users), real(scheme.leaks_back))
    if eavesdroppers:
        multiply_real(rows(real(out), users, eavesdroppers), rows(real(by_interference), users, eavesdroppers), real(scheme.open_leaks_back))
