"""The stations that send a cell's streams, and their budgets."""

cimport cython
from libc.math cimport fabs, sqrt

from pyirs._ext.algebra cimport multiply_real, real
from pyirs._ext.vector cimport abs2, scaled


@cython.final
cdef class CellPrecoder(Precoder):
    """A precoder whose beams are scaled to a ``Budget``. Any level is the last variable."""

    def __cinit__(self, channel_map, first_antenna, antennas, anchors, streams, has_free_part, station_of, budgets, level):
        if len(station_of) != antennas:
            raise ValueError(f"shapes disagree: expected a station for each of {antennas} antennas")
        self.budget = Budget(station_of, budgets, level)
        self.costs, self.reach = self.reals(self.anchors + 1, 1), self.table(self.anchors + 1, self.channel_map.users)
        self.received_curvature = self.table(self.anchors + 1, 2 * self.channel_map.users)
        self.size += self.budget.has_level

    cdef bint forward(self, const double* x, double power, double complex[:, ::1] beams) noexcept nogil:
        """Writes its part of all streams' conjugate ``beams``. False after a wild step, or with no beam at all."""
        cdef Py_ssize_t t, n
        cdef double load
        self.precode(x)
        self.budget.clear()
        for n in range(self.antennas):
            load = 0
            for t in range(self.streams):
                load += abs2(self.beams[t, n])
            self.budget.loads[self.budget.station_of[n]] += load
        if not self.budget.find_gain(power, x[self.size - 1] if self.budget.has_level else 0):
            return False
        load = sqrt(self.budget.gain)
        for t in range(self.streams):
            for n in range(self.antennas):
                beams[self.stream_of[t], self.first_antenna + n] = scaled(load, self.beams[t, n])
        return True

    cdef void backward(self, double complex[:, ::1] partials, double by_power, double* gradient) noexcept nogil:
        """From the partials by all streams' beams, and by the power sent."""
        cdef Py_ssize_t t, n
        cdef double root = sqrt(self.budget.gain), by_load
        self.budget.by_log_gain = by_power * self.budget.sent
        for t in range(self.streams):
            for n in range(self.antennas):
                self.beam_gradient[t, n] = scaled(root, partials[self.stream_of[t], self.first_antenna + n])
                self.budget.by_log_gain += (self.beam_gradient[t, n].conjugate() * self.beams[t, n]).real / 2
        for n in range(self.antennas):
            by_load = self.budget.by_load(n, by_power)
            for t in range(self.streams):
                self.beam_gradient[t, n] = self.beam_gradient[t, n] + scaled(2 * by_load, self.beams[t, n])
        self.precode_back(gradient)
        if self.budget.has_level:
            gradient[self.size - 1] = -2 * self.budget.level_root * self.budget.by_log_gain

    cdef void estimate_curvature(self, double[:, ::1] received_curvature, double[:, ::1] received, double price, double* curvature) noexcept nogil:
        """A variable is stiff by what its beam brings to each listener, and by the power that it costs.

        ``price`` is what the objective and the amplifiers charge for a factor of e in this cell's power.
        """
        cdef Py_ssize_t anchor, t, n, k, at = 0
        cdef double load = self.budget.load, along_beams = 0, each
        price += fabs(self.budget.by_log_gain)
        multiply_real(real(self.received_curvature), real(self.reach), real(received_curvature))
        for anchor in range(self.anchors):
            for t in range(self.streams):
                each = self.budget.gain * self.received_curvature[anchor, self.stream_of[t]] + price / load * self.costs[anchor]
                curvature[at] = curvature[at + 1] = 2 * each + 1e-250
                at += 2
        for t in range(self.streams if self.has_free_part else 0):
            for n in range(2 * self.antennas):
                curvature[at] = 2 * (self.budget.gain * self.received_curvature[self.anchors, self.stream_of[t]] + price / load) + 1e-250
                at += 1
        if self.budget.has_level:
            for t in range(self.streams):
                for k in range(received_curvature.shape[0]):
                    along_beams += received_curvature[k, self.stream_of[t]] * received[k, self.stream_of[t]]
            curvature[at] = self.budget.level_curvature(along_beams, price)

    cdef void sharpen(self, double sharpness, const double* spreads) noexcept nogil:
        """Also finds, for each variable, its beam's power and how much of it reaches each listener.

        ``spreads[k]`` is the variance of each entry of listener k's channel, where that is not known exactly.
        """
        cdef Py_ssize_t anchor, k, n
        cdef double complex heard
        self.budget.sharpen(sharpness)
        self.find_unit_beams()
        for k in range(self.channel_map.users):
            self.reach[self.anchors, k] = spreads[k]
            for n in range(self.first_antenna, self.first_antenna + self.antennas):
                self.reach[self.anchors, k] += abs2(self.channel_map.channels[k, n]) / self.antennas
        for anchor in range(self.anchors):
            self.reach[self.anchors, self.user_of[anchor]], self.costs[anchor] = spreads[self.user_of[anchor]], 0
            for n in range(self.antennas):
                self.costs[anchor] += abs2(self.unit_beams[anchor, n])
            for k in range(self.channel_map.users):
                heard = 0
                for n in range(self.antennas):
                    heard = heard + self.channel_map.channels[k, self.first_antenna + n] * self.unit_beams[anchor, n].conjugate()
                self.reach[anchor, k] = abs2(heard) + spreads[k] * self.costs[anchor]
