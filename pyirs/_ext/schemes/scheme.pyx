"""From received powers to rates, for streams that are decoded layer by layer. As it stands this is NOMA and SDMA."""

from libc.math cimport INFINITY, fabs, log1p

from pyirs._ext.algebra cimport multiply_real, real, rows
from pyirs._ext.objectives.softmin cimport soft_min


cdef class Scheme(Workspace):
    """Of the ``listeners``, the first ``users`` are served and the rest eavesdrop. Stream k is listener k's, so an
    eavesdropper's is artificial noise. Further streams, if any, belong to nobody.

    A user decodes and cancels the streams of its own cluster that have lower ``layers``, then its own. ``residual`` of a
    cancelled stream stays. A *link* is one listener's rate for one stream, ``τ log(1 + received / (τ disturbance))``,
    with τ = 1 unless time is divided. A stream's rate is its worst decoder's, less its best eavesdropper's.

    ``leaks[i, t]`` is the share of stream i that disturbs a decoder of t, and ``open_leaks`` that for an eavesdropper,
    who cancels only the streams that belong to nobody.
    The links of stream t start at ``first_link[2 t]``, its eavesdroppers' at ``first_link[2 t + 1]``.

    A subclass may have ``size`` variables of its own, and say how the users' rates follow from the streams'.
    """

    def __cinit__(self, Py_ssize_t users, Py_ssize_t listeners, list clusters not None, list layers not None,
                  double residual, *arguments):
        cdef Py_ssize_t streams = len(layers), t, i, link
        cdef double leak
        if not 0 < users <= listeners <= streams == len(clusters):
            raise ValueError(f"shapes disagree: expected a cluster and a layer for at least {listeners} streams")
        self.users, self.listeners, self.streams = users, listeners, streams
        self.clusters = self.indices(clusters, streams)
        cdef Py_ssize_t[::1] layer = self.indices(layers, streams + 1)
        self.leaks, self.leaks_back = self.table(streams, streams), self.table(streams, streams)
        if listeners > users:
            self.open_leaks, self.open_leaks_back = self.table(streams, streams), self.table(streams, streams)
        links, firsts = [], [0]
        for t in range(streams):
            for i in range(streams):
                if i != t:
                    leak = residual if self.clusters[i] == self.clusters[t] and layer[i] < layer[t] else 1
                    self.set_leak(i, t, leak, 1 if i < listeners else leak)
                if i < users and (i == t or self.clusters[i] == self.clusters[t] and layer[i] > layer[t]):
                    links.append(i)
                    self.successive |= t < users and i != t
            firsts.append(len(links))
            if firsts[2 * t + 1] > firsts[2 * t]:
                links += range(users, listeners)
            firsts.append(len(links))
        self.first_link, self.listener_of = self.indices(firsts, len(links) + 1), self.indices(links, listeners)
        self.received, self.disturbance = self.table(listeners, streams), self.table(listeners, streams)
        self.by_received, self.by_disturbance = self.table(listeners, streams), self.table(listeners, streams)
        self.by_signal, self.signal_bend = self.reals(len(links)), self.reals(len(links))
        self.bend, self.disturbance_bend = self.table(listeners, streams), self.table(listeners, streams)
        self.link_rates, self.multipliers, self.pressures = self.reals(len(links)), self.reals(len(links)), self.reals(len(links))
        self.times, self.by_time, self.ones = self.reals(streams, 1), self.reals(streams), self.reals(streams, 1)
        self.softness, self.wariness, self.by_stream_rate = self.reals(streams), self.reals(streams), self.reals(streams)
        self.exact_rates, self.smooth_rates = self.reals(streams), self.reals(streams)
        for i in range(2 * streams):
            for link in range(self.first_link[i], self.first_link[i + 1]):
                self.pressures[link] = 1.0 / (self.first_link[i + 1] - self.first_link[i])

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

    cdef void take_slopes(self, const double* by_rate) noexcept nogil:
        """From the slopes by the users' rates to ``by_stream_rate``."""
        cdef Py_ssize_t k
        for k in range(self.users):
            self.by_stream_rate[k] = by_rate[k]

    cdef void add_gradient(self, const double* by_rate, double* gradient, double* curvature) noexcept nogil:
        """After ``differentiate``: adds the part by its own variables."""

    cdef void sharpen(self, Goal goal, double sharpness) noexcept nogil:
        cdef Py_ssize_t t, link
        cdef double unit
        for link in range(self.pressures.shape[0]):
            self.multipliers[link] = self.pressures[link]
        for t in range(self.streams):
            unit = goal.units[t] if t < self.users else goal.unit
            self.softness[t], self.wariness[t] = unit / sharpness, 3 * goal.worth * (goal.unit / unit) / self.users

    cdef void disturb(self, const double* noise) noexcept nogil:
        """From ``received`` to ``disturbance``, wherever there is a link."""
        cdef Py_ssize_t t, link, spies = self.listeners - self.users
        multiply_real(real(self.disturbance), rows(real(self.received), 0, self.users), real(self.leaks))
        if spies:
            multiply_real(rows(real(self.disturbance), self.users, spies), rows(real(self.received), self.users, spies),
                          real(self.open_leaks))
        for t in range(self.streams):
            for link in range(self.first_link[2 * t], self.first_link[2 * t + 2]):
                self.disturbance[self.listener_of[link], t] += noise[self.listener_of[link]]

    cdef void find_rates(self, const double* noise, bint smooth) noexcept nogil:
        """From ``received`` to each stream's exact rate, and if asked its smooth one."""
        cdef Py_ssize_t t, side, link, k, first, count
        cdef double least, time
        self.disturb(noise)
        for t in range(self.streams):
            self.exact_rates[t] = self.smooth_rates[t] = 0
            time = self.times[t]
            for side in range(2):
                first = self.first_link[2 * t + side]
                count, least = self.first_link[2 * t + side + 1] - first, INFINITY
                if not count:
                    break
                for link in range(first, first + count):
                    k = self.listener_of[link]
                    self.link_rates[link] = (1 - 2 * side) * time * log1p(self.received[k, t] / (time * self.disturbance[k, t]))
                    if not self.link_rates[link] >= least:
                        least = self.link_rates[link]
                self.exact_rates[t] += least
                if smooth and count > 1 and self.softness[t] > 0:
                    least = soft_min(&self.link_rates[first], &self.ones[0], &self.multipliers[first], self.softness[t],
                                     count, &self.pressures[first])
                self.smooth_rates[t] += least

    cdef void differentiate(self, double* by_noise) noexcept nogil:
        """From ``by_stream_rate`` to ``by_received`` and ``by_time``, and to ``bend``: the same terms without signs.

        In ``bend`` each stream weighs ``wariness`` more, since a step may make its idle links bind. Adds to ``by_noise``.
        """
        cdef Py_ssize_t t, link, k
        cdef double weight, by_signal, by_disturbance, wariness
        for t in range(self.streams):
            self.by_time[t], wariness = 0, self.wariness[t] / max(1, self.first_link[2 * t + 1] - self.first_link[2 * t])
            for link in range(self.first_link[2 * t], self.first_link[2 * t + 2]):
                k = self.listener_of[link]
                weight = self.by_stream_rate[t] * self.pressures[link] * (1 if k < self.users else -1)
                by_signal = self.times[t] / (self.received[k, t] + self.times[t] * self.disturbance[k, t])
                by_disturbance = by_signal * self.received[k, t] / self.disturbance[k, t]
                self.by_signal[link], self.signal_bend[link] = weight * by_signal, (fabs(weight) + wariness) * by_signal
                self.by_disturbance[k, t] = -weight * by_disturbance
                self.disturbance_bend[k, t] = (fabs(weight) + wariness) * by_disturbance
                by_noise[k] -= weight * by_disturbance
                if self.divides_time:
                    self.by_time[t] += weight * (fabs(self.link_rates[link]) - by_signal * self.received[k, t]) / self.times[t]
        _spread(self, self.by_received, self.by_disturbance)
        _spread(self, self.bend, self.disturbance_bend)
        for t in range(self.streams):
            for link in range(self.first_link[2 * t], self.first_link[2 * t + 2]):
                self.by_received[self.listener_of[link], t] += self.by_signal[link]
                self.bend[self.listener_of[link], t] += self.signal_bend[link]

    cdef double least_sinr(self, Py_ssize_t stream) noexcept nogil:
        """After ``disturb``. Infinite for a stream that nobody decodes."""
        cdef Py_ssize_t link
        cdef double least = INFINITY
        for link in range(self.first_link[2 * stream], self.first_link[2 * stream + 1]):
            least = min(least, self.received[self.listener_of[link], stream] / self.disturbance[self.listener_of[link], stream])
        return least

    def own_link_weights(self):
        """By user: how much the value would gain per nat of that user's rate on its own stream, at its own receiver."""
        return [
            self.by_stream_rate[k] * self.pressures[link]
            for k in range(self.users)
            for link in range(self.first_link[2 * k], self.first_link[2 * k + 1])
            if self.listener_of[link] == k
        ]

    def shares(self):
        """The users' shares, of time or of a common rate, at the point last evaluated. None if it has none."""


cdef inline void _spread(Scheme scheme, double[:, ::1] out, double[:, ::1] by_disturbance) noexcept nogil:
    """Hands each link's slope to the streams that disturb it."""
    cdef Py_ssize_t users = scheme.users, spies = scheme.listeners - scheme.users
    multiply_real(real(out), rows(real(by_disturbance), 0, users), real(scheme.leaks_back))
    if spies:
        multiply_real(rows(real(out), users, spies), rows(real(by_disturbance), users, spies), real(scheme.open_leaks_back))
