"""From what the antennas hear to log-det rates on each subcarrier, and back."""

cimport cython
from libc.math cimport INFINITY, fabs, log1p, sqrt
from libc.string cimport memset

from pyirs._ext.algebra cimport columns, factorize, rows, whole
from pyirs._ext.objectives.softmin cimport soft_min
from pyirs._ext.vector cimport abs2, scaled


@cython.final
cdef class Receivers(Workspace):
    """Message t has ``streams[t]`` adjacent streams, and the ``probes`` follow them all. The first K are the users'
    own.

    User k's receiver has ``sizes[k]`` antennas from ``first_antennas[k]`` on, times any row k of ``masks``. ``leaks``
    (F or 1, G, G) and ``decodes`` (F, K, G) are as in model/solution/reception.py. A *pair* is one receiver's rate for
    one message on one subcarrier, ``τ log det(I + Yᴴ C⁻¹ Y / τ)``. A message's rate is that of its worst pair.

    ``heard`` has a row for each subcarrier and stream. If ``coloured``, ``noise`` has a row for each subcarrier and
    antenna, with the amplifiers' covariance between that antenna and those of its receiver.
    """

    def __cinit__(self, streams, Py_ssize_t probes, first_antennas, sizes, Py_ssize_t antennas,
                  const double[:, :, :] leaks not None, const unsigned char[:, :, :] decodes not None,
                  const double[:, :] masks=None):
        cdef Py_ssize_t count = decodes.shape[0], users = decodes.shape[1], messages = decodes.shape[2], f, t, i, k
        if (not count or not 0 < users <= messages == len(streams) == leaks.shape[1] == leaks.shape[2] or min(streams) < 1
                or probes < 0 or leaks.shape[0] not in (1, count) or not len(sizes) == len(first_antennas) == users
                or min(sizes) < 1 or max([first + size for first, size in zip(first_antennas, sizes)]) > antennas
                or masks is not None and (masks.shape[0] != users or masks.shape[1] != antennas)):
            raise ValueError(f"shapes disagree: expected receivers for {users} users and {messages} messages")
        self.subcarriers, self.users, self.messages, self.antennas = count, users, messages, antennas
        self.streams, self.widest, self.most_streams = sum(streams) + probes, max(sizes), max(streams)
        owners = [t for t in range(messages) for _ in range(streams[t])] + [messages] * probes
        self.message_of = self.indices(owners, messages + 1)
        self.first_stream = self.indices([sum(streams[:t]) for t in range(messages + 1)], self.streams + 1)
        self.first_antenna, self.size_of = self.indices(first_antennas, antennas), self.indices(sizes, antennas + 1)
        self.leaks, self.masks, self.masked = self.table(leaks.shape[0] * messages, messages + 1), self.table(users, antennas), masks is not None
        for f in range(leaks.shape[0]):
            for t in range(messages):
                for i in range(messages + 1):
                    self.leaks[f * messages + t, i] = 1 if i == messages else 0 if i == t else leaks[f, t, i]
        for k in range(users):
            for i in range(antennas):
                self.masks[k, i] = masks[k, i] if self.masked else 1
        decoders, firsts = [], [0]
        for f in range(count):
            for t in range(messages):
                for k in range(users):
                    if decodes[f, k, t]:
                        decoders.append(k)
                firsts.append(len(decoders))
        self.pairs, self.decoder_of, self.first_pair = len(decoders), self.indices(decoders, users), self.indices(firsts, len(decoders) + 1)
        self.pair_rates, self.multipliers, self.duals = self.reals(self.pairs), self.reals(self.pairs), self.reals(self.pairs)
        for i in range(count * messages):
            for k in range(self.first_pair[i], self.first_pair[i + 1]):
                self.duals[k] = 1.0 / (self.first_pair[i + 1] - self.first_pair[i])
        self.times, self.by_time, self.by_rate = self.table(count, messages), self.table(count, messages), self.table(count, messages)
        for f in range(count):
            for t in range(messages):
                self.times[f, t] = 1
        self.objective_by_rate, self.objective_by_time = self.table(count, messages), self.table(count, messages)
        self.exact_rates, self.smooth_rates = self.table(count, messages), self.table(count, messages)
        self.smoothing, self.idle_weights, self.ones = self.reals(messages), self.reals(messages), self.reals(users, 1)
        self.heard, self.heard_gradient = self.matrix(count * self.streams, antennas), self.matrix(count * self.streams, antennas)
        self.antenna_curvature, self.stream_curvature = self.table(count * self.streams, antennas), self.table(count, self.streams)
        self.covariance, self.zeros, self.diagonal = self.matrix(self.widest, self.widest), self.reals(self.widest), self.reals(self.widest)
        self.filters = self.matrix(self.pairs + 1, self.most_streams * self.widest)
        self.directions = self.matrix(self.pairs + 1, self.most_streams * self.widest)

    cdef void find_rates(self, double gain, bint smooth) noexcept nogil:
        """With the power of all that is heard multiplied by ``gain``."""
        cdef Py_ssize_t f, t, pair, first, count
        cdef double least
        for f in range(self.subcarriers):
            for t in range(self.messages):
                first = self.first_pair[f * self.messages + t]
                count = self.first_pair[f * self.messages + t + 1] - first
                least = INFINITY if count else 0
                for pair in range(first, first + count):
                    self.pair_rates[pair] = self._decode(f, t, pair, gain)
                    if not self.pair_rates[pair] >= least:
                        least = self.pair_rates[pair]
                self.exact_rates[f, t] = least
                if smooth and count > 1 and self.smoothing[t] > 0:
                    least = soft_min(&self.pair_rates[first], &self.ones[0], &self.multipliers[first], self.smoothing[t],
                                     count, &self.duals[first])
                self.smooth_rates[f, t] = least

    cdef void differentiate(self) noexcept nogil:
        """From ``by_rate`` to ``heard_gradient``, ``by_time`` and ``by_noise``, and to the same terms without signs:
        the curvatures by each antenna's part of a stream, and along the whole stream."""
        cdef Py_ssize_t f, t, pair, first, count
        cdef double weight
        memset(&self.heard_gradient[0, 0], 0, self.heard.shape[0] * self.heard_gradient.strides[0])
        memset(&self.antenna_curvature[0, 0], 0, self.heard.shape[0] * self.antenna_curvature.strides[0])
        memset(&self.stream_curvature[0, 0], 0, self.subcarriers * self.stream_curvature.strides[0])
        if self.coloured:
            memset(&self.by_noise[0, 0], 0, self.by_noise.shape[0] * self.by_noise.strides[0])
        for f in range(self.subcarriers):
            for t in range(self.messages):
                first, self.by_time[f, t] = self.first_pair[f * self.messages + t], self.objective_by_time[f, t]
                count = self.first_pair[f * self.messages + t + 1] - first
                for pair in range(first, first + count):
                    weight = (self.by_rate[f, t] + self.objective_by_rate[f, t]) * self.duals[pair]
                    self._decode_back(f, t, pair, weight, fabs(weight) + self.idle_weights[t] / count)

    cdef void sharpen(self, ObjectiveKernel objective, double sharpness) noexcept nogil:
        """Each message weighs ``idle_weights`` more in the curvatures, since a step may make its idle pairs bind."""
        cdef Py_ssize_t t, pair
        cdef double unit
        for pair in range(self.pairs):
            self.multipliers[pair] = self.duals[pair]
        for t in range(self.messages):
            unit = objective.units[t] if t < self.users else objective.unit
            self.smoothing[t] = unit / sharpness
            self.idle_weights[t] = objective.worth * (objective.unit / unit) / (self.users * self.subcarriers)

    cdef double _decode(self, Py_ssize_t f, Py_ssize_t t, Py_ssize_t pair, double gain) noexcept nogil:
        """Adds the message's streams to C one at a time, which keeps both weak and strong ones accurate.

        It leaves ``(C + Y Yᴴ / τ)⁻¹ Y`` in ``filters``, and in ``directions`` a U with ``U Uᴴ = C⁻¹ − (C + Y Yᴴ /
        τ)⁻¹``.
        """
        cdef Py_ssize_t k = self.decoder_of[pair], size = self.size_of[k], first = self.first_antenna[k], i, j, a, b
        cdef Py_ssize_t own = f * self.streams + self.first_stream[t], count = self.first_stream[t + 1] - self.first_stream[t]
        cdef const double* leaks = &self.leaks[(f if self.leaks.shape[0] > self.messages else 0) * self.messages + t, 0]
        cdef const double* mask = &self.masks[k, first]
        cdef double complex* filters = &self.filters[pair, 0]
        cdef double complex* directions = &self.directions[pair, 0]
        cdef double complex* y
        cdef double complex entry
        cdef double boost = gain / self.times[f, t], leak, sinr, rate = 0
        for a in range(size):
            for b in range(a + 1):
                self.covariance[a, b] = self.noise[f * self.antennas + first + a, b] if self.coloured else 0
        for i in range(self.streams):
            leak, y = gain * leaks[self.message_of[i]], &self.heard[f * self.streams + i, first]
            for a in range(size if leak else 0):
                entry = scaled(leak, y[a])
                for b in range(a + 1):
                    self.covariance[a, b] = self.covariance[a, b] + entry * y[b].conjugate()
        for a in range(size):
            for b in range(a + 1 if self.masked else 0):
                self.covariance[a, b] = scaled(mask[a] * mask[b], self.covariance[a, b])
            self.covariance[a, a] = self.covariance[a, a].real + 1
        factorize(columns(rows(whole(self.covariance), 0, size), 0, size), &self.zeros[0])
        for j in range(count):
            y = filters + j * size
            for a in range(size):
                entry = scaled(mask[a], self.heard[own + j, first + a])
                for b in range(a):
                    entry = entry - self.covariance[a, b] * y[b]
                y[a] = scaled(self.covariance[a, a].real, entry)
            for a in range(size - 1, -1, -1):
                entry = y[a]
                for b in range(a + 1, size):
                    entry = entry - self.covariance[b, a].conjugate() * y[b]
                y[a] = scaled(self.covariance[a, a].real, entry)
        for i in range(count):
            y = &self.heard[own + i, first]
            sinr = boost * _inner(y, filters + i * size, size).real
            if sinr < 0:
                sinr = 0
            rate += log1p(sinr)
            for j in range(count):
                if j != i:
                    entry = scaled(boost / (1 + sinr), _inner(y, filters + j * size, size))
                    for a in range(size):
                        filters[j * size + a] = filters[j * size + a] - entry * filters[i * size + a]
            for a in range(size):
                directions[i * size + a] = scaled(sqrt(boost / (1 + sinr)), filters[i * size + a])
                filters[i * size + a] = scaled(1 / (1 + sinr), filters[i * size + a])
        return self.times[f, t] * rate

    cdef void _decode_back(self, Py_ssize_t f, Py_ssize_t t, Py_ssize_t pair, double weight, double size_weight) noexcept nogil:
        cdef Py_ssize_t k = self.decoder_of[pair], size = self.size_of[k], first = self.first_antenna[k], i, j, a, b, at
        cdef Py_ssize_t count = self.first_stream[t + 1] - self.first_stream[t]
        cdef const double* leaks = &self.leaks[(f if self.leaks.shape[0] > self.messages else 0) * self.messages + t, 0]
        cdef double complex* filters = &self.filters[pair, 0]
        cdef double complex* directions = &self.directions[pair, 0]
        cdef double complex* gradient
        cdef double complex overlap
        cdef double time = self.times[f, t], used = 0, leak, share, spread = 0
        for a in range(size):
            self.diagonal[a] = 0
            for j in range(count):
                self.diagonal[a] += abs2(directions[j * size + a])
                spread += abs2(filters[j * size + a])
        for j in range(count):
            at = f * self.streams + self.first_stream[t] + j
            share = _inner(&self.heard[at, first], filters + j * size, size).real
            used += share / time
            self.stream_curvature[f, self.first_stream[t] + j] += size_weight * fabs(share)
            for a in range(size):
                self.heard_gradient[at, first + a] = self.heard_gradient[at, first + a] + scaled(2 * weight, filters[j * size + a])
        spread = spread / (time * fabs(used) + 1e-290)  # the mean of (C + Y Yᴴ / τ)⁻¹ along the streams
        for j in range(count):
            for a in range(size):
                self.antenna_curvature[f * self.streams + self.first_stream[t] + j, first + a] += size_weight * spread
        self.by_time[f, t] += weight * (self.pair_rates[pair] / time - used)
        for i in range(self.streams):
            leak, at = time * leaks[self.message_of[i]], f * self.streams + i
            if not leak:
                continue
            gradient = &self.heard_gradient[at, first]
            for j in range(count):
                overlap = _inner(directions + j * size, &self.heard[at, first], size)
                self.stream_curvature[f, i] += size_weight * leak * abs2(overlap)
                overlap = scaled(2 * weight * leak, overlap)
                for a in range(size):
                    gradient[a] = gradient[a] - overlap * directions[j * size + a]
            for a in range(size):
                self.antenna_curvature[at, first + a] += size_weight * leak * self.diagonal[a]
        for j in range(count if self.coloured else 0):
            for a in range(size):
                gradient, overlap = &self.by_noise[f * self.antennas + first + a, 0], scaled(weight * time, directions[j * size + a])
                for b in range(a + 1):
                    gradient[b] = gradient[b] - overlap * directions[j * size + b].conjugate()


cdef inline double complex _inner(const double complex* a, const double complex* b, Py_ssize_t size) noexcept nogil:
    """``aᴴ b``"""
    cdef Py_ssize_t i
    cdef double complex total = 0
    for i in range(size):
        total = total + a[i].conjugate() * b[i]
    return total
