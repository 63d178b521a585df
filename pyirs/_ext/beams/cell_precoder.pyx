"""The stations that send a cell's streams, and their budgets."""

cimport cython
from libc.math cimport exp, fabs, log, sqrt

from pyirs._ext.algebra cimport multiply_real, real
from pyirs._ext.objectives.softmin cimport soft_min
from pyirs._ext.vector cimport abs2, scaled


@cython.final
cdef class CellPrecoder(Precoder):
    """Scales the precoder's beams by ``√gain``, until the most loaded station spends its budget.

    The channels are scaled so that all budgets are alike; ``budgets`` holds each station's true share of the whole, and
    ``station_of`` each antenna's station. With several stations the largest load is smoothed, so the beams may pass
    a budget by the factor ``excess``. If ``level`` is not None, a last variable u lets the cell spend only
    ``exp(−u²)`` of its budgets, and ``level`` is that share at the start.
    """

    def __cinit__(self, channel_map, first_antenna, antennas, anchors, streams, has_free_part, station_of, budgets, level):
        self.stations, self.has_level, self.first_level = len(budgets), level is not None, level or 1
        if len(station_of) != antennas:
            raise ValueError(f"shapes disagree: expected a station for each of {antennas} antennas")
        self.station_of, self.budgets = self.indices(station_of, self.stations), self.listed(budgets, self.stations)
        self.loads, self.room, self.ones = self.reals(self.stations), self.reals(self.stations), self.reals(self.stations, 1)
        self.multipliers, self.duals = self.reals(self.stations), self.reals(self.stations, 1.0 / self.stations)
        self.costs, self.reach = self.reals(self.anchors + 1, 1), self.table(self.anchors + 1, self.channel_map.users)
        self.received_curvature = self.table(self.anchors + 1, 2 * self.channel_map.users)
        self.size += self.has_level

    cdef bint forward(self, const double* x, double power, double complex[:, ::1] beams) noexcept nogil:
        """Writes its part of all streams' conjugate ``beams``. False after a wild step, or with no beam at all."""
        cdef Py_ssize_t t, n, station
        cdef double load, most = 0, spent = 0
        self.precode(x)
        for station in range(self.stations):
            self.loads[station] = 0
        for n in range(self.antennas):
            load = 0
            for t in range(self.streams):
                load += abs2(self.beams[t, n])
            self.loads[self.station_of[n]] += load
        for station in range(self.stations):
            most, spent = max(most, self.loads[station]), spent + self.budgets[station] * self.loads[station]
        if not 1e-150 < most < 1e150 or spent != spent:
            return False
        self.excess, self.level_root = 1, x[self.size - 1] if self.has_level else 0
        if self.stations > 1:
            for station in range(self.stations):
                self.loads[station] += 1e-30 * most
                self.room[station] = log(most / self.loads[station])
            if self.smoothing:
                self.excess = exp(soft_min(&self.room[0], &self.ones[0], &self.multipliers[0], self.smoothing,
                                           self.stations, &self.duals[0]))
        self.gain = power * self.excess / most * (exp(-min(self.level_root ** 2, 300.0)) if self.has_level else 1)
        self.sent, load = self.gain * spent, sqrt(self.gain)
        for t in range(self.streams):
            for n in range(self.antennas):
                beams[self.stream_of[t], self.first_antenna + n] = scaled(load, self.beams[t, n])
        return True

    cdef void backward(self, double complex[:, ::1] partials, double by_power, double* gradient) noexcept nogil:
        """From the partials by all streams' beams, and by the power sent."""
        cdef Py_ssize_t t, n, station
        cdef double root = sqrt(self.gain), by_load
        self.by_log_gain = by_power * self.sent
        for t in range(self.streams):
            for n in range(self.antennas):
                self.beam_gradient[t, n] = scaled(root, partials[self.stream_of[t], self.first_antenna + n])
                self.by_log_gain += (self.beam_gradient[t, n].conjugate() * self.beams[t, n]).real / 2
        for n in range(self.antennas):
            station = self.station_of[n]
            by_load = by_power * self.gain * self.budgets[station] - self.by_log_gain * self.duals[station] / self.loads[station]
            for t in range(self.streams):
                self.beam_gradient[t, n] = self.beam_gradient[t, n] + scaled(2 * by_load, self.beams[t, n])
        self.precode_back(gradient)
        if self.has_level:
            gradient[self.size - 1] = -2 * self.level_root * self.by_log_gain

    cdef void estimate_curvature(self, double[:, ::1] received_curvature, double[:, ::1] received, double price, double* curvature) noexcept nogil:
        """A variable is stiff by what its beam brings to each listener, and by the power that it costs.

        ``price`` is what the objective and the amplifiers charge for a factor of e in this cell's power.
        """
        cdef Py_ssize_t anchor, t, n, k, at = 0
        cdef double load = 0, felt = 0, each
        for n in range(self.stations):
            load += self.loads[n]
        price += fabs(self.by_log_gain)
        multiply_real(real(self.received_curvature), real(self.reach), real(received_curvature))
        for anchor in range(self.anchors):
            for t in range(self.streams):
                each = self.gain * self.received_curvature[anchor, self.stream_of[t]] + price / load * self.costs[anchor]
                curvature[at] = curvature[at + 1] = 2 * each + 1e-250
                at += 2
        for t in range(self.streams if self.has_free_part else 0):
            for n in range(2 * self.antennas):
                curvature[at] = 2 * (self.gain * self.received_curvature[self.anchors, self.stream_of[t]] + price / load) + 1e-250
                at += 1
        if self.has_level:
            for t in range(self.streams):
                for k in range(received_curvature.shape[0]):
                    felt += received_curvature[k, self.stream_of[t]] * received[k, self.stream_of[t]]
            curvature[at] = 2 * fabs(self.by_log_gain) + (0.02 + self.level_root ** 2) * (felt + 2 * price) + 1e-250

    cdef void sharpen(self, double sharpness, const double* spreads) noexcept nogil:
        """Also finds, for each variable, its beam's power and how much of it reaches each listener.

        ``spreads[k]`` is the variance of each entry of listener k's channel, where that is not known exactly.
        """
        cdef Py_ssize_t anchor, k, n
        cdef double complex heard
        self.smoothing = 1 / sharpness
        for n in range(self.stations):
            self.multipliers[n] = self.duals[n]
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
